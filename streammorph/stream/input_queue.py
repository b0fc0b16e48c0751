"""The frames between the reading thread and the chain. A file waits for room; a live source drops its oldest."""

import threading
from collections import deque
from collections.abc import Callable, Iterator

from .feed import Feed, Job
from .queues import Channel

QUEUE_BYTES = 32 << 20
LONGEST_QUEUE = 8


class InputQueue:
    def __init__(self, feed: Feed, on_drop: Callable[[], None] = lambda: None) -> None:
        self._feed, self._on_drop, self._live = feed, on_drop, feed.source.info.live
        frame_bytes = sum(plane.nbytes for plane in feed.first.picture.planes)
        self.size = 1 if self._live else min(max(QUEUE_BYTES // frame_bytes, 1), LONGEST_QUEUE)
        self._jobs: Channel[Job] = Channel(self.size)
        self.frames_read = 0

    def fill(self, stop: threading.Event) -> None:
        """Read the source to its end, in a thread of its own."""
        for job in self._feed.jobs(stop):
            if stop.is_set():
                break
            self.frames_read += 1
            if not self._live:
                self._feed.prepare(job)
            elif stale := self._jobs.take_back():
                job.before.packets[:0] = stale.before.packets
                self._on_drop()
            self._jobs.put(job)
        self.close()

    def with_lookahead(self, lookahead: Callable[[], int]) -> Iterator[list[Job]]:
        """Each frame, and up to `lookahead()` of those that follow it. A live source waits for none."""
        window: deque[Job] = deque()
        for job in self._jobs:
            if self._live:
                self._feed.prepare(job)
            window.append(job)
            while len(window) > (0 if self._live else lookahead()):
                yield list(window)
                window.popleft()
        while window:
            yield list(window)
            window.popleft()

    def close(self, discard: bool = False) -> None:
        self._jobs.close(discard)
