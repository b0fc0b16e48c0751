"""Filtering in overlapped 8×8 cosine transforms: of one plane in space, or of two planes into one.

For each row of blocks, the columns are transformed once and stored transposed. The block at any x is then 64 adjacent
floats that need one more transform, and the way back is shared in the same manner. What is summed is the part that
each block removes, so a plane from which nothing is removed comes out exactly as it was.
"""

from typing import NamedTuple

import numpy as np

from .blocks import inverse, joined, load64, load_block, neighbour_sum, transform, transposed
from .fine_planes import MARGIN
from .jit import Array, helper, kernel
from .simd import convert, load8, multiply_add, splat, store, total

SHRINK, WIENER, MERGE = range(3)
"""The rules: shrink `base` by its own coefficients; by those of the pilot `other`; or blend `other` into it."""
WHITENING, CHANGEABLE, WINDOW, ROW_WINDOW = range(4)
"""The rows of `tables`. Coefficients are in the order [horizontal frequency][vertical frequency]."""

F = np.float32


class Sweep(NamedTuple):
    rule: int
    height: int
    width: int
    row_step: int
    column_step: int
    stagger: int
    """Every other row of blocks is shifted by this much."""


class Scratch(NamedTuple):
    """One worker's memory. Its columns begin 8 to the left of the plane."""

    base: Array
    other: Array
    removed: Array
    weights: Array
    pending: Array
    """For each 8 columns, the sums of the 8 unfinished rows, then zeros that move up as rows are finished."""
    pending_weights: Array


@helper
def _shrink(block: Array, variance: float, tables: Array, k: Array) -> tuple[Array, float]:
    energy = block * block * load64(tables, (WHITENING, 0))
    evidence = multiply_add(neighbour_sum(energy * load64(tables, (CHANGEABLE, 0))), k[1], energy) * (k[0] / variance)
    evidence *= evidence
    share = load64(tables, (CHANGEABLE, 0)) / multiply_add(evidence, evidence, 1)
    return block * share, F(1) / (variance * (F(64) + k[2] - total(share)))


@helper
def _wiener(block: Array, pilot: Array, variance: float, tables: Array, k: Array) -> tuple[Array, float]:
    energy = pilot * pilot * load64(tables, (WHITENING, 0))
    evidence = multiply_add(neighbour_sum(energy * load64(tables, (CHANGEABLE, 0))), k[4], energy)
    share = load64(tables, (CHANGEABLE, 0)) / multiply_add(evidence, k[3] / variance, 1)
    kept = 1 - share
    return block * share, F(1) / (variance * (k[5] + total(kept * kept)))


@helper
def _merge(change: Array, own: float, theirs: float, tables: Array, k: Array) -> tuple[Array, float, float]:
    theirs += k[6] * own
    expected = own + theirs
    energy = change * change * load64(tables, (WHITENING, 0))
    mean = total(energy) * F(1 / 64)
    local = multiply_add(neighbour_sum(energy), k[7], energy)
    mismatch = max(local - (k[8] * expected - k[9] * mean), 0)
    share = own / multiply_add(mismatch, k[10], expected + k[11] * max(mean - k[12] * expected, F(0)))
    taken, squared = total(share) * F(1 / 64), total(share * share) * F(1 / 64)
    left = own * (F(1) - taken) - k[13] * (own * taken - expected * squared)
    return change * share, F(1) / (left + k[14] * own), left


@helper
def _transform_columns(base: Array, other: Array, y: int, sweep: Sweep, scratch: Scratch) -> None:
    for x in range(0, sweep.width + 15, 8):
        tile = load_block(base, MARGIN + y, MARGIN - 8 + x)
        if sweep.rule != SHRINK:
            second = load_block(other, MARGIN + y, MARGIN - 8 + x)
            if sweep.rule == MERGE:
                tile -= second
            else:
                store(scratch.other, 8 * x, transposed(transform(second)))
        store(scratch.base, 8 * x, transposed(transform(tile)))
        store(scratch.removed, 8 * x, splat(0, tile))
        store(scratch.weights, x, splat(0, load8(scratch.weights, x)))


@helper
def _add_block(removed: Array, weight: float, x: int, tables: Array, scratch: Scratch) -> None:
    window = load64(tables, (WINDOW, 0)) * weight
    store(scratch.removed, 8 * x, multiply_add(inverse(removed), window, load64(scratch.removed, 8 * x)))
    store(scratch.weights, x, multiply_add(load8(tables, (ROW_WINDOW, 0)), weight, load8(scratch.weights, x)))


@helper
def _finish_rows(
    base: Array, target: Array, y: int, first: int, last: int, sweep: Sweep, tables: Array, scratch: Scratch
) -> None:
    """Add the row of blocks at `y` to the pending sums, and write its rows from `first` to `last`."""
    done = 8 * sweep.row_step
    for x in range(0, sweep.width, 8):
        at = 16 * x
        window = load64(tables, (WINDOW, 0))
        removed = inverse(transposed(load64(scratch.removed, 8 * x + 64)))
        store(scratch.pending, at, multiply_add(removed, window, load64(scratch.pending, at + done)))
        row = load8(scratch.weights, x + 8)
        rows = joined(joined(row, row), joined(row, row))
        weights = multiply_add(joined(rows, rows), window, load64(scratch.pending_weights, at + done))
        store(scratch.pending_weights, at, weights)
    for line in range(first, last):
        for x in range(0, sweep.width, 8):
            at, place = 16 * x + 8 * line, (MARGIN + y + line, MARGIN + x)
            part = load8(scratch.pending, at) / load8(scratch.pending_weights, at)
            store(target, place, min(max(convert(load8(base, place), np.float32) - part + 0.5, 0), 65535))


@kernel
def filter_blocks(
    planes: tuple[Array, Array, Array],
    variances: tuple[Array, Array, Array],
    sweep: Sweep,
    tables: Array,
    k: Array,
    scratch: Scratch,
    top: int,
    bottom: int,
) -> None:
    """Filter the fine planes (base, other) into the third. MERGE also writes the third map of variance."""
    base, other, target = planes
    own, theirs, left = variances
    step = sweep.row_step
    for y in range(top - 8 + step, bottom, step):
        _transform_columns(base, other, y, sweep, scratch)
        row = min(max(y + 5, 0) >> 2, own.shape[0] - 1)
        mapped = y & 3 == 0 and (y >= top or top == 0)
        start = sweep.column_step - (sweep.stagger if y & step else 0)
        for x in range(start, sweep.width + 8, sweep.column_step):
            column = min(max(x - 3, 0) >> 2, own.shape[1] - 1)
            block = transform(load64(scratch.base, 8 * x))
            if sweep.rule == SHRINK:
                removed, weight = _shrink(block, own[row, column], tables, k)
            elif sweep.rule == WIENER:
                removed, weight = _wiener(block, transform(load64(scratch.other, 8 * x)), own[row, column], tables, k)
            else:
                removed, weight, variance = _merge(block, own[row, column], theirs[row, column], tables, k)
                if mapped and x & 3 == 0:
                    left[row, column] = variance
            _add_block(removed, weight, x, tables, scratch)
        _finish_rows(base, target, y, max(top - y, 0), min(step, bottom - y), sweep, tables, scratch)
