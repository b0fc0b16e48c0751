"""The denoiser's working planes: signed 16-bit fixed point at every depth, inside a mirrored margin.

The margin lets the other kernels read whole vectors and blocks without testing for the border.
"""

import numpy as np

from .jit import Array, helper, kernel
from .simd import add_saturating, convert, load16, load32, permutation, reinterpret, store

MARGIN = 32
SLACK = 352
"""Further columns to the right of the margin, which vectors may run into. What they hold does not matter."""
GREY = 32768
"""Taken from a sample that has been shifted up to 16 bits."""
CELL = 4
"""A map of noise holds its standard deviation for each cell of this side, and for two more at the end of each row."""
CURVE_STEPS = 64

_reversed = permutation(lambda count: range(count - 1, -1, -1))


@kernel
def widen(source: Array, fine: Array, shift: int, top: int, bottom: int) -> None:
    width = source.shape[1]
    for y in range(top, bottom):
        for x in range(0, width - 31, 32):
            store(fine, (MARGIN + y, MARGIN + x), (convert(load32(source, (y, x)), np.uint16) << shift) - GREY)
        for x in range(width & -32, width):
            fine[MARGIN + y, MARGIN + x] = (np.int64(source[y, x]) << shift) - GREY


@kernel
def narrow(fine: Array, target: Array, shift: int, top: int, bottom: int) -> None:
    width, half = target.shape[1], (1 << shift) >> 1
    for y in range(top, bottom):
        for x in range(0, width - 31, 32):
            samples = reinterpret(load32(fine, (MARGIN + y, MARGIN + x)), np.uint16) + GREY
            store(target, (y, x), add_saturating(samples, half) >> shift)
        for x in range(width & -32, width):
            target[y, x] = min(fine[MARGIN + y, MARGIN + x] + GREY + half, 65535) >> shift


@kernel
def mirror_margin(padded: Array, height: int, width: int, top: int, bottom: int) -> None:
    """Fill the part of the margin that mirrors these rows. Past the far side of a tiny plane, that side repeats."""
    for y in range(MARGIN + top, MARGIN + bottom):
        if width >= MARGIN:
            left, right = load32(padded, (y, MARGIN)), load32(padded, (y, width))
            store(padded, (y, 0), _reversed(left, left))
            store(padded, (y, MARGIN + width), _reversed(right, right))
            continue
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
def map_noise(fine: Array, curve: Array, steps: Array, deviations: Array, top: int, bottom: int) -> None:
    """Look up the noise of each cell by the mean of the 4×4 samples that start at it. `steps` is room for a row."""
    for row in range(top, bottom):
        y = MARGIN + CELL * row
        for column in range(0, deviations.shape[1], 8):
            x = MARGIN + CELL * column
            sums = (load32(fine, (y, x)) >> 4) + (load32(fine, (y + 1, x)) >> 4)
            sums += (load32(fine, (y + 2, x)) >> 4) + (load32(fine, (y + 3, x)) >> 4)
            # Each 64 bits hold a cell's four columns, and no sum of them carries.
            cells = reinterpret(sums + GREY // 4, np.uint64)
            cells += cells >> 32
            store(steps, column, ((cells + (cells >> 16)) & 0xFFFF) * CURVE_STEPS >> 16)
        for column in range(deviations.shape[1]):
            deviations[row, np.uintp(column)] = curve[steps[np.uintp(column)]]


@helper
def _floats(fine: Array, y: int, x: int) -> Array:
    return convert(load16(fine, (MARGIN + y, MARGIN + x)), np.float32)


@kernel
def mix_planes(
    sources: tuple[Array, ...], targets: tuple[Array, ...], matrix: Array, width: int, top: int, bottom: int
) -> None:
    """Each target is a row of `matrix` times the three sources. They may be the same planes."""
    for y in range(top, bottom):
        for x in range(0, width, 16):
            a, b, c = _floats(sources[0], y, x), _floats(sources[1], y, x), _floats(sources[2], y, x)
            for row in range(3):
                mixed = a * matrix[row, 0] + b * matrix[row, 1] + c * matrix[row, 2] + (GREY + 0.5)
                store(targets[row], (MARGIN + y, MARGIN + x), convert(min(max(mixed, 0), 65535), np.int32) - GREY)
