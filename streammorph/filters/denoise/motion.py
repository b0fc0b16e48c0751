"""Finds the motion between two pictures, and moves one onto the other."""

from collections.abc import Sequence

import numpy as np

from ...kernels import motion, warp
from ...kernels.buffers import aligned_zeros, round_up
from ...kernels.jit import Array
from ...kernels.motion import BLOCK
from ..workers import Workers
from .bands import in_bands
from .blocks import K
from .planes import Estimate, Padded

Shape = tuple[int, int]
SMALLEST_SIDE = 16


def _grid(shape: Shape) -> Shape:
    return -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)


def _block_rows(top: int, bottom: int) -> tuple[int, int]:
    return top // BLOCK, -(-bottom // BLOCK)


def _level_shapes(shape: Shape) -> list[Shape]:
    shapes = [shape]
    while min(shapes[-1]) >= 2 * SMALLEST_SIDE:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes


def interpolation_taps() -> Array:
    """A windowed sinc for each phase."""
    offsets = np.arange(-2, 4) - np.arange(warp.PHASES)[:, None] / warp.PHASES
    taps = np.sinc(offsets) * np.sinc(offsets / (3+K[20]))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def corner_windows() -> Array:
    """For each set of a tile's corners, as bits, the weight of their predictions. All four together weigh one."""
    rising = np.sin((np.arange(8) + 0.5) * np.pi / 16) ** 2
    corners = np.array([np.outer(y, x).ravel() for y in (1 - rising, rising) for x in (1 - rising, rising)])
    windows = aligned_zeros((16, 64), np.float32)
    windows[:] = (np.arange(16)[:, None] >> np.arange(4) & 1) @ corners
    return windows


class Pyramid:
    """A smoothed 8-bit copy of a plane, at its own size and at each half."""

    def __init__(self, shape: Shape, workers: Workers) -> None:
        self.levels = [Padded(level, np.uint8) for level in _level_shapes(shape)]
        self._workers = workers

    def build(self, fine: Padded) -> None:
        for number, level in enumerate(self.levels):
            self._fill(level, self.levels[number - 1] if number else fine, halve=number > 0)

    def _fill(self, level: Padded, source: Padded, halve: bool) -> None:
        def fill_band(worker: int, plane: int, top: int, bottom: int) -> None:
            fill = motion.halve_guide if halve else motion.smooth_guide
            fill(source.memory, level.memory, level.shape[1], top, bottom)
            level.mirror(top, bottom)

        in_bands(self._workers, fill_band, [level.shape])


class Aligner:
    """Holds the vectors between the last two pyramids that it matched. The first shape is that of the pyramids."""

    def __init__(self, shapes: Sequence[Shape], workers: Workers) -> None:
        self._shapes, self._workers = shapes, workers
        grids = [_grid(shape) for shape in _level_shapes(shapes[0])]
        self._levels = [np.zeros((2, *grid), np.int16) for grid in [*grids, grids[-1]]]
        self._matches = np.zeros_like(self._levels[0])
        self._fits, self._pooled = np.zeros((2, 6, grids[0][0] + 2, round_up(grids[0][1], 8) + 2), np.float32)
        self._vectors = [np.zeros((2, *(side + 3 for side in _grid(shape))), np.int32) for shape in shapes]
        self._scratch = aligned_zeros((workers.count, 144), np.float32)
        self._taps, self._windows = interpolation_taps(), corner_windows()

    def match(self, here: Pyramid, there: Pyramid) -> None:
        for number in reversed(range(len(here.levels))):
            self._search(here.levels[number], there.levels[number], self._levels[number + 1], 1, self._levels[number])
        guides = here.levels[0].memory, there.levels[0].memory
        matches = self._levels[0]
        if K[21]:
            self._search(here.levels[0], there.levels[0], matches, 0, self._matches)
            matches = self._matches

        def fit_band(worker: int, plane: int, top: int, bottom: int) -> None:
            motion.fit_errors(*guides, matches, self._scratch[worker], self._fits, *_block_rows(top, bottom))

        def pool_band(worker: int, plane: int, top: int, bottom: int) -> None:
            motion.pool_fits(self._fits, self._pooled, K, *_block_rows(top, bottom))

        in_bands(self._workers, fit_band, self._shapes[:1])
        in_bands(self._workers, pool_band, self._shapes[:1])
        for _ in range(int(K[22])):
            self._fits, self._pooled = self._pooled, self._fits
            in_bands(self._workers, pool_band, self._shapes[:1])

    def _search(self, here: Padded, there: Padded, hints: Array, coarser: int, vectors: Array) -> None:
        def search_band(worker: int, plane: int, top: int, bottom: int) -> None:
            rows = _block_rows(top, bottom)
            motion.match_blocks(here.memory, there.memory, here.shape, hints, coarser, int(K[18]), vectors, *rows)

        in_bands(self._workers, search_band, [here.shape])

    def warp(self, sources: Sequence[Estimate], targets: Sequence[Estimate]) -> None:
        """Move the planes of `there` onto `here`."""
        guide = self._shapes[0]
        for shape, vectors in zip(self._shapes, self._vectors, strict=True):
            across = round(guide[0] / shape[0]), round(guide[1] / shape[1])
            warp.scale_vectors(self._pooled, _grid(guide), across, vectors, 0, vectors.shape[1])

        def warp_band(worker: int, plane: int, top: int, bottom: int) -> None:
            source, target, vectors = sources[plane], targets[plane], self._vectors[plane]
            shape = source.plane.shape
            first, last = _block_rows(top, bottom)
            tables = self._taps, self._windows, self._scratch[worker]
            warp.warp_plane(source.plane.memory, shape, vectors, *tables, target.plane.memory, first, last + (bottom == shape[0]))
            warp.warp_variance(source.variance, vectors, target.variance, *target.cells(top, bottom))

        def mirror_band(worker: int, plane: int, top: int, bottom: int) -> None:
            targets[plane].plane.mirror(top, bottom)

        in_bands(self._workers, warp_band, self._shapes)
        in_bands(self._workers, mirror_band, self._shapes)
