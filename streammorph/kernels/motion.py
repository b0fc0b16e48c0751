"""Block matching on a pyramid of 8-bit guides, to a fraction of a pixel.

A vector belongs to each 8×8 block and is matched over the 16×16 window around it. It points from the block to the
same content in the other picture. No block reads a result of its own pass from another row, so bands do not matter.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .blocks import joined
from .fine_planes import MARGIN
from .jit import Array, helper, kernel
from .simd import average, load8, load16, load32, permutation, select, splat, store
from .vector_type import I32, call_llvm

BLOCK = 8
DOWN, RIGHT, CURVE_YY, CURVE_XX, CURVE_XY, ERROR = range(6)
"""The layers of a fit: the vector, the curvature of the squared error around it, and that error."""
F = np.float32

_even = permutation(lambda count: range(0, 2 * count, 2))
_odd = permutation(lambda count: range(1, 2 * count, 2))


def _difference_sum(emit: Any) -> Any:
    # Spelt as LLVM's vectoriser would spell it, which is the form that becomes psadbw, pmaddwd or uabal.
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        a, b = (builder.zext(value, ir.VectorType(I32, value.type.count)) for value in values)
        return call_llvm(builder, "vector.reduce.add", [emit(builder, builder.sub(a, b))], I32)

    return intrinsic(lambda typing, a, b: (types.int32(a, b), lower))


def _magnitude(builder: Any, difference: Any) -> Any:
    negative = builder.icmp_signed("<", difference, ir.Constant(difference.type, None))
    return builder.select(negative, builder.sub(ir.Constant(difference.type, None), difference), difference)


_absolute_error = _difference_sum(_magnitude)
_squared_error = _difference_sum(lambda builder, difference: builder.mul(difference, difference))


@helper
def _smooth_row(fine: Array, y: int, x: int) -> Array:
    return average(average(load32(fine, (y, x - 1)), load32(fine, (y, x + 1))), load32(fine, (y, x)))


@kernel
def smooth_guide(fine: Array, guide: Array, width: int, top: int, bottom: int) -> None:
    """The 3×3 binomial mean, in 8 bits."""
    for y in range(MARGIN + top, MARGIN + bottom):
        for x in range(MARGIN, MARGIN + width, 32):
            outer = average(_smooth_row(fine, y - 1, x), _smooth_row(fine, y + 1, x))
            store(guide, (y, x), average(outer, _smooth_row(fine, y, x)) >> 8)


@kernel
def halve_guide(guide: Array, half: Array, width: int, top: int, bottom: int) -> None:
    for y in range(top, bottom):
        row = MARGIN + 2 * y
        for x in range(0, width, 32):
            at = MARGIN + 2 * x
            a = average(load32(guide, (row, at)), load32(guide, (row + 1, at)))
            b = average(load32(guide, (row, at + 32)), load32(guide, (row + 1, at + 32)))
            store(half, (MARGIN + y, MARGIN + x), average(_even(a, b), _odd(a, b)))


@helper
def _four_rows(guide: Array, y: int, x: int) -> Array:
    upper = joined(load16(guide, (y, x)), load16(guide, (y + 1, x)))
    return joined(upper, joined(load16(guide, (y + 2, x)), load16(guide, (y + 3, x))))


@helper
def _window(guide: Array, y: int, x: int) -> Array:
    upper = joined(_four_rows(guide, y, x), _four_rows(guide, y + 4, x))
    return joined(upper, joined(_four_rows(guide, y + 8, x), _four_rows(guide, y + 12, x)))


@helper
def _within(shift: int, start: int, size: int) -> int:
    """The shift, cut so that a window at `start` and its neighbours stay within the margin."""
    return min(max(shift, 1 - start), size + 2 * MARGIN - 17 - start)


@helper
def _cross(index: int) -> tuple[int, int]:
    """The four neighbours as 0 to 3, with opposites side by side, and the centre otherwise."""
    return (index == 0) - (index == 1), (index == 2) - (index == 3)


@kernel
def match_blocks(
    here: Array,
    there: Array,
    shape: tuple[int, int],
    hints: Array,
    coarser: int,
    penalty: int,
    vectors: Array,
    top: int,
    bottom: int,
) -> None:
    """Try the hints around each block, no motion and the last block's, then walk downhill from the best.

    `hints` are the vectors of the level `coarser` (0 or 1) above. Each pixel away from the hint costs `penalty`.
    """
    for row in range(top, bottom):
        best_y = best_x = 0
        for column in range(vectors.shape[2]):
            y, x = MARGIN + BLOCK * row - 4, MARGIN + BLOCK * column - 4
            window = _window(here, y, x)
            hint_y = hints[DOWN, row >> coarser, column >> coarser] << coarser
            hint_x = hints[RIGHT, row >> coarser, column >> coarser] << coarser
            dy, dx, least = best_y, best_x, 1 << 30
            trial, end = 0, 11
            while trial < end:
                if trial == 1:
                    dy = dx = 0
                elif trial >= 7:
                    dy, dx = _cross(trial & 3)
                    dy, dx = best_y + dy, best_x + dx
                elif trial >= 2:
                    dy, dx = _cross(6 - trial)
                    i = min(max((row >> coarser) + dy, 0), hints.shape[1] - 1)
                    j = min(max((column >> coarser) + dx, 0), hints.shape[2] - 1)
                    dy, dx = hints[DOWN, i, j] << coarser, hints[RIGHT, i, j] << coarser
                dy, dx = _within(dy, y, shape[0]), _within(dx, x, shape[1])
                if trial == 0 or dy != best_y or dx != best_x:
                    cost = _absolute_error(window, _window(there, y + dy, x + dx))
                    cost += penalty * min(abs(dy - hint_y) + abs(dx - hint_x), 4)
                    if cost < least:
                        least, best_y, best_x = cost, dy, dx
                        end = min(max(end, trial + 5), 32)
                trial += 1
            vectors[DOWN, row, column], vectors[RIGHT, row, column] = best_y, best_x


@kernel
def fit_errors(here: Array, there: Array, vectors: Array, errors: Array, fits: Array, top: int, bottom: int) -> None:
    """Fit a paraboloid to the squared errors around each vector. `fits` has a border of one block."""
    for row in range(top, bottom):
        for column in range(vectors.shape[2]):
            y, x = MARGIN + BLOCK * row - 4, MARGIN + BLOCK * column - 4
            dy, dx = vectors[DOWN, row, column], vectors[RIGHT, row, column]
            window = _window(here, y, x)
            for i in range(9):
                errors[i] = _squared_error(window, _window(there, y + dy + i // 3 - 1, x + dx + i % 3 - 1))
            floor = F(1) + errors[4] * F(0.01)
            yy = max(errors[1] + errors[7] - F(2) * errors[4], F(0)) + floor
            xx = max(errors[3] + errors[5] - F(2) * errors[4], F(0)) + floor
            limit = F(0.95) * np.sqrt(yy * xx)
            xy = min(max((errors[0] + errors[8] - errors[2] - errors[6]) * F(0.25), -limit), limit)
            slope_y, slope_x = errors[1] - errors[7], errors[3] - errors[5]
            scale = F(0.5) / (yy * xx - xy * xy)
            fits[DOWN, row + 1, column + 1] = dy + min(max((xx * slope_y - xy * slope_x) * scale, F(-0.75)), F(0.75))
            fits[RIGHT, row + 1, column + 1] = dx + min(max((yy * slope_x - xy * slope_y) * scale, F(-0.75)), F(0.75))
            fits[CURVE_YY, row + 1, column + 1], fits[CURVE_XX, row + 1, column + 1] = yy, xx
            fits[CURVE_XY, row + 1, column + 1], fits[ERROR, row + 1, column + 1] = xy, errors[4]


@helper
def _curvature(fits: Array, row: int, column: int) -> tuple[Array, Array, Array]:
    return (
        load8(fits, (CURVE_YY, row, column)),
        load8(fits, (CURVE_XX, row, column)),
        load8(fits, (CURVE_XY, row, column)),
    )


@kernel
def pool_fits(fits: Array, pooled: Array, k: Array, top: int, bottom: int) -> None:
    """Let each block take the vector that best fits itself and those neighbours whose motion it can bear."""
    for row in range(top + 1, bottom + 1):
        for column in range(1, fits.shape[2] - 8, 8):
            y, x = load8(fits, (DOWN, row, column)), load8(fits, (RIGHT, row, column))
            own_yy, own_xx, own_xy = _curvature(fits, row, column)
            error = load8(fits, (ERROR, row, column)) + 16
            yy = xx = splat(1e-3, y)
            xy = pull_y = pull_x = splat(0, y)
            for i in range(9):
                r, c = row + i // 3 - 1, column + i % 3 - 1
                dy, dx = load8(fits, (DOWN, r, c)) - y, load8(fits, (RIGHT, r, c)) - x
                rise = own_yy * dy * dy + own_xx * dx * dx + own_xy * dy * dx * 2
                weight = error / (error + rise * k[15]) * (F(1) if i == 4 else k[16])
                weight *= weight
                their_yy, their_xx, their_xy = _curvature(fits, r, c)
                yy, xx, xy = yy + weight * their_yy, xx + weight * their_xx, xy + weight * their_xy
                pull_y += weight * (their_yy * dy + their_xy * dx)
                pull_x += weight * (their_xy * dy + their_xx * dx)
            scale = 1 / (yy * xx - xy * xy)
            y, x = y + (xx * pull_y - xy * pull_x) * scale, x + (yy * pull_x - xy * pull_y) * scale
            moving = own_yy * y * y + own_xx * x * x + own_xy * y * x * 2 > error * k[17]
            store(pooled, (DOWN, row, column), select(moving, y, 0))
            store(pooled, (RIGHT, row, column), select(moving, x, 0))
            for layer in range(CURVE_YY, ERROR + 1):
                store(pooled, (layer, row, column), load8(fits, (layer, row, column)))
