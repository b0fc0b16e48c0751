"""The quality of a running stream, sampled so seldom that measuring it costs the stream next to nothing."""

import math
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from statistics import fmean

from ..core.picture import Picture
from ..noise.level import estimate_sigma
from .scores import Score, score

CPU_SHARE = 0.02
LEAST_INTERVAL_SECONDS = 0.25


@dataclass(frozen=True)
class Reading:
    """Before and after: scores where there is a reference, else the estimated noise in 8-bit levels."""

    scores: tuple[Score, Score] | None = None
    noise: tuple[float, float] | None = None


def _luma(picture: Picture) -> Picture:
    """The picture's luma plane. RGB has none, and is measured whole."""
    if picture.layout.model == "rgb":
        return picture
    return Picture(picture.planes[:1], replace(picture.layout, model="gray", alpha=False))


def _noise(picture: Picture) -> float:
    return math.sqrt(fmean(estimate_sigma(plane, picture.layout) ** 2 for plane in picture.colour_planes))


def measure(before: Picture, after: Picture, reference: Picture | None) -> Reading:
    before, after = _luma(before), _luma(after)
    if reference is None:
        return Reading(noise=(_noise(before), _noise(after)))
    return Reading(scores=(score(_luma(reference), before), score(_luma(reference), after)))


class Meter:
    """Measures in a thread of its own, and rests in between so as to take only `CPU_SHARE` of one core."""

    def __init__(self) -> None:
        self.reading: Reading | None = None
        self._worker = ThreadPoolExecutor(1, "meter")
        self._job: Future[None] | None = None
        self._due = 0.0

    def offer(self, before: Picture, after: Picture, reference: Picture | None, *, wait: bool = False) -> None:
        """Measure these pictures if a sample is due. They must not change afterwards."""
        if self._job and self._job.done():
            self._job.result()  # raises what the measurement raised
            self._job = None
        if self._job is None and time.perf_counter() >= self._due:
            self._job = self._worker.submit(self._sample, before, after, reference)
            if wait:
                self._job.result()

    def _sample(self, before: Picture, after: Picture, reference: Picture | None) -> None:
        started = time.thread_time()
        self.reading = measure(before, after, reference)
        rest = (time.thread_time() - started) / CPU_SHARE
        self._due = time.perf_counter() + min(max(rest, LEAST_INTERVAL_SECONDS), 10.0)

    def close(self) -> None:
        self._worker.shutdown()
