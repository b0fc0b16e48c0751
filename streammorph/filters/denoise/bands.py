"""Shares the rows of several planes among the workers in one go."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise

from ..workers import Workers

BAND_PIXELS = 1 << 15
"""Less than this is not worth a thread."""
BLOCK_ROWS = 8


def in_bands(workers: Workers, job: Callable[[int, int, int, int], object], shapes: Sequence[tuple[int, int]]) -> None:
    """Call `job(worker, plane, top, bottom)` on bands that cover each shape and start on a row of blocks.

    Workers take the next band when they are free, so the small planes, which come last, even out their loads.
    """
    waiting: deque[tuple[int, int, int]] = deque()
    for plane, (height, width) in enumerate(shapes):
        rows = -(-height // BLOCK_ROWS)
        count = max(1, min(workers.count, rows, height * width // BAND_PIXELS))
        edges = (min(height, rows * index // count * BLOCK_ROWS) for index in range(count + 1))
        waiting.extend((plane, top, bottom) for top, bottom in pairwise(edges) if top < bottom)

    def work(worker: int) -> None:
        while True:
            try:
                band = waiting.popleft()
            except IndexError:
                return
            job(worker, *band)

    pixels = sum(height * width for height, width in shapes)
    workers.each(work, max(1, min(workers.count, len(waiting), pixels // BAND_PIXELS)))
