"""Distances between patches: for each offset, a shifted difference, squared and summed over a box."""

from typing import Any

import numpy as np

from .jit import Array, helper, kernel
from .rows import Distances
from .simd import convert, copy_run, distance, load16, multiply_add, splat, store


@helper
def _column_sums(rows: Array, sums: Array, y: int, offset: Any, span: Any, width: int, margin: int) -> None:
    """Squared differences summed down the rows `y + span`."""
    dy, dx = offset
    ring = len(rows) - 1
    for x in range(margin, margin + width, 16):
        total = splat(0, sums)
        for row in range(y + span[0], y + span[1]):
            gap = distance(load16(rows, (row & ring, x)), load16(rows, ((row + dy) & ring, x + dx)))
            difference = convert(gap, np.float32)
            total = multiply_add(difference, difference, total)
        store(sums, x, total)


@helper
def _box_sums(sums: Array, values: Array, out: int, start: int, patch: int, width: int, gain: float) -> None:
    largest = np.iinfo(values.dtype).max
    for x in range(0, width, 16):
        total = load16(sums, start + x)
        for column in range(1, patch):
            total += load16(sums, start + x + column)
        store(values, out + x, min(total * gain + 0.5, largest))


@helper
def _set(values: Array, start: int, stop: int, value: int) -> None:
    for index in range(start, stop):
        values[index] = value


@kernel
def patch_distances(
    source: Array, distances: Distances, offsets: Array, patch: int, gain: float, rows: Array, sums: Array, band: Any
) -> None:
    """Fill the rows `band` of `distances` with `round(gain × squared distance)`, one plane for each forward offset.

    Pairs of pixels of which one is outside the frame add nothing. `rows` is a ring of padded rows, a power of two long.
    """
    height, width = source.shape
    half, reach = patch // 2, offsets[len(offsets) - 1, 0]
    margin, values = 16 * ((half + reach + 15) // 16), distances.values
    loaded = max(band[0] - half, 0)
    for y in range(band[0], band[1]):
        while loaded < min(y + half + reach + 1, height):
            copy_run(rows, (loaded & (len(rows) - 1), margin), source, (loaded, 0), width)
            loaded += 1
        for plane in range(len(offsets)):
            dy, dx = offsets[plane, 0], offsets[plane, 1]
            start, stop = max(-dx, 0), min(width - dx, width)
            if y + dy >= height or start >= stop:
                continue
            span = max(-half, -y), min(half + 1, height - y - dy)
            if span == (-1, 2):  # as constants, the usual patch unrolls
                _column_sums(rows, sums, y, (dy, dx), (-1, 2), width, margin)
            else:
                _column_sums(rows, sums, y, (dy, dx), span, width, margin)
            store(sums, margin + start - 16, splat(0, sums))
            store(sums, margin + stop, splat(0, sums))
            out = distances.origin + y * distances.row + plane * distances.plane
            if patch == 3:
                _box_sums(sums, values, out, margin - 1, 3, width, gain)
            else:
                _box_sums(sums, values, out, margin - half, patch, width, gain)
            _set(values, out, out + start, np.iinfo(values.dtype).max)
            _set(values, out + stop, out + width + 16, np.iinfo(values.dtype).max)
