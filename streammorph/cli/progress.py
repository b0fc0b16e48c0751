"""A progress bar that appears only when the work turns out to be long."""

import sys
import threading
import time
from typing import Any

DELAY_SECONDS = 0.5
LOG_INTERVAL_SECONDS = 5.0


class FrameProgress:
    def __init__(self) -> None:
        self._bar: Any = None
        self._due: float | None = None

    def __call__(self, done: int, expected: int | None) -> None:
        if self._bar is None and done:
            self._due = self._due or time.perf_counter() + DELAY_SECONDS
            if time.perf_counter() >= self._due:
                self._bar = _open_bar(done, expected)
        elif self._bar is not None:
            self._bar.total = expected and max(expected, done)
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _open_bar(done: int, expected: int | None) -> Any:
    from tqdm import tqdm

    # Left to itself, tqdm starts a thread and makes a lock for processes.
    tqdm.monitor_interval = 0
    tqdm.set_lock(threading.RLock())
    counted = "{l_bar}{bar}| {n}/{total} frames, {rate_noinv_fmt}, {remaining} left"
    return tqdm(
        total=expected,
        initial=done,
        unit=" frames",
        bar_format=counted if expected else "{n} frames, {rate_noinv_fmt}, {elapsed}",
        mininterval=0.2 if sys.stderr.isatty() else LOG_INTERVAL_SECONDS,
        miniters=0,
        smoothing=0.1,
        dynamic_ncols=True,
        leave=False,
    )
