"""The noise in one plane: how it is described, and its estimate from a single frame."""

from dataclasses import dataclass

import numpy as np

from ..core.picture import Layout, Plane
from ..jit.kernel import Array
from .block_kernels import BLOCK, TILE_WIDTH
from .blocks import RING_RADII, RINGS, describe, tile_corners, tiles_at
from .floors import BRIGHTNESS_STEPS, Reading, read_noise

TILES = 512


@dataclass(frozen=True)
class PlaneNoise:
    """Levels are standard deviations in 8-bit units."""

    sigma: float = 0.0
    """Of a sample: all scales together, over the whole plane."""
    by_scale: tuple[float, ...] = (0.0,) * RINGS
    """Of orthonormal DCT coefficients in rings of frequencies, the finest first. For white noise each is `sigma`."""
    by_brightness: tuple[float, ...] = (0.0,) * BRIGHTNESS_STEPS
    """Over equal steps of the plane's own values, from 0 to the peak."""
    renewal: float = 1.0
    """The share of the variance that is new in each frame: 1 from a sensor, less after compression."""

    @classmethod
    def of(cls, reading: Reading) -> "PlaneNoise":
        by_scale, by_brightness = np.sqrt(reading.shape * reading.variance), np.sqrt(reading.variances)
        renewal = 1.0 if reading.renewal is None else reading.renewal
        return cls(reading.variance**0.5, tuple(by_scale.tolist()), tuple(by_brightness.tolist()), renewal)

    def spectrum(self, size: int = BLOCK) -> Array:
        """The noise in each coefficient of an orthonormal `size`×`size` DCT, over `sigma`."""
        if not self.sigma:
            return np.ones((size, size), np.float32)
        radii = np.hypot(*np.indices((size, size))) * (BLOCK / size)
        return (np.interp(radii, RING_RADII[::-1], self.by_scale[::-1]) / self.sigma).astype(np.float32)

    def brightness_gains(self, count: int = 256) -> Array:
        """The noise at `count` even steps from 0 to the peak, over `sigma`."""
        if not self.sigma:
            return np.ones(count, np.float32)
        wanted, known = ((np.arange(steps) + 0.5) / steps for steps in (count, BRIGHTNESS_STEPS))
        return (np.interp(wanted, known, self.by_brightness) / self.sigma).astype(np.float32)


def wide_enough(plane: Plane) -> Plane | None:
    """The plane, repeated if it is narrower than a tile. None if it is too small to tell noise from picture."""
    height, width = plane.shape
    if min(height, width) < BLOCK:
        return None
    return plane if width >= TILE_WIDTH else np.tile(plane[:, : width - width % BLOCK], TILE_WIDTH // BLOCK)


def black_level(layout: Layout) -> float:
    return 0 if layout.full_range else 16


def estimate_sigma(plane: Plane, layout: Layout) -> float:
    """The standard deviation of the noise in one plane, in 8-bit units."""
    sampled = wide_enough(plane)
    if sampled is None:
        return 0.0
    tiles = tiles_at(sampled, tile_corners(sampled.shape, TILES))
    return read_noise(describe(tiles, layout.scale), None, black_level(layout)).variance ** 0.5
