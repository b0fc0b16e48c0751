"""Writes files, numbered images and pipes."""
