"""Fuses the steps of morphological filters into one pass over the rows."""
