"""Blend a plane into the mean of those before, sample by sample and without following motion.

Each cell takes as much of the past as the difference around it allows. A sample that differs by far more than the noise
takes none, so that small things leave no trail either.
"""

from typing import NamedTuple

import numpy as np

from ..jit.fixed_point import ONE, scaled
from ..jit.kernel import Array, helper, kernel
from ..jit.simd import (
    convert,
    load8,
    load16,
    load32,
    permutation,
    prefetch,
    splat,
    square_root,
    store,
    subtract_saturating,
)
from .fine_planes import CELL, MARGIN, Samples, load_cells, mirror_sides, narrow_row

F = np.float32
SIZES, SUMS = range(2)
GAINS, LIMITS = range(2)

_evens, _odds = permutation(lambda count: range(0, count, 2)), permutation(lambda count: range(1, count, 2))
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


class BlendScratch(NamedTuple):
    """One worker's memory for a row of cells."""

    rows: Array
    """The new samples."""
    deviations: Array
    means: Array
    """For each cell, after one to the left of the plane: the mean size of the differences, and their mean."""
    factors: Array


@helper
def _cell_sums(columns: Array) -> Array:
    pairs = _evens(columns, columns) + _odds(columns, columns)
    return _evens(pairs, pairs) + _odds(pairs, pairs)


@helper
def _compare_cells(past: Array, y: int, cells: int, scratch: BlendScratch) -> None:
    for cell in range(0, cells + 2, 8):
        x = MARGIN + CELL * (cell - 1)
        sizes = sums = splat(0, load32(past, (y, x)))
        for line in range(CELL):
            # A little under a sixteenth, so that the sum of a cell cannot overflow.
            change = scaled(subtract_saturating(load32(scratch.rows, (line, x)), load32(past, (y + line, x))), 2047)
            sizes, sums = sizes + abs(change), sums + change
        store(scratch.means, (SIZES, cell), _cell_sums(sizes))
        store(scratch.means, (SUMS, cell), _cell_sums(sums))


@helper
def _around(means: Array, layer: int, cell: int) -> Array:
    sides = convert(load16(means, (layer, cell)), F) + convert(load16(means, (layer, cell + 2)), F)
    return (sides + convert(load16(means, (layer, cell + 1)), F)) * F(1 / 3)


@helper
def _weigh_cells(deviations: Array, row: int, cell: int, memory: F, rule: BlendRule, scratch: BlendScratch) -> None:
    own, theirs = convert(load16(scratch.deviations, (0, cell)), F) + 1, convert(load16(deviations, (row, cell)), F)
    own *= own
    expected = own + theirs * theirs
    deviation = square_root(expected)
    scale = 1 / deviation
    size, shift = _around(scratch.means, SIZES, cell) * scale, abs(_around(scratch.means, SUMS, cell)) * scale
    doubt = max(size - rule.tolerance, 0) * rule.distrust + max(shift - rule.shift_tolerance, 0) * rule.shift_distrust
    gain = own * memory / (expected * (1 + doubt + doubt * doubt) + own * rule.drift)
    common = max(1 - size * size * (rule.frozen * rule.frozen), 0)
    left = own * (1 - gain * 2) + expected * gain * (gain + common * (1 - gain))
    store(deviations, (row, cell), square_root(min(max(left, 1), own)) - 0.5)
    store(scratch.factors, (GAINS, cell), gain * ONE)
    store(scratch.factors, (LIMITS, cell), min(deviation * rule.limit, ONE // 2))


@helper
def _blend_cells(past: Array, y: int, cell: int, scratch: BlendScratch) -> None:
    gains, limits = load8(scratch.factors, (GAINS, cell)), load8(scratch.factors, (LIMITS, cell))
    gain, limit, x = _spread(gains, gains), _spread(limits, limits), MARGIN + CELL * cell
    for line in range(CELL):
        new = load32(scratch.rows, (line, x))
        change = subtract_saturating(new, load32(past, (y + line, x)))
        noise = (min(max(change, -limit), limit) << 1) - min(max(change, -limit << 1), limit << 1)
        store(past, (y + line, x), new - scaled(noise, gain))


@kernel
def blend_plane(
    planes: tuple[Samples, Samples],
    curve: Array,
    past: Array,
    deviations: Array,
    remembers: bool,
    rule: BlendRule,
    scratch: BlendScratch,
    top: int,
    bottom: int,
) -> None:
    """Blend the first plane into the fine plane `past` and its map of noise, and write the result to the second.

    No row of cells depends on another. `top` is a multiple of 4.
    """
    source, target = planes
    cells = (source.width + CELL - 1) // CELL + 2
    for y in range(top, bottom, CELL):
        load_cells(source, y, curve, scratch.rows, 0, scratch.deviations, 0)
        _compare_cells(past, MARGIN + y, cells, scratch)
        for cell in range(0, cells, 16):
            _weigh_cells(deviations, y // CELL, cell, F(remembers), rule, scratch)
        for cell in range(0, cells - 2, 8):
            for line in range(CELL):
                prefetch(past, (MARGIN + y + CELL + line, MARGIN + CELL * cell))
            _blend_cells(past, MARGIN + y, cell, scratch)
        for line in range(y, min(y + CELL, bottom)):
            mirror_sides(past, MARGIN + line, source.width)
            narrow_row(past, MARGIN + line, target, line)
