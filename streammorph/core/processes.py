"""Calls functions in another process, which may crash or be killed without taking this one along."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from .errors import Error

Result = TypeVar("Result")


class Subprocess:
    """Starts at the first call, and again after a crash. It never outlives its parent."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: tuple[Any, Connection] | None = None
        self._is_closed = False

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """One call at a time. `close`, from any thread, ends it."""
        process, connection = self._start()
        try:
            connection.send((function, arguments))
            result, error = connection.recv()
        except (EOFError, OSError):
            process.join()
            raise Error(_cause_of_death(process.exitcode)) from None
        if error:
            raise error
        return result

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._running:
                self._running[0].kill()
                self._running[0].join()

    def _start(self) -> tuple[Any, Connection]:
        with self._lock:
            if self._is_closed:
                raise Error("the work was stopped")
            if self._running is None or not self._running[0].is_alive():
                context = multiprocessing.get_context("spawn")  # a fork would copy the locks that threads hold
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs,), daemon=True)
                with _interrupts_held():
                    process.start()
                theirs.close()
                self._running = process, ours
            return self._running


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new process inherits this, so that Ctrl-C does not end it with a traceback while it starts."""
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # its own start would let signals through again
            earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, earlier)
        yield


def _cause_of_death(status: int | None) -> str:
    if status == -9:
        return "its process was killed, perhaps for lack of memory"
    return f"its process crashed ({signal.strsignal(-status) if status and status < 0 else f'status {status}'})"


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle
    logging.getLogger("streammorph").addHandler(logging.NullHandler())
    threading.Thread(target=_follow_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, arguments = connection.recv()
            try:
                result, failure = function(*arguments), None
            except Exception as error:
                is_plain = isinstance(error, Error | MemoryError) or type(error).__module__ == "builtins"
                result, failure = None, error if is_plain else RuntimeError(repr(error))  # not all can be pickled
            connection.send((result, failure))
