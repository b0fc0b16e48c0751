"""Collects the warnings of a task, which go back to the client with its result."""

import contextlib
import logging
import threading
from collections.abc import Iterator

MOST_NOTES = 20

_at_work: set["_Collector"] = set()


class _Collector(logging.Handler):
    def __init__(self, subject: str) -> None:
        super().__init__(logging.WARNING)
        self.subject, self.thread = subject, threading.get_ident()
        self.notes: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        # A Dask worker with several threads runs several tasks, and each of those starts threads of its own.
        note, tasks = record.getMessage(), list(_at_work)
        owners = [task for task in tasks if task.thread == record.thread]
        owners = owners or [task for task in tasks if task.subject in note] or tasks
        if len({task.subject for task in owners}) > 1:
            note += " (here, or in another file on the same worker)"
        if self in owners and note not in self.notes and len(self.notes) < MOST_NOTES:
            self.notes.append(note)


@contextlib.contextmanager
def collected_warnings(subject: str) -> Iterator[list[str]]:
    collector, log = _Collector(subject), logging.getLogger("streammorph")
    _at_work.add(collector)
    log.addHandler(collector)
    try:
        yield collector.notes
    finally:
        log.removeHandler(collector)
        _at_work.discard(collector)
