"""Threads, queues, the drop policy and statistics."""
