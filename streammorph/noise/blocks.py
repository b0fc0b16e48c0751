"""Blocks of 8×8 samples from all over a plane, and their energy in four rings of frequencies."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.picture import Plane
from ..jit.buffers import aligned_zeros
from ..jit.kernel import Array
from .block_kernels import BATCH, BLOCK, TILE_WIDTH, block_energies, gather_tiles

RINGS = 4
PER_TILE = TILE_WIDTH // BLOCK

_DOWN, _ACROSS = np.indices((BLOCK, BLOCK))
_RADIUS = np.hypot(_DOWN, _ACROSS)
RING_OF = np.digitize(_RADIUS, (7, 4.5, 2.5))
"""The ring of each DCT coefficient, the finest first."""
# Shading is no sign of texture or of noise, so the mean and the two slopes are kept out.
_MEASURED = _RADIUS > 1
_GROUPS = np.where(_MEASURED, (_DOWN + _ACROSS) % 2 * RINGS + RING_OF, 2 * RINGS).astype(np.int32).ravel()
COEFFICIENTS = np.bincount(_GROUPS)[:-1].reshape(2, RINGS).astype(np.float32)
"""How many coefficients each half of each ring has."""


@dataclass(frozen=True)
class Blocks:
    """The last axis of each array runs over the blocks. Levels are in 8-bit units."""

    energies: Array
    """By half and ring. The halves interleave as a chessboard's colours do, and their noise is independent."""
    least: Array
    greatest: Array
    mean: Array
    ties: Array
    """The share of samples that equal the one on their left."""
    near_ties: Array
    """The share that is near its neighbour for the block's contrast, along rows or down columns. Edges have many."""


def even_picks(total: int, count: int) -> Array:
    """Up to `count` of the numbers below `total`, evenly spread."""
    count = min(count, total)
    bounds = np.arange(count + 1) * total // max(count, 1)
    # Each pick is moved by the golden ratio within its share, so that tiles do not line up in a few columns.
    return bounds[:-1] + (np.arange(count) * 0.618034 % 1 * np.diff(bounds)).astype(np.intp)


@lru_cache(maxsize=16)
def tile_corners(shape: tuple[int, int], count: int) -> Array:
    """About `count` tiles, evenly spread and on a codec's grid of blocks, so that no block edge runs through them."""
    rows, columns = shape[0] // BLOCK, shape[1] // TILE_WIDTH
    picks = even_picks(rows * columns, count)
    picks = np.resize(picks, len(picks) + -len(picks) % (BATCH // PER_TILE))
    return np.stack([picks // columns * BLOCK, picks % columns * TILE_WIDTH], axis=1).astype(np.int32)


def tiles_at(plane: Plane, corners: Array) -> Array:
    """The tiles, one below the other."""
    tiles = np.empty((len(corners) * BLOCK, TILE_WIDTH), plane.dtype)
    gather_tiles(plane, corners, tiles)
    return tiles


def describe(tiles: Array, scale: float) -> Blocks:
    count = len(tiles) // BLOCK * PER_TILE
    blocks = np.empty((BLOCK * BLOCK, count), np.float32)
    blocks.reshape(BLOCK, BLOCK, -1, PER_TILE)[:] = tiles.reshape(-1, BLOCK, PER_TILE, BLOCK).transpose(1, 3, 0, 2)
    energies, traits = np.empty((2 * RINGS + 1, count), np.float32), np.empty((5, count), np.float32)
    block_energies(blocks, _GROUPS, aligned_zeros((2 * BLOCK * BLOCK, BATCH), np.float32), energies, traits)
    least, greatest, mean = traits[:3] / scale
    ties, near_ties = traits[3:] / (BLOCK * (BLOCK - 1))
    return Blocks(energies[:-1].reshape(2, RINGS, -1) / scale**2, least, greatest, mean, ties, near_ties)
