"""The three threads of a run: one reads, one filters, one delivers. The caller's thread only waits and reports."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

from ..display.controls import Controls
from ..media.frames import Outcome
from ..media.write.safe_output import despite_interrupts
from .delivery import Delivery
from .feed import Feed, Job
from .queues import Channel
from .switching import ChainSwitcher

QUEUE_BYTES = 32 << 20
LONGEST_QUEUE = 8
POLL_SECONDS = 0.1
TIMEOUT_SECONDS = 2.0


class Loop:
    def __init__(self, feed: Feed, switcher: ChainSwitcher, delivery: Delivery, controls: Controls) -> None:
        self._feed, self._switcher, self._delivery, self._controls = feed, switcher, delivery, controls
        self._live = feed.source.info.live
        frame_bytes = sum(plane.nbytes for plane in feed.source.first.picture.planes)
        size = 1 if self._live else min(max(QUEUE_BYTES // frame_bytes, 1), LONGEST_QUEUE)
        self._read: Channel[Job] = Channel(size)
        self._filtered: Channel[Job] = Channel(size)
        self._stop, self._delivered = threading.Event(), threading.Event()
        self.frames_read = 0
        self.failure: BaseException | None = None
        """The first error of any thread, or the interrupt that ended the run."""
        self.is_stuck = False
        """Whether a sink was left behind in a write that does not return."""

    @property
    def outcome(self) -> Outcome:
        if self.failure is None:
            return Outcome.COMPLETE
        return Outcome.INTERRUPTED if isinstance(self.failure, KeyboardInterrupt) else Outcome.FAILED

    def run(self, on_tick: Callable[[], None] | None = None, may_stall: bool = False) -> None:
        """Returns once the threads have ended. A sink that `may_stall`, such as a pipe, is not waited for for ever."""
        threads = [
            threading.Thread(target=self._guard, args=(work,), name=f"streammorph{work.__name__}", daemon=True)
            for work in (self._read_frames, self._filter_frames, self._deliver_frames)
        ]
        try:
            for thread in threads:
                thread.start()
            while not self._delivered.wait(POLL_SECONDS) and not self._controls.quit.is_set():
                if on_tick:
                    on_tick()
        except BaseException as error:
            self.failure = self.failure or error
        self._halt()
        for thread in threads:
            self._join(thread, TIMEOUT_SECONDS if may_stall and thread is threads[-1] else None)

    def _join(self, thread: threading.Thread, timeout: float | None) -> None:
        # Ctrl-C must not close a codec that a thread is still inside, and an interrupted `join` takes it for ended.
        if thread.is_alive():
            interrupt = despite_interrupts(lambda: thread.join(timeout))
            self.failure, self.is_stuck = self.failure or interrupt, thread.is_alive()

    def _halt(self) -> None:
        self._stop.set()
        self._read.close(discard=True)
        self._filtered.close(discard=True)

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            # Whatever else happened, an output that failed must not be kept.
            if self.outcome is not Outcome.FAILED:
                self.failure = error
            self._halt()
            self._delivered.set()

    def _read_frames(self) -> None:
        for job in self._feed.jobs(self._stop):
            if self._stop.is_set():
                break
            self.frames_read += 1
            if not self._live:
                self._feed.add_noise(job)
            elif stale := self._read.take_back():
                job.before.packets[:0] = stale.before.packets
                self._delivery.dropped += 1
            self._read.put(job)
        self._read.close()

    def _filter_frames(self) -> None:
        for job, *following in self._with_lookahead():
            while self._controls.paused and not self._live and not self._stop.is_set():
                time.sleep(POLL_SECONDS / 4)
            if self._stop.is_set():
                break
            job.after = job.before.blank()
            future = [later.before.picture for later in following]
            job.pipeline = self._switcher.chain.name
            job.stages = self._switcher.process(job.before.picture, job.after.picture, future)
            job.note = self._switcher.note
            self._filtered.put(job)
            if self._live:
                self._filtered.wait_for_room()  # before the next frame is chosen, so that it is the newest
        self._filtered.close()

    def _with_lookahead(self) -> Iterator[list[Job]]:
        window: deque[Job] = deque()
        for job in self._read:
            if self._live:
                self._feed.add_noise(job)
            window.append(job)
            while len(window) > (0 if self._live else self._switcher.chain.lookahead):
                yield list(window)
                window.popleft()
        while window:
            yield list(window)
            window.popleft()

    def _deliver_frames(self) -> None:
        for job in self._filtered:
            self._delivery.deliver(job)
        self._delivered.set()
