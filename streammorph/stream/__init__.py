"""Threads, queues, the drop policy and statistics."""

from .iteration import Frame, frames
from .running import run

__all__ = ["Frame", "frames", "run"]
