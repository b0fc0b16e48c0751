"""Runs the overlapped-block kernel over a picture's planes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.workers import Workers
from ..jit.buffers import aligned_zeros, round_up
from ..jit.kernel import Array
from . import shrink
from .fine_planes import CELL, MARGIN, Samples
from .intake import Noise
from .planes import BANDING, Converter, Padded, fine_rows
from .rules import Pass
from .strips import LINE, SCALES, STRIPS

LATTICES = {2: (4, 8, 4), 4: (4, 4, 2), 8: (2, 4, 1), 16: (1, 4, 1), 32: (1, 2, 1), 64: (1, 1, 0)}
"""By the number of blocks over each pixel: the steps between rows and columns of blocks, and the stagger."""
WINDOW = np.kaiser(8, 1.7)

_ENERGY = np.outer(SCALES, SCALES) ** 2
_FREQUENCY = np.maximum(np.hypot(*np.indices((8, 8))), 1) / 4
_MOST_COVER = 8  # windows that sum to more could overflow
_NOWHERE = Samples(np.zeros((1, 1), np.uint8), 0, 8)


class Task(NamedTuple):
    """One plane's work. Unless it is merging, `other` and the last three maps may be anything."""

    base: Padded
    other: Padded
    target: Padded | Samples
    maps: tuple[Array, Array, Array, Array]
    noise: Noise


def _pitch(width: int) -> int:
    return round_up(-(-width // STRIPS), 8)


def _factors(values: Array) -> Array:
    return np.repeat(np.rint(values * 32768).clip(0, 32767), STRIPS, axis=-1)


def _scratch(width: int) -> shrink.Scratch:
    # An odd number of cache lines in each row keeps the eight out of each other's way.
    length = STRIPS * (_pitch(width) + 17)
    return shrink.Scratch(
        rows=aligned_zeros((8, length), np.int16),
        sums=aligned_zeros((8, length), np.int16),
        cells=aligned_zeros((4, length), np.uint16),
        columns=aligned_zeros((8, 2 * LINE + STRIPS), np.int16),
        block=aligned_zeros((8, 2 * LINE + STRIPS), np.int16),
    )


class _PlaneTables:
    """What the kernel needs to know of one plane and its noise."""

    def __init__(self, kind: Pass, overlap: int, width: int, is_colour: bool) -> None:
        # Smoothing colour gains little from overlap. Merging needs a block on every cell.
        lattice = LATTICES[max(2, overlap // 2) if is_colour and not kind.merging else overlap]
        row_step, column_step, stagger = lattice
        corners = [(y, x - y // row_step * stagger) for y in range(0, 8, row_step) for x in range(0, 8, column_step)]
        cover = np.sum([np.roll(np.outer(WINDOW, WINDOW), corner, (0, 1)) for corner in corners], axis=0)
        fit = min(1, _MOST_COVER / cover.max())
        changeable = np.ones((8, 8))
        changeable[0, 0] = kind.merging
        self.tables = aligned_zeros((shrink.WINDOW + 1, LINE), np.int16)
        self.tables[shrink.SCALING :] = _factors(
            np.vstack([16 * _ENERGY * changeable, 1 / (cover * fit), WINDOW * fit**0.5])
        )
        self.sweep = shrink.Sweep(kind.merging, -(-width // CELL), 1.0, _pitch(width), *lattice)
        self._weights = 8 * _ENERGY**0.5 * changeable * _FREQUENCY**-kind.tilt * (kind.colour if is_colour else 1)
        self._noise: Noise | None = None

    def whiten(self, noise: Noise) -> None:
        if noise is not self._noise:
            whitening = self._weights / noise.spectrum
            self.tables[shrink.WHITENING : shrink.SCALING] = _factors(whitening / whitening.max())
            self.sweep, self._noise = self.sweep._replace(unit=1 / 16 / float(whitening.max())), noise


class BlockFilter:
    def __init__(self, kind: Pass, overlap: int, converter: Converter, workers: Workers) -> None:
        self._rule, self._workers = kind.rule, workers
        widths = [width for _, width in converter.shapes]
        self._planes = [_PlaneTables(kind, overlap, *plane) for plane in zip(widths, converter.is_colour, strict=True)]
        height, width = max(converter.shapes, default=(1, 1))
        self._scratch = [_scratch(width) for _ in range(workers.count)]
        # A fine plane that nobody will read again is one row over and over, which stays in cache.
        rows = (fine_rows(1, width) for _ in range(workers.count))
        self._rows = [np.broadcast_to(row, (height + 2 * MARGIN, row.shape[1])) for row in rows]

    def run(self, tasks: dict[int, Task]) -> None:
        """The keys are the converter's numbers of the planes."""
        work: Sequence[tuple[_PlaneTables, Task]] = [(self._planes[plane], task) for plane, task in tasks.items()]
        for plane, task in work:
            plane.whiten(task.noise)

        def filter_band(worker: int, number: int, top: int, bottom: int) -> None:
            plane, task = work[number]
            fine, outlet = (
                (self._rows[worker], task.target)
                if isinstance(task.target, Samples)
                else (task.target.memory, _NOWHERE)
            )
            memories, scratch = (task.base.memory, task.other.memory, fine), self._scratch[worker]
            shrink.filter_blocks(
                memories, outlet, task.maps, plane.sweep, self._rule, plane.tables, scratch, top, bottom
            )
            if isinstance(task.target, Padded):
                task.target.mirror(top, bottom)

        self._workers.bands(filter_band, [task.base.shape for _, task in work], BANDING)
