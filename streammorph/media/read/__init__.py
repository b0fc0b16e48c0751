"""Reads files, numbered images and pipes."""
