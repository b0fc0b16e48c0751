"""The scratch folder of one batch. Workers report their progress in it, and stop when it is gone.

That is how work ends after Ctrl-C, or when a new client takes over from one that was killed: Dask cannot stop a task
that is running.
"""

import contextlib
import shutil
import socket
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..core.errors import Error
from ..media.write.safe_output import try_lock, writing
from .records import STATE_FOLDER

BEAT_SECONDS = 0.5


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """Keeps other batches out of the output `folder`, and gives a new scratch folder in it."""
    state = folder / STATE_FOLDER
    with writing(folder):
        state.mkdir(parents=True, exist_ok=True)
        lock = (state / "lock").open("a")
    with lock:
        _lock(lock, folder)
        scratch = state / f"run-{uuid.uuid4().hex}"
        _clear(state)
        with writing(folder):
            (scratch / "progress").mkdir(parents=True)
        try:
            yield scratch
        finally:
            _clear(state)


def _lock(file: IO[str], folder: Path) -> None:
    with contextlib.suppress(OSError):  # the file system has no locks
        if not try_lock(file.fileno()):
            raise Error(f"another batch is writing to {folder}; wait for it, or choose another folder")


def _clear(state: Path) -> None:
    for scratch in list(state.glob("run-*")):
        # Renamed first, or a worker could put a new file into it while it is being emptied.
        with contextlib.suppress(OSError):
            shutil.rmtree(scratch.rename(state / f"run-{uuid.uuid4().hex}"), ignore_errors=True)


class Heartbeat:
    """Called by a task as it works. Raises an error once the batch has ended."""

    def __init__(self, scratch: Path, name: str) -> None:
        self._path = scratch / "progress" / name
        self._due = 0.0
        if not self._path.parent.is_dir():
            where = f"{socket.gethostname()} cannot see {scratch.parent.parent}"
            raise Error(f"{where}; all workers need the inputs and the output folder under the same paths")

    def __call__(self, done: int = 0, expected: int | None = None) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + BEAT_SECONDS
            with writing(self._path):
                self._path.write_text(f"{min(done / expected, 1) if expected else 0:.4f}")


def read_progress(scratch: Path) -> dict[str, float]:
    """The share that is done of each task at work."""
    shares = {}
    for path in (scratch / "progress").glob("*"):
        with contextlib.suppress(OSError, ValueError):  # it is being written
            shares[path.name] = float(path.read_text())
    return shares


def forget_progress(scratch: Path, name: str) -> None:
    with contextlib.suppress(OSError):
        (scratch / "progress" / name).unlink()
