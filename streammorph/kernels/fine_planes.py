"""The denoiser's working planes: 16-bit fixed point at every depth, inside a mirrored margin.

The margin lets the other kernels read whole vectors and blocks without testing for the border.
"""

import numpy as np

from .jit import Array, helper, kernel
from .simd import add_saturating, convert, load8, load16, load32, store, total

MARGIN = 32
CELL = 4
"""Maps of variance have an entry for every fourth row and column, starting with the first."""
CURVE_STEPS = 64


@kernel
def widen(source: Array, fine: Array, shift: int, top: int, bottom: int) -> None:
    width = source.shape[1]
    for y in range(top, bottom):
        for x in range(0, width - 31, 32):
            store(fine, (MARGIN + y, MARGIN + x), convert(load32(source, (y, x)), np.uint16) << shift)
        for x in range(width & -32, width):
            fine[MARGIN + y, MARGIN + x] = source[y, x] << shift


@kernel
def narrow(fine: Array, target: Array, shift: int, top: int, bottom: int) -> None:
    width, half = target.shape[1], (1 << shift) >> 1
    for y in range(top, bottom):
        for x in range(0, width - 31, 32):
            store(target, (y, x), add_saturating(load32(fine, (MARGIN + y, MARGIN + x)), half) >> shift)
        for x in range(width & -32, width):
            target[y, x] = min(fine[MARGIN + y, MARGIN + x] + half, 65535) >> shift


@kernel
def mirror_margin(padded: Array, height: int, width: int, top: int, bottom: int) -> None:
    """Fill the part of the margin that mirrors these rows."""
    for y in range(MARGIN + top, MARGIN + bottom):
        for step in range(MARGIN):
            inward = min(step, width - 1)
            padded[y, MARGIN - 1 - step] = padded[y, MARGIN + inward]
            padded[y, MARGIN + width + step] = padded[y, MARGIN + width - 1 - inward]
    for step in range(2 * MARGIN):
        inward = min(step % MARGIN, height - 1)
        y, mirrored = (inward, -1 - step) if step < MARGIN else (height - 1 - inward, height + step - MARGIN)
        if top <= y < bottom:
            for x in range(0, width + 2 * MARGIN, 32):
                store(padded, (MARGIN + mirrored, x), load32(padded, (MARGIN + y, x)))


@kernel
def map_variance(fine: Array, curve: Array, variance: Array, top: int, bottom: int) -> None:
    """Look up the noise of each cell by the mean brightness around it."""
    for row in range(top, bottom):
        y = MARGIN + CELL * row
        for column in range(variance.shape[1]):
            x = MARGIN + CELL * column - 4
            sums = (load8(fine, (y - 2, x)) >> 5) + (load8(fine, (y - 1, x)) >> 5)
            sums += (load8(fine, (y, x)) >> 5) + (load8(fine, (y + 1, x)) >> 5)
            variance[row, column] = curve[total(sums) * CURVE_STEPS >> 16]


@helper
def _floats(fine: Array, y: int, x: int) -> Array:
    return convert(load16(fine, (MARGIN + y, MARGIN + x)), np.float32)


@kernel
def mix_planes(
    sources: tuple[Array, ...], targets: tuple[Array, ...], matrix: Array, width: int, top: int, bottom: int
) -> None:
    """Each target is a row of `matrix` times the three sources and a one. They may be the same planes."""
    for y in range(top, bottom):
        for x in range(0, width, 16):
            a, b, c = _floats(sources[0], y, x), _floats(sources[1], y, x), _floats(sources[2], y, x)
            for row in range(3):
                mixed = a * matrix[row, 0] + b * matrix[row, 1] + c * matrix[row, 2] + (matrix[row, 3] + 0.5)
                store(targets[row], (MARGIN + y, MARGIN + x), min(max(mixed, 0), 65535))
