"""Blend a plane into the one before, sample by sample and without following motion. It costs little more than a copy.

Each cell takes as much of the past as the difference around it allows. A sample that differs by far more than the noise
takes none, so that small things leave no trail either.
"""

from typing import NamedTuple

import numpy as np

from .fine_planes import CELL, MARGIN
from .fixed_point import ONE, scaled
from .jit import Array, helper, kernel
from .simd import convert, load8, load16, load32, permutation, square_root, store, subtract_saturating

F = np.float32
SIZES, SUMS = range(2)
GAINS, LIMITS = range(2)

_firsts, _seconds = (permutation(lambda count, start=start: range(start, 2 * count, 2)) for start in (0, 1))
_spread = permutation(lambda count: [lane // CELL for lane in range(CELL * count)])


class BlendRule(NamedTuple):
    """Sizes are in standard deviations of the difference that noise alone would make."""

    tolerance: F
    """A mean size of the differences that is above this shows a change."""
    distrust: F
    """The error of the past for each unit above `tolerance`, as a share of the variance of the difference."""
    shift_tolerance: F
    """The same two for the size of the mean difference."""
    shift_distrust: F
    limit: F
    """A sample that differs by more takes less of the past, and none at twice as much."""
    drift: F
    """The error that the past always has, as a share of the variance of the new plane."""
    frozen: F
    """Where the mean size is less than one over this, the two planes hold in part the same noise."""


@helper
def _change(planes: tuple[Array, Array, Array], y: int, x: int) -> Array:
    return subtract_saturating(load32(planes[0], (y, x)), load32(planes[1], (y, x)))


@helper
def _column_sums(planes: tuple[Array, Array, Array], y: int, x: int) -> tuple[Array, Array]:
    sums = _change(planes, y - 2, x) >> 5
    sizes = abs(sums)
    for line in range(-1, 6):
        change = _change(planes, y + line, x) >> 5
        sizes, sums = sizes + abs(change), sums + change
    return sizes, sums


@helper
def _cell_means(left: Array, right: Array) -> Array:
    pairs = _firsts(left, right) + _seconds(left, right) >> 1
    cells = _firsts(pairs, pairs) + _seconds(pairs, pairs)
    return convert(cells, np.float32)


@helper
def _around(means: Array, layer: int, cell: int) -> Array:
    sides = load16(means, (layer, cell)) + load16(means, (layer, cell + 2))
    return sides * 0.5 + load16(means, (layer, cell + 1))


@helper
def _weigh_cells(
    deviations: tuple[Array, Array, Array], row: int, cell: int, rule: BlendRule, means: Array, factors: Array
) -> None:
    own, theirs = convert(load16(deviations[0], (row, cell)), F) + 1, convert(load16(deviations[1], (row, cell)), F)
    own *= own
    expected = own + theirs * theirs
    deviation = square_root(expected)
    scale = 1 / deviation
    size, shift = _around(means, SIZES, cell) * scale, abs(_around(means, SUMS, cell)) * scale
    doubt = max(size - rule.tolerance, 0) * rule.distrust + max(shift - rule.shift_tolerance, 0) * rule.shift_distrust
    gain = own / (expected * (1 + doubt + doubt * doubt) + own * rule.drift)
    common = max(1 - size * size * (rule.frozen * rule.frozen), 0)
    left = own * (1 - gain * 2) + expected * gain * (gain + common * (1 - gain))
    store(deviations[2], (row, cell), square_root(min(max(left, 1), own)) - 0.5)
    store(factors, (GAINS, cell), gain * ONE)
    store(factors, (LIMITS, cell), min(deviation * rule.limit, ONE // 2))


@kernel
def blend_planes(
    planes: tuple[Array, Array, Array],
    deviations: tuple[Array, Array, Array],
    width: int,
    rule: BlendRule,
    scratch: tuple[Array, Array],
    top: int,
    bottom: int,
) -> None:
    """Blend the fine planes (new, past) into the third, and likewise their maps of noise. `top` is a multiple of 4."""
    means, factors = scratch
    cells = (width + CELL - 1) // CELL + 2
    for y in range(MARGIN + top, MARGIN + bottom, CELL):
        for cell in range(0, cells + 2, 16):
            x = MARGIN + CELL * (cell - 1)
            (left_sizes, left_sums), (right_sizes, right_sums) = (
                _column_sums(planes, y, x),
                _column_sums(planes, y, x + 32),
            )
            store(means, (SIZES, cell), _cell_means(left_sizes, right_sizes))
            store(means, (SUMS, cell), _cell_means(left_sums, right_sums))
        for cell in range(0, cells, 16):
            _weigh_cells(deviations, (y - MARGIN) // CELL, cell, rule, means, factors)
        for cell in range(0, cells - 2, 8):
            gains, limits = load8(factors, (GAINS, cell)), load8(factors, (LIMITS, cell))
            gain, limit, x = _spread(gains, gains), _spread(limits, limits), MARGIN + CELL * cell
            for line in range(y, min(y + CELL, MARGIN + bottom)):
                change = _change(planes, line, x)
                noise = (min(max(change, -limit), limit) << 1) - min(max(change, -limit << 1), limit << 1)
                store(planes[2], (line, x), load32(planes[0], (line, x)) - scaled(noise, gain))
