"""Progress that appears only when the work turns out to be long: a bar on a terminal, and plain lines in a log."""

import sys
import threading
import time
from typing import Any

DELAY_SECONDS = 0.5
LOG_INTERVAL_SECONDS = 3.0
_COUNTED = "{n}/{total} frames, {rate_noinv_fmt}, {remaining} left"
_ENDLESS = "{n} frames, {rate_noinv_fmt}, {elapsed}"


class FrameProgress:
    def __init__(self) -> None:
        self._bar: Any = None
        self._first: tuple[float, int] | None = None
        self._lines = 0

    def __call__(self, done: int, expected: int | None) -> None:
        if done < 2:
            return  # kernels compile during the first two frames, which says nothing of the rate
        self._first = self._first or (time.perf_counter(), done)
        elapsed, total = time.perf_counter() - self._first[0], expected and max(expected, done)
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif sys.stderr.isatty():
            self._bar = _open_bar(done, total) if elapsed >= DELAY_SECONDS else None
        elif elapsed > LOG_INTERVAL_SECONDS * (self._lines + 1) ** 1.5:  # ever more rarely: a run may last for days
            from tqdm import tqdm

            self._lines += 1
            layout = _COUNTED if total else _ENDLESS
            line = tqdm.format_meter(
                done, total or 0, elapsed, unit=" frames", bar_format=layout, initial=self._first[1]
            )
            print(line, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _open_bar(done: int, expected: int | None) -> Any:
    from tqdm import tqdm

    # Left to itself, tqdm starts a thread and makes a lock for processes.
    tqdm.monitor_interval = 0
    tqdm.set_lock(threading.RLock())
    return tqdm(
        total=expected,
        initial=done,
        unit=" frames",
        bar_format="{l_bar}{bar}| " + _COUNTED if expected else _ENDLESS,
        mininterval=0.05,
        miniters=0,
        smoothing=0.05,
        dynamic_ncols=True,
        leave=False,
    )
