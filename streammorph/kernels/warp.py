"""Move a fine plane along block vectors, with overlapped blocks and a six-tap interpolation."""

import numpy as np

from .blocks import load64, load_block
from .fine_planes import CELL, MARGIN
from .jit import Array, helper, kernel
from .motion import BLOCK, DOWN, RIGHT
from .simd import convert, load8, multiply_add, permutation, splat, store

PHASES = 32
"""Vectors are whole numbers of this fraction of a pixel."""
UNKNOWN = np.float32(1e14)
"""The variance of what lay outside the picture."""
F = np.float32

_left_halves = permutation(lambda count: [16 * y + x for y in range(8) for x in range(8)])


@kernel
def scale_vectors(
    fits: Array, grid: tuple[int, int], across: tuple[int, int], vectors: Array, top: int, bottom: int
) -> None:
    """The vectors of a plane whose pixels each lie `across` so many of the guide's. Both have a border of one block."""
    for axis in range(2):
        scale = F(PHASES / across[axis])
        for row in range(top, bottom):
            i = 1 + min(max((row - 1) * across[0] + across[0] // 2, 0), grid[0] - 1)
            for column in range(vectors.shape[2]):
                j = 1 + min(max((column - 1) * across[1] + across[1] // 2, 0), grid[1] - 1)
                vectors[axis, row, column] = np.floor(fits[axis, i, j] * scale + F(0.5))


@helper
def _floats(plane: Array, y: int, x: int) -> Array:
    return convert(load8(plane, (y, x)), np.float32)


@helper
def _interpolate(plane: Array, y: int, x: int, down: int, right: int, taps: Array, scratch: Array) -> Array:
    # Down the columns first, 8 at a time, so that six rows and six taps fit in 16 registers.
    t0, t1, t2, t3, t4, t5 = taps[down, 0], taps[down, 1], taps[down, 2], taps[down, 3], taps[down, 4], taps[down, 5]
    for half in range(0, 16, 8):
        at = x - 2 + half
        a, b, c = _floats(plane, y - 2, at), _floats(plane, y - 1, at), _floats(plane, y, at)
        d, e = _floats(plane, y + 1, at), _floats(plane, y + 2, at)
        for row in range(8):
            f = _floats(plane, y + row + 3, at)
            upper = multiply_add(a, t0, multiply_add(b, t1, c * t2))
            store(scratch, 16 * row + half, multiply_add(f, t5, multiply_add(e, t4, multiply_add(d, t3, upper))))
            a, b, c, d, e = b, c, d, e, f
    block = _left_halves(load64(scratch, 0), load64(scratch, 64)) * taps[right, 0]
    for tap in range(1, 6):
        block = multiply_add(_left_halves(load64(scratch, tap), load64(scratch, 64 + tap)), taps[right, tap], block)
    return block


@helper
def _predict(plane: Array, shape: tuple[int, int], y: int, x: int, dy: int, dx: int, taps: Array, scratch: Array) -> Array:
    y = min(max(MARGIN + y + dy // PHASES, 2), shape[0] + 2 * MARGIN - 11)
    x = min(max(MARGIN + x + dx // PHASES, 2), shape[1] + 2 * MARGIN - 14)
    if (dy | dx) & (PHASES - 1) == 0:
        return load_block(plane, y, x)
    return _interpolate(plane, y, x, dy & (PHASES - 1), dx & (PHASES - 1), taps, scratch)


@kernel
def warp_plane(
    plane: Array, shape: tuple[int, int], vectors: Array, taps: Array, windows: Array, scratch: Array, target: Array, top: int, bottom: int
) -> None:
    """Each tile lies between the centres of four blocks, and blends what their vectors predict."""
    for row in range(top, bottom):
        for column in range(vectors.shape[2] - 1):
            y, x = BLOCK * row - 4, BLOCK * column - 4
            tile = splat(0.5, load64(scratch, 0))
            left = 15
            while left:
                # Corners with one vector share a prediction.
                corner = 0 if left & 1 else 1 if left & 2 else 2 if left & 4 else 3
                dy = vectors[DOWN, row + (corner >> 1), column + (corner & 1)]
                dx = vectors[RIGHT, row + (corner >> 1), column + (corner & 1)]
                alike = 0
                for other in range(4):
                    i, j = row + (other >> 1), column + (other & 1)
                    alike |= (abs(vectors[DOWN, i, j] - dy) + abs(vectors[RIGHT, i, j] - dx) <= 1) << other
                tile = multiply_add(_predict(plane, shape, y, x, dy, dx, taps, scratch), load64(windows, (alike & left, 0)), tile)
                left &= ~alike
            store(scratch, 0, min(max(tile, 0), 65535))
            for line in range(8):
                store(target, (MARGIN + y + line, MARGIN + x), load8(scratch, 8 * line))


@kernel
def warp_variance(variance: Array, vectors: Array, target: Array, top: int, bottom: int) -> None:
    rows, columns = variance.shape
    for row in range(top, bottom):
        for column in range(columns):
            i, j = 1 + (row >> 1), 1 + (column >> 1)
            y = row + (vectors[DOWN, i, j] + PHASES * CELL // 2) // (PHASES * CELL)
            x = column + (vectors[RIGHT, i, j] + PHASES * CELL // 2) // (PHASES * CELL)
            target[row, column] = variance[y, x] if 0 <= y < rows and 0 <= x < columns else UNKNOWN
