"""Measures the noise in a picture."""
