"""Footprints, filter families and their parameters."""
