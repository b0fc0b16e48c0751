"""Threads, queues, the drop policy and statistics."""

from .running import run

__all__ = ["run"]
