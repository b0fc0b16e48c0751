"""Measures what this machine can hold, and compiles kernels ahead of time."""
