"""Row steps over any footprint. `taps` holds, for each of its cells, where in `pool` that cell's row starts.

They only ever take least values. A dilation inverts its rows as it pads them, and inverts its result: `flip` is
then the peak value, and otherwise zero. Pixels outside the frame hold the peak, and so take no part.
"""

from typing import Any

import numpy as np

from .jit import Array, helper
from .simd import add_saturating, convert, lanes, load, load32, select, splat, store, subtract_saturating

SMALL_RANK = 5


@helper
def fill(pool: Array, out: int, width: int, value: int) -> None:
    for x in range(0, width, lanes(pool)):
        store(pool, out + x, splat(value, pool))


@helper
def pad(pool: Array, out: int, row: int, width: int, margin: int, flip: int, peak: int) -> None:
    """Copy a row `margin` places to the right, between two margins of the peak value."""
    fill(pool, out, margin, peak)
    for x in range(0, width, lanes(pool)):
        store(pool, out + margin + x, load(pool, row + x) ^ flip)
    fill(pool, out + margin + width, margin, peak)


@helper
def least(pool: Array, out: int, taps: Array, count: int, width: int, flip: int) -> None:
    step = lanes(pool)
    for x in range(0, width, 2 * step):
        first, second = load(pool, taps[0] + x), load(pool, taps[0] + x + step)
        for tap in range(1, count):
            first = min(first, load(pool, taps[tap] + x))
            second = min(second, load(pool, taps[tap] + x + step))
        store(pool, out + x, first ^ flip)
        store(pool, out + x + step, second ^ flip)


@helper
def least_lowered(
    pool: Array, out: int, taps: Array, outside: Array, heights: Array, count: int, width: int, flip: int, peak: int
) -> None:
    """A non-flat erosion. `outside` names rows that hold the peak where a tap is outside the frame, and else zero."""
    for x in range(0, width, lanes(pool)):
        result = splat(peak, pool)
        for tap in range(count):
            value = subtract_saturating(load(pool, taps[tap] + x), max(heights[tap], 0))
            value = add_saturating(value, max(-heights[tap], 0))
            result = min(result, value | load(pool, outside[tap] + x))
        store(pool, out + x, result ^ flip)


@helper
def small_rank(pool: Array, out: int, taps: Array, count: int, rank: int, width: int, flip: int, peak: int) -> None:
    """The `rank`-th least, by insertion into `SMALL_RANK` sorted registers."""
    for x in range(0, width, lanes(pool)):
        a = b = c = d = e = splat(peak, pool)
        for tap in range(count):
            value = load(pool, taps[tap] + x)
            e, d, c = min(e, max(d, value)), min(d, max(c, value)), min(c, max(b, value))
            b, a = min(b, max(a, value)), min(a, value)
        store(pool, out + x, (a if rank == 1 else b if rank == 2 else c if rank == 3 else d if rank == 4 else e) ^ flip)


@helper
def _select_by_bits(pool: Array, taps: Array, count: int, x: int, rank: Any, peak: int) -> Any:
    """The `rank`-th least of 32 windows. A bit is set if fewer than `rank` values would then lie below the result."""
    result = splat(0, load32(pool, x))
    bit = (peak + 1) >> 1
    while bit:
        candidate = result | bit
        below = splat(0, rank)
        for tap in range(count):
            below = select(load32(pool, taps[tap] + x) < candidate, below + 1, below)
        result = select(below < rank, candidate, result)
        bit >>= 1
    return result


@helper
def any_rank(pool: Array, out: int, taps: Array, count: int, rank: int, width: int, flip: int, peak: int) -> None:
    ranks = splat(rank, convert(load32(pool, 0), np.uint16))
    for x in range(0, width, 32):
        store(pool, out + x, _select_by_bits(pool, taps, count, x, ranks, peak) ^ flip)


@helper
def median(pool: Array, out: int, taps: Array, outside: Array, count: int, start: int, stop: int, peak: int) -> None:
    """The median of the taps inside the frame, and of two middle values the lower."""
    for x in range(start, stop, 32):
        inside = splat(0, convert(load32(pool, 0), np.uint16))
        for tap in range(count):
            inside = select(load32(pool, outside[tap] + x) == 0, inside + 1, inside)
        store(pool, out + x, _select_by_bits(pool, taps, count, x, (inside + 1) >> 1, peak))
