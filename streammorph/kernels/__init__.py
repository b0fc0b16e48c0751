"""Compiled loops: arrays in, arrays out. Importing any module here imports numba."""
