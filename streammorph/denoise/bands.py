"""Shares the rows of several planes among the workers in one go."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise

from ..core.workers import Workers
from .fine_planes import MARGIN

Shape = tuple[int, int]

BAND_PIXELS = 1 << 15
"""Less than this is not worth a thread."""


def in_bands(workers: Workers, job: Callable[[int, int, int, int], object], shapes: Sequence[Shape]) -> None:
    """Call `job(worker, plane, top, bottom)` on bands that cover each shape.

    Bands are made of whole heights of the margin, so the first and the last hold all the rows that it mirrors.
    """
    bands = []
    for plane, (height, width) in enumerate(shapes):
        units = height // MARGIN
        count = max(1, min(workers.count, units, height * width // BAND_PIXELS))
        edges = [*(units * index // count * MARGIN for index in range(count)), height]
        bands += [(plane, top, bottom) for top, bottom in pairwise(edges)]
    share_out(workers, job, bands, sum(height * width for height, width in shapes))


def share_out(workers: Workers, job: Callable[..., object], tasks: Sequence[tuple[object, ...]], pixels: int) -> None:
    """Call `job(worker, *task)` for each task. A free worker takes the next, so small last ones even the loads."""
    waiting = deque(tasks)

    def work(worker: int) -> None:
        while True:
            try:
                task = waiting.popleft()
            except IndexError:
                return
            job(worker, *task)

    workers.each(work, max(1, min(workers.count, len(tasks), pixels // BAND_PIXELS)))
