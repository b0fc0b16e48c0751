"""One level of noise for a plane, from a single frame. It sets `h` of the nonlocal filters."""

import numpy as np

from ..core.picture import Layout, Plane
from .block_kernels import BLOCK, TILE_WIDTH
from .blocks import describe, tile_corners, tiles_at
from .floors import noise_variance

TILES = 512


def _wide_enough(plane: Plane) -> Plane | None:
    """The plane, repeated if it is narrower than a tile. None if it is too small to tell noise from picture."""
    height, width = plane.shape
    if min(height, width) < BLOCK:
        return None
    return plane if width >= TILE_WIDTH else np.tile(plane[:, : width - width % BLOCK], TILE_WIDTH // BLOCK)


def black_level(layout: Layout) -> float:
    return 0 if layout.full_range else 16


def estimate_sigma(plane: Plane, layout: Layout) -> float:
    """The standard deviation of the noise in one plane, in 8-bit units."""
    sampled = _wide_enough(plane)
    if sampled is None:
        return 0.0
    tiles = tiles_at(sampled, tile_corners(sampled.shape, TILES))
    return noise_variance(describe(tiles, layout.scale), black_level(layout)) ** 0.5
