"""Follows the noise of a video: steady from frame to frame, and quick after a change of gain."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.picture import Layout, Picture, Plane
from ..jit.kernel import Array
from .block_kernels import BLOCK
from .blocks import describe, followed_tiles, tile_corners, tiles_at
from .floors import FEW_BLOCKS, Reading, read_noise
from .level import TILES, PlaneNoise, black_level, wide_enough

WARMUP = 24
"""Frames after which the estimate no longer depends noticeably on where the video started, at the usual interval."""

_SETTLED = 4  # readings, and also the length of the running mean
_JUMP = 1.5  # a ratio of variances that is no longer chance
_REPEATS = 6  # a picture that hardly changes for longer than this is a still scene, not a repeated frame


@dataclass(frozen=True)
class NoiseEstimate:
    planes: tuple[PlaneNoise, ...]
    """One for each colour plane."""


def _blend(old: Reading, new: Reading, share: float) -> Reading:
    renewal = new.renewal
    if old.renewal is not None and renewal is not None:
        renewal = old.renewal + share * (renewal - old.renewal)
    pairs = ((old.variances, new.variances), (old.shape, new.shape), (old.shares, new.shares))
    variances, shape, shares = (before + share * (after - before) for before, after in pairs)
    return Reading(variances, shape, shares, renewal)


def _direction(old: Reading, new: Reading) -> int:
    """1 or -1 if the level jumped up or down, else 0."""
    before, after = float(old.variances @ new.shares) + 0.5, new.variance + 0.5
    return (after > before * _JUMP) - (before > after * _JUMP)


class _PlaneTracker:
    def __init__(self, layout: Layout, index: int, interval: int) -> None:
        self.noise = PlaneNoise()
        self._layout, self._interval = layout, interval
        self.is_chroma = layout.plane_names[index] in "uv"
        self._frame = index
        self._mean: Reading | None = None
        self._readings = 0
        self._earlier: Array | None = None
        self._doubt = 0  # the direction of a jump that one reading has shown
        self._repeats = 0

    def update(self, plane: Plane, precompiling: bool) -> None:
        self._frame += 1
        sampled = wide_enough(plane)
        if sampled is None:
            return
        corners = tile_corners(sampled.shape, TILES // 2 if self.is_chroma else TILES)
        if precompiling:
            followed_tiles(sampled, corners, tiles_at(sampled, corners))
        if self._is_due(self._frame):
            self._read(sampled, corners)
        self._earlier = tiles_at(sampled, corners) if self._is_due(self._frame + 1) else None

    def _is_due(self, frame: int) -> bool:
        waiting = 0 < self._repeats <= _REPEATS
        return self._readings < _SETTLED or self._doubt != 0 or waiting or frame % self._interval == 0

    def _read(self, plane: Plane, corners: Array) -> None:
        scale, black = self._layout.scale, black_level(self._layout)
        if self._earlier is None:
            self._take(read_noise(describe(tiles_at(plane, corners), scale), None, black))
            return
        tiles = followed_tiles(plane, corners, self._earlier)
        if np.array_equal(tiles, self._earlier):
            self._repeats += 1
            self._readings += self._repeats > _REPEATS
            return
        changes = describe(np.subtract(tiles, self._earlier, dtype=np.float32), scale * 2**0.5)
        reading = read_noise(describe(self._earlier, scale), changes, black)
        self._repeats = self._repeats + 1 if reading.renewal is not None and reading.renewal < 0.1 else 0
        if not 0 < self._repeats <= _REPEATS:
            self._take(reading)

    def _take(self, reading: Reading) -> None:
        if self.is_chroma:
            reading = replace(reading, variances=np.full_like(reading.variances, reading.variance))
        direction = 0 if self._mean is None else _direction(self._mean, reading)
        if self._mean is None or (self._mean.renewal is None and reading.renewal is not None):
            self._readings = 0  # two frames tell more than one
        elif direction and direction != self._doubt:
            self._doubt = direction  # a flash or a cut misleads one reading, but not the next
            return
        elif direction:
            self._readings = 0
        self._doubt = 0
        self._readings += 1
        self._mean = _blend(self._mean or reading, reading, 1 / min(self._readings, _SETTLED))
        self.noise = PlaneNoise.of(self._mean)


class NoiseTracker:
    """For pictures of one size and layout. A settled plane is read once in `interval` frames, and planes take turns."""

    def __init__(self, interval: int = 4) -> None:
        self._interval = interval
        self._planes: list[_PlaneTracker] = []

    def update(self, picture: Picture, precompiling: bool = False) -> NoiseEstimate:
        """Take in the next frame. A plane's `PlaneNoise` stays the same object until its estimate changes."""
        planes = picture.colour_planes
        self._planes = self._planes or [
            _PlaneTracker(picture.layout, index, self._interval) for index in range(len(planes))
        ]
        for tracker, plane in zip(self._planes, planes, strict=True):
            tracker.update(plane, precompiling)
        found = [tracker.noise for tracker in self._planes]
        for index, tracker in enumerate(self._planes):
            # A thumbnail's chroma is mostly edges. Its luma has four times the blocks to tell noise from them.
            is_tiny = tracker.is_chroma and planes[index].size < FEW_BLOCKS * BLOCK**2 / 2
            if is_tiny and found[index].sigma > 2 * found[0].sigma + 1:
                found[index] = found[0]
        return NoiseEstimate(tuple(found))
