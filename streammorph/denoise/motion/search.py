"""Block matching on a pyramid of 8-bit guides, to a fraction of a pixel.

A vector belongs to each 8×8 block and is matched over every other row of the 16×16 window around it. It points from
the block to the same content in the other picture. No block reads a result of its own pass, so bands do not matter.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import intp_t
from numba.extending import intrinsic

from ...jit.fixed_point import pair_products
from ...jit.kernel import Array, helper, kernel
from ...jit.simd import (
    average,
    convert,
    even_lanes,
    left_neighbours,
    load8,
    load16,
    load32,
    odd_lanes,
    prefetch,
    right_neighbours,
    select,
    splat,
    store,
    total,
)
from ...jit.vector_type import I32, call_llvm
from ..dct.strips import scattered_access
from ..plane_kernels import MARGIN

BLOCK = 8
LAYERS = 6
DOWN, RIGHT, CURVE_YY, CURVE_XX, CURVE_XY, ERROR = range(LAYERS)
"""The layers of a fit: the vector, the curvature of the squared error around it, and that error at the nearest pixel.

Arrays of fits have a border of one block, in which nothing is written."""
COARSER, FACTOR, ROWS, COLUMNS, BIASED = range(5)
"""The columns of a table of trials: which hints, their factor, and the way to the block that has the hint.

A factor of 0 is standing still. It gets the benefit of the doubt where `BIASED` is set."""
F = np.float32

_HYSTERESIS = F(0.97)  # a later trial must do this much better
# A step must lower the error to this share, and standing still counts for that share of its error, each less what the
# guides' rounding explains. Else blotches would be matched to blotches. They gained 0.06 dB on held-out clips.
_WALK_GAIN, _STILLNESS, _ROUNDING = F(0.8), F(0.85), F(16)
_LEAST_CURVE = F(0.1)  # times the error: keeps noise from moving a vector along an edge, or in a flat area
_EDGE_PENALTY = F(3)  # lowers the weight of a neighbour whose vector would raise the block's error
_DEAD_ZONE = F(0.033)  # a vector that lowers the error by less than this share of it becomes zero

_window, _ = scattered_access(8, 16, lambda builder, run: (intp_t(2 * run), intp_t(0)))


# It is spelt as LLVM's vectoriser would spell it, which is the form that becomes psadbw or uabal.
@intrinsic
def _absolute_error(typing: Any, a: Any, b: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        difference = builder.sub(*(builder.zext(value, ir.VectorType(I32, a.lanes)) for value in values))
        zero = ir.Constant(difference.type, None)
        size = builder.select(builder.icmp_signed("<", difference, zero), builder.sub(zero, difference), difference)
        return call_llvm(builder, "vector.reduce.add", [size], I32)

    return types.int32(a, b), lower


@helper
def _row(guide: Array, y: int, x: int) -> Array:
    return convert(load16(guide, (y, x)), np.int16)


@helper
def _squared_errors(here: Array, y: int, x: int, there: Array, v: int, u: int) -> tuple[F, F, F, F, F, F]:
    """Of the window at (y, x) against that at (v, u), and those above, below, before and after it. Last, the twist."""
    error = up = down = left = right = twist = splat(0, pair_products(_row(here, y, x), _row(here, y, x)))
    for line in range(0, 16, 2):
        own = _row(here, y + line, x)
        middle = own - _row(there, v + line, u)
        above, below = own - _row(there, v + line - 1, u), own - _row(there, v + line + 1, u)
        before, after = own - _row(there, v + line, u - 1), own - _row(there, v + line, u + 1)
        error += pair_products(middle, middle)
        up, down = up + pair_products(above, above), down + pair_products(below, below)
        left, right = left + pair_products(before, before), right + pair_products(after, after)
        twist += pair_products(above - below, before - after)
    return F(total(error)), F(total(up)), F(total(down)), F(total(left)), F(total(right)), F(total(twist)) * F(0.5)


@helper
def _smooth_column(fine: Array, y: int, x: int) -> Array:
    return (load32(fine, (y - 1, x)) >> 4) + (load32(fine, (y + 1, x)) >> 4) + (load32(fine, (y, x)) >> 3)


@kernel
def smooth_guide(fine: Array, guide: Array, width: int, top: int, bottom: int) -> None:
    """The 3×3 binomial mean, in 8 bits."""
    for y in range(MARGIN + top, MARGIN + bottom):
        before, here = _smooth_column(fine, y, MARGIN - 32), _smooth_column(fine, y, MARGIN)
        for x in range(MARGIN, MARGIN + width, 32):
            prefetch(fine, (y + 3, x))
            after = _smooth_column(fine, y, x + 32)
            mean = left_neighbours(before, here) + right_neighbours(here, after) + (here << 1)
            store(guide, (y, x), (mean >> 8) + 128)
            before, here = here, after


@kernel
def halve_guide(guide: Array, half: Array, width: int, top: int, bottom: int) -> None:
    for y in range(top, bottom):
        row = MARGIN + 2 * y
        for x in range(0, width, 32):
            at = MARGIN + 2 * x
            a = average(load32(guide, (row, at)), load32(guide, (row + 1, at)))
            b = average(load32(guide, (row, at + 32)), load32(guide, (row + 1, at + 32)))
            store(half, (MARGIN + y, MARGIN + x), average(even_lanes(a, b), odd_lanes(a, b)))


@helper
def _within(shift: int, start: int, size: int) -> int:
    """The shift, cut so that a window at `start` and its neighbours stay within the margin."""
    return min(max(shift, 1 - start), size + 2 * MARGIN - 17 - start)


@helper
def _try_hints(
    here: Array, there: Array, shape: tuple[int, int], hints: Array, trial: Array, row: int, stride: int, fits: Array
) -> None:
    """Give a row of blocks the vectors of `hints` at one offset, where they fit better than those so far."""
    coarser, y = trial[COARSER], MARGIN + BLOCK * row - 4
    rows, columns = (shape[0] + BLOCK - 1) // BLOCK, (shape[1] + BLOCK - 1) // BLOCK
    i, scale = np.uintp(row + 1), F(trial[FACTOR])
    hint_i = np.uintp(1 + (min(max(row + trial[ROWS], 0), rows - 1) >> coarser))
    for column in range(row % stride % columns, columns, stride):
        x, j = MARGIN + BLOCK * column - 4, np.uintp(column + 1)
        hint_j = np.uintp(1 + (min(max(column + trial[COLUMNS], 0), columns - 1) >> coarser))
        dy = _within(int(np.rint(scale * hints[DOWN, hint_i, hint_j])), y, shape[0])
        dx = _within(int(np.rint(scale * hints[RIGHT, hint_i, hint_j])), x, shape[1])
        # A vector one step from the best so far is left to the walk. Standing still is not: in a smooth gradient the
        # walk finds no slope, so the vectors would wander off and drag the history with them.
        if abs(F(dy) - fits[DOWN, i, j]) + abs(F(dx) - fits[RIGHT, i, j]) > min(trial[FACTOR], 1):
            error = F(_absolute_error(_window(here, (y, x)), _window(there, (y + dy, x + dx))))
            if not trial[FACTOR]:
                error = error * (_STILLNESS if trial[BIASED] else F(1)) - _ROUNDING
            if error < fits[ERROR, i, j]:
                fits[DOWN, i, j], fits[RIGHT, i, j], fits[ERROR, i, j] = dy, dx, error * _HYSTERESIS


@helper
def _fit(here: Array, there: Array, shape: tuple[int, int], fits: Array, row: int, column: int, steps: int) -> None:
    """Walk downhill from the block's vector, then fit a paraboloid to the squared errors around it."""
    y, x = MARGIN + BLOCK * row - 4, MARGIN + BLOCK * column - 4
    i, j = np.uintp(row + 1), np.uintp(column + 1)
    dy, dx = int(fits[DOWN, i, j]), int(fits[RIGHT, i, j])
    while True:
        error, up, down, left, right, xy = _squared_errors(here, y, x, there, y + dy, x + dx)
        least = min(min(up, down), min(left, right))
        if least >= error * _WALK_GAIN - _ROUNDING or not steps:
            break
        if least == min(up, down):
            dy = _within(dy + (1 if down < up else -1), y, shape[0])
        else:
            dx = _within(dx + (1 if right < left else -1), x, shape[1])
        steps -= 1
    floor = F(1) + error * _LEAST_CURVE
    yy, xx = max(up + down - F(2) * error, F(0)) + floor, max(left + right - F(2) * error, F(0)) + floor
    limit = F(0.9) * np.sqrt(yy * xx)
    xy = min(max(xy, -limit), limit)
    scale = F(0.5) / (yy * xx - xy * xy)
    down_by = min(max((xx * (up - down) - xy * (left - right)) * scale, -F(0.8)), F(0.8))
    right_by = min(max((yy * (left - right) - xy * (up - down)) * scale, -F(0.8)), F(0.8))
    fits[DOWN, i, j], fits[RIGHT, i, j] = F(dy) + down_by, F(dx) + right_by
    fits[CURVE_YY, i, j], fits[CURVE_XX, i, j], fits[CURVE_XY, i, j], fits[ERROR, i, j] = yy, xx, xy, error


@kernel
def match_blocks(
    here: Array,
    there: Array,
    shape: tuple[int, int],
    hints: tuple[Array, ...],
    trials: Array,
    steps: int,
    stride: int,
    fits: Array,
    top: int,
    bottom: int,
) -> None:
    """Fill these rows of `fits`. `hints` are this level's fits for the last frame, and those of the level above.

    Each block takes the best of the `trials`, and walks up to `steps` pixels from there. With a `stride` of 2 only
    the blocks of one colour of a chessboard do, since their windows overlap, and the others copy a neighbour.
    """
    columns = (shape[1] + BLOCK - 1) // BLOCK
    for row in range(top, bottom):
        for column in range(1, columns + 1):
            fits[DOWN, row + 1, column] = fits[ERROR, row + 1, column] = 1e9
        for trial in trials:
            _try_hints(here, there, shape, hints[trial[COARSER]], trial, row, stride, fits)
        for column in range(row % stride % columns, columns, stride):
            _fit(here, there, shape, fits, row, column, steps)
        for column in range(1 - row % 2, columns if stride > 1 and columns > 1 else 0, 2):
            for layer in range(LAYERS):
                fits[layer, row + 1, np.uintp(column + 1)] = fits[layer, row + 1, np.uintp(abs(column - 1) + 1)]


@helper
def _curvature(fits: Array, row: int, column: int) -> tuple[Array, Array, Array]:
    return (
        load8(fits, (CURVE_YY, row, column)),
        load8(fits, (CURVE_XX, row, column)),
        load8(fits, (CURVE_XY, row, column)),
    )


@kernel
def pool_fits(fits: Array, pooled: Array, top: int, bottom: int) -> None:
    """Let each block take the vector that best fits itself and those neighbours whose motion it can bear."""
    for row in range(top + 1, bottom + 1):
        for column in range(1, fits.shape[2] - 8, 8):
            y, x = load8(fits, (DOWN, row, column)), load8(fits, (RIGHT, row, column))
            own_yy, own_xx, own_xy = _curvature(fits, row, column)
            cost = F(_EDGE_PENALTY) / (load8(fits, (ERROR, row, column)) + 16)
            own_yy, own_xx, own_xy = own_yy * cost, own_xx * cost, own_xy * cost * 2
            yy = xx = splat(1e-3, y)
            xy = pull_y = pull_x = splat(0, y)
            for i in range(9):
                r, c = row + i // 3 - 1, column + i % 3 - 1
                dy, dx = load8(fits, (DOWN, r, c)) - y, load8(fits, (RIGHT, r, c)) - x
                weight = F(1 if i == 4 else 2) / ((own_yy * dy + own_xy * dx) * dy + own_xx * dx * dx + 1)
                weight *= weight
                their_yy, their_xx, their_xy = _curvature(fits, r, c)
                yy, xx, xy = yy + weight * their_yy, xx + weight * their_xx, xy + weight * their_xy
                pull_y += weight * (their_yy * dy + their_xy * dx)
                pull_x += weight * (their_xy * dy + their_xx * dx)
            scale = 1 / (yy * xx - xy * xy)
            y, x = y + (xx * pull_y - xy * pull_x) * scale, x + (yy * pull_x - xy * pull_y) * scale
            moving = (own_yy * y + own_xy * x) * y + own_xx * x * x > _EDGE_PENALTY * _DEAD_ZONE
            store(pooled, (DOWN, row, column), select(moving, y, 0))
            store(pooled, (RIGHT, row, column), select(moving, x, 0))
            for layer in range(CURVE_YY, ERROR + 1):
                store(pooled, (layer, row, column), load8(fits, (layer, row, column)))
