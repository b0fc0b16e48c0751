"""Cameras, network streams and the virtual camera."""
