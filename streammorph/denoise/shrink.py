"""Filtering in overlapped 8×8 cosine transforms: of one plane in space, or of two planes into one.

The blocks slide along a row in all strips at once. A column is transformed once as it enters, and once more as it
leaves, however many blocks hold it. What is summed is the part that each block removes, so a plane from which nothing
is removed comes out exactly as it was.

All of it is in 16 bits. Samples enter with 12, and lose three after the first transform, so that the second cannot
overflow. What is removed is summed with 13.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit.fixed_point import ONE, scaled
from ..jit.kernel import Array, helper, kernel
from ..jit.simd import (
    add_saturating,
    convert,
    multiply_high,
    prefetch,
    reinterpret,
    splat,
    square_root,
    store,
    subtract_saturating,
)
from .fine_planes import CELL, MARGIN, Samples, narrow_row
from .strips import (
    LINE,
    STRIPS,
    beside,
    inverse,
    load_line,
    load_part,
    load_ring,
    load_strips,
    repeated,
    store_ring,
    store_strips,
    summed,
    transform,
    transposed,
)

WHITENING, SCALING, EVENING, WINDOW = 0, 8, 16, 24
"""Where the parts of `tables` start. Each row is a line.

By vertical frequency: the factor from a coefficient to its whitened size, and that from the transform to the inverse.
By row of the plane: one over the sum of the windows on each of eight columns. Last, the window.
"""
OWN, THEIRS, MISFIT, LEFT = range(4)
"""The maps: the noise of `base` and of `other`, their misfit in the search for motion, and the result's noise."""

F = np.float32


class Rule(NamedTuple):
    """How much of a coefficient is noise: all of it up to a knee, then t⁴, with t falling from 1 to 0 over a span.

    Sizes are in standard deviations of the noise. A block's excess is how far the mean size of its coefficients lies
    above `tolerance`.
    """

    neighbours: F
    """A coefficient's size counts with this share of the mean of the four beside it."""
    knee: F
    span: F
    tolerance: F
    knee_drop: F
    """For each unit of excess."""
    span_growth: F
    """For each unit of excess."""
    drift: F = F(0)
    """This and the rest are for merging. The error that `other` always has, as a share of the variance of `base`."""
    distrust: F = F(0)
    """A further error of distrust·excess·(1 + 2·excess) times the variance of the difference."""
    wariness: F = F(0)
    """And this share of the misfit beyond noise, which shows what is too faint to show in one block."""
    selection: F = F(0)
    """The coefficients that are kept hold more than their share of the noise, by this factor."""
    frozen: F = F(0)
    """A block whose mean size is less than one over this holds, in part, the same noise twice."""


class Sweep(NamedTuple):
    merging: bool
    """Blend `other` into `base`, by shrinking their difference. Otherwise `base` itself is shrunk."""
    cells: int
    """How many a row of the plane has."""
    unit: float
    """The whitened size of a coefficient whose noise has a deviation of one in a fine plane."""
    pitch: int
    """The width of a strip, a multiple of 8."""
    row_step: int
    column_step: int
    stagger: int
    """Each row of blocks lies this much to the left of the one above."""


class Scratch(NamedTuple):
    """One worker's memory. Those with a part for each column of a strip begin 8 columns to its left."""

    rows: Array
    """The last 8 rows of `base`, or of its difference from `other`."""
    sums: Array
    """What is removed from those rows, weighted."""
    cells: Array
    """A row from each map of noise."""
    columns: Array
    """For the last 8 columns, lines of: the transform, and what is removed."""
    block: Array
    """For each vertical frequency, lines of: coefficients, and their whitened sizes."""


@helper
def _read_row(base: Array, other: Array, y: int, sweep: Sweep, scratch: Scratch) -> None:
    for x in range(0, sweep.pitch + 16, 8):
        place = MARGIN + y, MARGIN - 8 + x, sweep.pitch
        samples = load_strips(base, place)
        if sweep.merging:
            samples = subtract_saturating(samples, load_strips(other, place))
        store(scratch.rows, (y & 7, STRIPS * x), transposed(scaled(samples, 1 << 11)))


@helper
def _write_row(base: Array, target: Array, y: int, wanted: bool, pitch: int, tables: Array, sums: Array) -> None:
    for x in range(0, pitch, 8):
        at, place = (y & 7, STRIPS * (x + 8)), (MARGIN + y, MARGIN + x, pitch)
        removed = load_line(sums, at)
        store(sums, at, splat(0, removed))
        if wanted:
            change = transposed(min(max(scaled(removed, load_line(tables, (EVENING + (y & 7), 0))), -4095), 4095) << 3)
            store_strips(target, place, subtract_saturating(load_strips(base, place), change))


@helper
def _read_cells(deviations: Array, y: int, pitch: int, cells: Array, layer: int) -> None:
    row = min((y + 7) // CELL, deviations.shape[0] - 1)
    for cell in range(0, pitch // CELL + 2, 8):
        store(cells, (layer, STRIPS * cell), transposed(load_strips(deviations, (row, cell, pitch // CELL))))


@helper
def _write_cells(deviations: Array, row: int, sweep: Sweep, cells: Array) -> None:
    count = sweep.pitch // CELL
    for cell in range(count):
        for strip in range(STRIPS):
            deviations[row, np.uintp(strip * count + cell)] = cells[LEFT, np.uintp(STRIPS * cell + strip)]
    deviations[row, sweep.cells] = deviations[row, sweep.cells + 1] = deviations[row, sweep.cells - 1]


@helper
def _analyse(x: int, tables: Array, scratch: Scratch) -> Array:
    """Transform the block at `x`, and return the mean of its whitened sizes."""
    total = convert(splat(0, load_part(tables, (0, 0))), np.uint16)
    for v in range(8):
        line = transform(load_ring(scratch.columns, (0, STRIPS * v, x)))
        store(scratch.block, (v, 0), line)
        sizes = reinterpret(abs(scaled(line, load_line(tables, (WHITENING + v, 0)))), np.uint16)
        store(scratch.block, (v, LINE), sizes)
        total = add_saturating(total, summed(sizes))
    return convert(total, np.float32) * F(1 / 64)


@helper
def _sizes(block: Array, v: int) -> Array:
    return reinterpret(load_line(block, (v, LINE)), np.uint16)


@helper
def _remove_noise(x: int, knee: Array, span: Any, gain: Array, neighbours: F, tables: Array, scratch: Scratch) -> Array:
    """Add the block's noise, times `gain`, to its columns. Returns the mean share of noise."""
    slope = convert(ONE / min(span + 1, ONE), np.uint16)
    length = ONE / convert(slope, np.float32)
    ends = repeated(convert(min(max(knee + length, 0), ONE), np.uint16))
    lengths, slopes = repeated(convert(length, np.uint16)), repeated(slope)
    window = scaled(load_line(tables, (WINDOW, 0)), repeated(convert(gain * ONE, np.int16)))
    context = repeated(convert(splat(neighbours * 16384, gain), np.uint16))
    total = splat(0, slope)
    for v in range(8):
        sizes = _sizes(scratch.block, v)
        if neighbours:
            around = add_saturating(_sizes(scratch.block, abs(v - 1)), _sizes(scratch.block, 7 - abs(6 - v)))
            sizes = add_saturating(sizes, multiply_high(add_saturating(around, beside(sizes)), context))
        share = reinterpret(min(subtract_saturating(ends, sizes), lengths) * slopes, np.int16)
        share = scaled(share, share)
        share = scaled(share, share)
        total += summed(reinterpret(share, np.uint16) >> 5)
        noise = scaled(load_line(scratch.block, (v, 0)), scaled(share, load_line(tables, (SCALING + v, 0))))
        at = 0, LINE + STRIPS * v, x
        store_ring(scratch.columns, at, scaled(inverse(noise), window) + load_ring(scratch.columns, at))
    return convert(total, np.float32) * F(1 / 65472)


@helper
def _filter_block(x: int, sweep: Sweep, rule: Rule, tables: Array, scratch: Scratch) -> None:
    cell = STRIPS * ((x - 1) // CELL)
    mean = _analyse(x, tables, scratch)
    deviation = convert(load_part(scratch.cells, (OWN, cell)), np.float32) + 1
    own = expected = deviation * deviation
    doubt = splat(0, own)
    if sweep.merging:
        theirs = convert(load_part(scratch.cells, (THEIRS, cell)), np.float32)
        expected = own + theirs * theirs
        deviation = square_root(expected)
        misfit = convert(load_part(scratch.cells, (MISFIT, cell)), np.float32)
        doubt = min(max(misfit * misfit - expected, 0), expected * 4) * rule.wariness + own * rule.drift
    deviation *= sweep.unit
    mean /= deviation
    excess: Any = max(mean - rule.tolerance, 0)
    gain = own / (expected * (1 + (excess * 2 + 1) * excess * rule.distrust) + doubt)
    knee, span = rule.knee - excess * rule.knee_drop, rule.span + excess * rule.span_growth
    share = _remove_noise(x, knee * deviation, span * deviation, gain, rule.neighbours, tables, scratch)
    if sweep.merging:
        taken = gain * max(1 - (1 - share) * rule.selection, 0)
        square = taken * (gain + taken) * 0.5
        common = max(1 - mean * mean * (rule.frozen * rule.frozen), 0)
        left = own * (1 - taken * 2) + expected * (square + common * (taken - square))
        store(scratch.cells, (LEFT, cell), square_root(min(max(left, 1), own)) - 0.5)


@helper
def _ask_ahead(planes: tuple[Array, Array, Array], y: int, column: int) -> None:
    """The strips are too many streams for the CPU to foresee, so the next rows are fetched a piece with each column."""
    for line in range(4):
        prefetch(planes[0], (MARGIN + y + 8 + line, STRIPS * column))
        prefetch(planes[1], (MARGIN + y + 8 + line, STRIPS * column))
        prefetch(planes[2], (MARGIN + y + line, STRIPS * column))


@helper
def _filter_row(
    planes: tuple[Array, Array, Array], y: int, sweep: Sweep, rule: Rule, tables: Array, scratch: Scratch
) -> None:
    step, end = sweep.column_step, sweep.pitch + 8
    entered = first = step - (y // sweep.row_step * sweep.stagger & (step - 1))
    for x in range(first, end, step):
        while entered < x + 8:
            samples = load_ring(scratch.rows, (0, STRIPS * entered, y))
            store(scratch.columns, (entered & 7, 0), scaled(transform(samples), 1 << 12))
            store(scratch.columns, (entered & 7, LINE), splat(0, load_line(tables, (0, 0))))
            _ask_ahead(planes, y, min(entered, sweep.pitch + 3))
            entered += 1
        _filter_block(x, sweep, rule, tables, scratch)
        for leaving in range(max(x, 8), min(x + step, end)):
            removed, at = inverse(load_line(scratch.columns, (leaving & 7, LINE))), (0, STRIPS * leaving, y)
            window = load_line(tables, (WINDOW, 0))
            store_ring(scratch.sums, at, scaled(removed, window) + load_ring(scratch.sums, at))


@kernel
def filter_blocks(
    planes: tuple[Array, Array, Array],
    outlet: Samples,
    deviations: tuple[Array, Array, Array, Array],
    sweep: Sweep,
    rule: Rule,
    tables: Array,
    scratch: Scratch,
    top: int,
    bottom: int,
) -> None:
    """Filter the fine planes (base, other) into the third. Merging also writes the last map.

    The rows also go to `outlet`, unless its width is 0. `top` is a multiple of 8.
    """
    base, other, target = planes
    step = sweep.row_step
    read = top - 8 + step
    for line in range(8):
        for at in range(0, STRIPS * (sweep.pitch + 8), LINE):
            store(scratch.sums, (line, at), splat(0, load_line(tables, (0, 0))))
    for y in range(top - 8 + step, bottom, step):
        while read < y + 8:
            _read_row(base, other, read, sweep, scratch)
            read += 1
        for layer in range(1 + 2 * sweep.merging):
            _read_cells(deviations[layer], y, sweep.pitch, scratch.cells, layer)
        _filter_row(planes, y, sweep, rule, tables, scratch)
        if sweep.merging and y % CELL == 0 and y + 4 < bottom:
            _write_cells(deviations[LEFT], (y + 4) // CELL, sweep, scratch.cells)
        for line in range(y, y + step):
            _write_row(base, target, line, top <= line < bottom, sweep.pitch, tables, scratch.sums)
            if top <= line < bottom:
                narrow_row(target, MARGIN + line, outlet, line)
