"""Finds the motion between two pictures, and moves one onto the other."""

from collections.abc import Sequence

import numpy as np

from ...core.workers import Workers
from ...jit.buffers import aligned_zeros, round_up
from ...jit.kernel import Array
from ..fine_planes import CELL
from ..planes import BANDING, Estimate, Padded, Shape, noise_map
from . import search, warp
from .search import BLOCK

SMALLEST_SIDE = 16

_LAST_FRAME, _NO_MOTION = (0, 1, 0, 0), (0, 0, 0, 0)
_NEAREST = [(1, 2, down, right) for down, right in ((-1, -1), (1, 1), (-1, 1), (1, -1))]
_FURTHER = [(1, 2, down, right) for down, right in ((0, 4), (4, 0), (0, -4), (-4, 0))]
# The finest level has most of the blocks, so the search is left to the others: trials, steps, and rounds of pooling.
_FINEST = np.array([_LAST_FRAME, *_NEAREST[:2]]), 1, 3
_COARSE = np.array([_LAST_FRAME, _NO_MOTION, *_NEAREST, *_FURTHER]), 6, 1
_SMOOTHING = np.outer(*[np.cos(np.arange(8) * np.pi / 16) ** 2] * 2) / 8
"""What a guide keeps of each coefficient of a block."""


def _grid(shape: Shape) -> Shape:
    return -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)


def _halved_factors(weights: Array) -> Array:
    """Weights that sum to one along the first axis, as integers that sum to exactly 2¹⁴."""
    return np.diff(np.rint(weights.cumsum(0) * 16384), axis=0, prepend=0).astype(np.int16)


def interpolation_taps() -> Array:
    """A windowed sinc for each phase, each tap 16 times over."""
    offsets = np.arange(-2, 4)[:, None] - np.arange(warp.PHASES) / warp.PHASES
    taps = np.sinc(offsets) * np.sinc(offsets / 3.2)
    return np.repeat(_halved_factors(taps / taps.sum(0)).T, 16, axis=1)


def patch_windows() -> Array:
    """For the even, then the odd columns of blocks: the weights of a patch's 16 rows in 32 columns of the plane."""
    down = np.sin((np.arange(16) + 0.5) * np.pi / 16) ** 2
    across = np.tile(np.roll(down, 4), 2)
    weights = np.array([np.outer(rows, columns) for columns in (across, 1 - across) for rows in (down[:8], down[8:])])
    return _halved_factors(weights).reshape(32, 32)


class _Level:
    """Smoothed 8-bit copies of two planes at one size, and the vectors between them."""

    def __init__(self, shape: Shape) -> None:
        self.shape, (rows, columns) = shape, _grid(shape)
        self.guides = Padded(shape, np.uint8), Padded(shape, np.uint8)
        self.fits, self.pooled = np.zeros((2, search.LAYERS, rows + 2, round_up(columns, 8) + 2), np.float32)


class Aligner:
    """The motion is found in the first plane. Each search starts from the vectors of the one before."""

    def __init__(self, shapes: Sequence[Shape], workers: Workers) -> None:
        self._shapes, self._workers = shapes, workers
        self._levels = [_Level(shapes[0])]
        while min(shape := self._levels[-1].shape) >= 2 * SMALLEST_SIDE:
            self._levels.append(_Level((-(-shape[0] // 2), -(-shape[1] // 2))))
        self._no_hints = np.zeros_like(self._levels[-1].fits)
        self._vectors = [np.zeros((2, *(side + 2 for side in _grid(shape))), np.int32) for shape in shapes]
        self._patches = aligned_zeros((workers.count, 64, round_up(shapes[0][1], 64) + 96), np.int16)
        self.misfits = [noise_map(shape) for shape in shapes]
        """The noise that would explain how the planes differ after alignment. Only the first is filled."""
        self._tables = interpolation_taps(), patch_windows()

    def align(self, here: Padded, sources: Sequence[Estimate], targets: Sequence[Estimate], spectrum: Array) -> None:
        """Write to `targets` the `sources`, moved so that the first lies on `here`, whose noise has `spectrum`."""
        self._workers.share(self._build_pyramid, [(0, here), (1, sources[0].plane)], here.inside.size * BANDING.cost)
        hints = self._no_hints
        for level in reversed(self._levels):
            self._match(level, hints, *(_FINEST if level is self._levels[0] else _COARSE))
            hints = level.pooled
        guide = self._shapes[0]
        for shape, vectors in zip(self._shapes, self._vectors, strict=True):
            warp.scale_vectors(hints, _grid(guide), (round(guide[0] / shape[0]), round(guide[1] / shape[1])), vectors)
        self._warp(sources, targets, spectrum)

    def _build_pyramid(self, worker: int, side: int, source: Padded) -> None:
        fill = search.smooth_guide
        for level in self._levels:
            guide, (height, width) = level.guides[side], level.shape
            fill(source.memory, guide.memory, height, width)
            guide.mirror(0, height)
            fill, source = search.halve_guide, guide

    def _match(self, level: _Level, coarser: Array, trials: Array, steps: int, poolings: int) -> None:
        here, there = (guide.memory for guide in level.guides)

        def match_band(worker: int, plane: int, top: int, bottom: int) -> None:
            rows = top // BLOCK, -(-bottom // BLOCK)
            search.match_blocks(here, there, level.shape, (level.pooled, coarser), trials, steps, level.fits, *rows)

        def pool_band(worker: int, plane: int, top: int, bottom: int) -> None:
            search.pool_fits(level.fits, level.pooled, top // BLOCK, -(-bottom // BLOCK))

        self._workers.bands(match_band, [level.shape], BANDING)
        for number in range(poolings):
            if number:
                level.fits, level.pooled = level.pooled, level.fits
            # Pooling is as quick as other work on a sixteenth of the pixels.
            self._workers.bands(pool_band, [(level.shape[0], level.shape[1] // 16)], BANDING)

    def _warp(self, sources: Sequence[Estimate], targets: Sequence[Estimate], spectrum: Array) -> None:
        scale = 256 / float(np.linalg.norm(spectrum * _SMOOTHING))

        def warp_band(worker: int, plane: int, top: int, bottom: int) -> None:
            source, target, vectors = sources[plane], targets[plane], self._vectors[plane]
            memory, shape, patches = source.plane.memory, source.plane.shape, self._patches[worker]
            warp.warp_plane(memory, shape, vectors, self._tables, patches, target.plane.memory, top, bottom)
            target.plane.mirror(top, bottom)
            warp.warp_noise(source.cells, vectors, target.cells, top // CELL, -(-bottom // CELL))
            if plane == 0:
                warp.map_misfit(self._levels[0].pooled, scale, self.misfits[0], top // CELL, -(-bottom // CELL))

        self._workers.bands(warp_band, self._shapes, BANDING)
