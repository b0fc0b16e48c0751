"""`patch_distances` for the usual 3×3 patch, with both box sums in registers.

A tile of four rows is prepared once and serves every offset. There are two kinds of arithmetic, with the same result:
floats for any picture, and words, which are three times as fast, for 8 bits and a whole h² up to `LARGEST_DIVISOR`.
"""

from functools import cache
from typing import Any

import numpy as np

from ...jit.buffers import aligned_zeros
from ...jit.kernel import Array, Kernel, helper
from ...jit.simd import (
    VECTOR_BYTES,
    add_saturating,
    lanes,
    left_neighbours,
    load,
    load_like,
    multiply_add,
    multiply_high,
    prefetch,
    reinterpret,
    right_neighbours,
    splat,
    store,
    subtract_saturating,
)
from .patch_distances import edges_of, exclude_outside
from .rows import Distances

TILE_ROWS = 4
LARGEST_DIVISOR = 256  # up to here, a sum that saturates a word has the largest distance anyway
_COLUMNS, _MARGIN = 384, 128  # a margin holds the vector beside the tile, and the widest search
_SPAN = _COLUMNS + 2 * _MARGIN
_STRIDE = 2 * _SPAN + 64


def tile_size(reach: int) -> int:
    return (TILE_ROWS + 2 + reach) * _STRIDE


@helper
def _copy_row(source: Array, y: int, start: int, stop: int, tile: Array, out: int, outside: Any) -> None:
    height, width = source.shape
    blank = splat(outside, tile)
    for x in range(start, stop, lanes(tile)):
        inside = 0 <= y < height and x >= 0
        if inside and x + lanes(tile) <= width:
            store(tile, out + x, load_like(source, (y, x), blank))
        else:
            store(tile, out + x, blank)
            for column in range(x, width if inside else x):
                tile[out + column] = source[y, column]


def _tiled(name: str, prepare: Any, square: Any, add: Any, finish: Any) -> Kernel:
    @helper
    def column_sums(tile: Array, at: int, shift: int) -> Any:
        a, b, c = square(tile, at, shift), square(tile, at + _STRIDE, shift), square(tile, at + 2 * _STRIDE, shift)
        at += 3 * _STRIDE
        d, e, f = square(tile, at, shift), square(tile, at + _STRIDE, shift), square(tile, at + 2 * _STRIDE, shift)
        upper, lower = add(b, c), add(d, e)
        return add(a, upper), add(upper, d), add(c, lower), add(lower, f)

    @helper
    def fill_tile(source: Array, distances: Distances, offsets: Array, gain: Any, tile: Array, place: Any) -> None:
        (y, left, width), values, row, step = place, distances.values, distances.row, lanes(tile)
        for line in range(len(tile) // _STRIDE):
            span = left - 2 * step, left + width + 2 * step
            prepare(source, y - 1 + line, span, tile, line * _STRIDE + _MARGIN - left)
        for plane in range(len(offsets)):
            shift = offsets[plane, 0] * _STRIDE + offsets[plane, 1]
            out = distances.origin + y * row + plane * distances.plane + left
            before, here = column_sums(tile, _MARGIN - step, shift), column_sums(tile, _MARGIN, shift)
            for x in range(0, width, step):
                after = column_sums(tile, _MARGIN + x + step, shift)
                finish(values, out + x, before[0], here[0], after[0], gain)
                finish(values, out + x + row, before[1], here[1], after[1], gain)
                finish(values, out + x + 2 * row, before[2], here[2], after[2], gain)
                finish(values, out + x + 3 * row, before[3], here[3], after[3], gain)
                before, here = here, after

    def fill_boxes(source: Array, distances: Distances, offsets: Array, gain: Any, tile: Array, boxes: Array) -> None:
        """Whole tiles are filled, so up to `TILE_ROWS − 1` rows after a box are too."""
        for box in range(len(boxes)):
            top, bottom, left, right = edges_of(boxes, box)
            for y in range(top, bottom, TILE_ROWS):
                for x in range(left, right, _COLUMNS):
                    fill_tile(source, distances, offsets, gain, tile, (y, x, min(right - x, _COLUMNS)))
                for line in range(y, y + TILE_ROWS):
                    exclude_outside(distances, offsets, line, source.shape)

    fill_boxes.__name__ = fill_boxes.__qualname__ = name
    return Kernel(fill_boxes)


@helper
def _prepare_floats(source: Array, y: int, span: Any, tile: Array, out: int) -> None:
    _copy_row(source, y, span[0], span[1], tile, out, np.nan)


@helper
def _square_floats(tile: Array, at: int, shift: int) -> Any:
    gap = load(tile, at) - load(tile, at + shift)
    return max(gap * gap, 0)  # zero for the NaN outside the frame


@helper
def _add_floats(a: Any, b: Any) -> Any:
    return a + b


@helper
def _finish_floats(values: Array, out: int, before: Any, here: Any, after: Any, gain: float) -> None:
    total = left_neighbours(before, here) + here + right_neighbours(here, after)
    store(values, out, min(multiply_add(total, gain, 0.5), np.iinfo(values.dtype).max))


distances_in_floats = _tiled("distances_in_floats", _prepare_floats, _square_floats, _add_floats, _finish_floats)


@cache
def division_by(divisor: int) -> Array:
    """An addend, a factor and a shift, by which words are divided and rounded exactly. The divisor is 2 or more.

    Each fills a vector: LLVM finds the instruction for `multiply_high` only if the factor is loaded inside the loop.
    """
    shift = (divisor - 1).bit_length() - 1
    factor, rest = divmod(1 << (16 + shift), divisor)
    # Of the two factors beside the true one the nearer is always close enough, the lower if one more is added first.
    division = aligned_zeros((3, VECTOR_BYTES // 2), np.uint16)
    division.T[:] = divisor // 2 + (0 < 2 * rest <= divisor), factor + (2 * rest > divisor), shift
    return division


@helper
def _prepare_words(source: Array, y: int, span: Any, tile: Array, out: int) -> None:
    """Twice, amid zeros and amid peaks: the first minus the second is then zero wherever either pixel is outside."""
    for copy in range(2):
        _copy_row(source, y, span[0], span[1], tile, out + copy * _SPAN, 255 * copy)


@helper
def _square_words(tile: Array, at: int, shift: int) -> Any:
    """Those of even columns, and those of odd ones."""
    above = subtract_saturating(load(tile, at), load(tile, at + shift + _SPAN))
    below = subtract_saturating(load(tile, at + shift), load(tile, at + _SPAN))
    gaps = reinterpret(above | below, np.uint16)
    even, odd = gaps & 255, gaps >> 8
    return even * even, odd * odd


@helper
def _add_words(a: Any, b: Any) -> Any:
    return add_saturating(a[0], b[0]), add_saturating(a[1], b[1])


@helper
def _finish_words(values: Array, out: int, before: Any, here: Any, after: Any, division: Any) -> None:
    addend, factor, shift = load(division, (0, 0)), load(division, (1, 0)), division[2, 0]
    pairs = add_saturating(add_saturating(here[0], here[1]), addend)
    even = multiply_high(add_saturating(pairs, left_neighbours(before[1], here[1])), factor) >> shift
    odd = multiply_high(add_saturating(pairs, right_neighbours(here[0], after[0])), factor) >> shift
    store(values, out, reinterpret(min(even, 255) | (min(odd, 255) << 8), np.uint8))
    prefetch(values, min(out + _COLUMNS, len(values) - 1))


distances_in_words = _tiled("distances_in_words", _prepare_words, _square_words, _add_words, _finish_words)
