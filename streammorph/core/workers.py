"""One pool of threads that runs serial kernels side by side.

numba's `prange` is not used: its fallback threading layer aborts the process when two threads enter it.
"""

import os
import threading
import weakref
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue
from typing import Any

Job = Callable[[int], Any]
MIN_BAND_PIXELS = 1 << 16  # waking a thread costs about as much as filtering this many


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(jobs: "SimpleQueue[Any]") -> None:
    while (task := jobs.get()) is not None:
        job, index, outcomes = task
        try:
            job(index)
            outcomes.put(None)
        except BaseException as error:
            outcomes.put(error)
        del task, job  # or the pool's owner could never be collected


def _stop(queues: "list[SimpleQueue[Any]]") -> None:
    while queues:
        queues.pop().put(None)


class Workers:
    """`count` workers, of which the calling thread is the first. The others start when first needed."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._queues: list[SimpleQueue[Any]] = []
        self._threads: list[threading.Thread] = []
        self._process = os.getpid()
        weakref.finalize(self, _stop, self._queues)

    def each(self, job: Job, count: int | None = None) -> None:
        """Call `job(worker)` on the first `count` workers at once, and wait for all."""
        count = count or self.count
        if count == 1:
            job(0)
            return
        self._start(count - 1)
        outcomes: SimpleQueue[BaseException | None] = SimpleQueue()
        for index in range(1, count):
            self._queues[index - 1].put((job, index, outcomes))
        try:
            job(0)
        finally:
            errors = [outcomes.get() for _ in range(1, count)]
        for error in filter(None, errors):
            raise error

    def bands(self, job: Callable[[int, int, int], Any], shape: tuple[int, ...], multiple: int = 1) -> None:
        """Call `job(worker, top, bottom)` on bands of rows that cover `shape`. Each `top` divides by `multiple`."""
        if self.count == 1:
            job(0, 0, shape[0])
            return
        height, width = shape
        units = -(-height // multiple)
        count = max(1, min(self.count, units, height * width // MIN_BAND_PIXELS))
        spans = list(pairwise(min(height, units * index // count * multiple) for index in range(count + 1)))
        self.each(lambda worker: job(worker, *spans[worker]), count)

    def _start(self, count: int) -> None:
        if self._process != os.getpid():  # threads do not survive a fork
            self._process = os.getpid()
            self._queues.clear()
            self._threads.clear()
        while len(self._queues) < count:
            jobs: SimpleQueue[Any] = SimpleQueue()
            thread = threading.Thread(target=_serve, args=(jobs,), name="streammorph-band", daemon=True)
            thread.start()
            self._queues.append(jobs)
            self._threads.append(thread)

    def close(self) -> None:
        _stop(self._queues)
        while self._threads:
            self._threads.pop().join()
