"""The least colour under a window. Rows of keys pass through a ring, so that no plane of them is ever stored.

Table 0 holds the keys. Each further table holds the least of a larger block, of which a cell is the bottom left corner.
"""

from typing import Any, NamedTuple

import numpy as np

from .bitmaps import MARGIN
from .colour_keys import (
    LANES,
    OUTSIDE,
    SKIPPED,
    Order,
    choose,
    convert_row,
    is_deep,
    lesser,
    load_key,
    mark_outside,
    read_keys,
    store_key,
    write_samples,
)
from .jit import Array, helper, kernel
from .simd import bits, copy_run, lanes, load, permutation, prefetch, store

GROUP = 5
_doubled = permutation(lambda count: [lane // 2 for lane in range(2 * count)])
_evens = permutation(lambda count: range(0, 2 * count, 2))


class Window(NamedTuple):
    steps: Array
    """For each table but the first, the rows up and the columns right by which it widens the one before."""
    taps: Array
    """Rows of (table, rows above the newest, columns right of the pixel)."""
    ends: Array
    """Where the footprint's taps end, which is at a multiple of `GROUP`, and where those of each growth do."""
    down: int
    across: int
    """The reach of the largest window. `across` is a multiple of `LANES`."""


class Ring(NamedTuple):
    pool: Array
    """For each table, `2 × down + 1` rows of keys; and one row more."""
    pitch: int
    strip: int
    """The columns that are made at a time."""
    lines: Array
    last_usable: Array
    """For each vector across, the newest row in which it had a pixel that is no impulse."""


@helper
def _place(window: Window, ring: Ring, newest: int, table: int, up: int) -> int:
    rows = 2 * window.down + 1
    return (table * rows + newest - up + (rows if up > newest else 0)) * ring.pitch


@helper
def _tap(window: Window, ring: Ring, newest: int, tap: int) -> int:
    return _place(window, ring, newest, window.taps[tap, 0], window.taps[tap, 1]) + window.taps[tap, 2]


@helper
def _read_row(source: Any, y: int, left: int, count: int, order: Order, ring: Ring, row: int, pure: Array) -> None:
    pool, lines, (height, width) = ring.pool, ring.lines, source[0].shape
    if not 0 <= y < height:
        mark_outside(pool, row, row + count)
        return
    start, stop = max(left, 0), min(left + count, width)
    for channel in range(3):
        copy_run(lines, (channel, 0), source[channel], (y, start), stop - start)
        for x in range(start, stop, lanes(lines)):
            prefetch(source[channel], (min(y + 2, height - 1), x))
    mark_outside(pool, row, row + start - left)
    red_row = convert_row(lines, stop - start, order)
    for x in range(start, stop, LANES):
        key, impulses, unmixed = read_keys(lines, red_row, x - start, order)
        store_key(pool, row + x - left, key, is_deep(lines))
        pure[np.uint64(y + 1), np.uint64(4 * MARGIN + (x >> 4))] = bits(unmixed)
        if bits(~impulses):
            ring.last_usable[np.uint64((x - left) >> 4)] = y
    mark_outside(pool, row + stop - left, row + count)


@helper
def _extend_tables(window: Window, ring: Ring, newest: int, count: int) -> None:
    pool, deep = ring.pool, is_deep(ring.lines)
    for table in range(len(window.steps)):
        here, out = _place(window, ring, newest, table, 0), _place(window, ring, newest, table + 1, 0)
        there = _place(window, ring, newest, table, window.steps[table, 0]) + window.steps[table, 1]
        for x in range(0, count - window.steps[table, 1], LANES):
            store_key(
                pool, out + x, lesser(load_key(pool, here + x, deep), load_key(pool, there + x, deep), deep), deep
            )


@helper
def _grown(window: Window, ring: Ring, newest: int, y: int, x: int, key: Any) -> Any:
    """Fill in the lanes whose windows held only impulses. Where growing finds nothing, the pixel stays."""
    pool, deep = ring.pool, is_deep(ring.lines)
    hopeful = False
    for vector in range((x - window.across) >> 4, ((x + window.across) >> 4) + 1):
        hopeful |= ring.last_usable[vector] >= y - window.down
    for growth in range(1, len(window.ends) * hopeful):
        wanting = (key[0] >= SKIPPED) & (key[0] != OUTSIDE)
        if not bits(wanting):
            break
        found = key
        for tap in range(window.ends[growth - 1], window.ends[growth]):
            found = lesser(found, load_key(pool, _tap(window, ring, newest, tap) + x, deep), deep)
        key = choose(wanting, found, key)
    return choose(key[0] >= SKIPPED, load_key(pool, _place(window, ring, newest, 0, window.down) + x, deep), key)


@helper
def _group(window: Window, ring: Ring, newest: int, tap: int) -> Any:
    """Where the rows of `GROUP` taps start. So few can stay in registers."""
    a, b, c = _tap(window, ring, newest, tap), _tap(window, ring, newest, tap + 1), _tap(window, ring, newest, tap + 2)
    return a, b, c, _tap(window, ring, newest, tap + 3), _tap(window, ring, newest, tap + 4)


@helper
def _least_of_group(pool: Array, rows: Any, x: int, deep: bool) -> Any:
    one = lesser(load_key(pool, rows[0] + x, deep), load_key(pool, rows[1] + x, deep), deep)
    other = lesser(load_key(pool, rows[2] + x, deep), load_key(pool, rows[3] + x, deep), deep)
    return lesser(lesser(one, load_key(pool, rows[4] + x, deep), deep), other, deep)


@helper
def _make_row(window: Window, ring: Ring, newest: int, y: int, count: int, flip: int) -> None:
    pool, deep, last = ring.pool, is_deep(ring.lines), window.ends[0] - GROUP
    so_far = _place(window, ring, 0, len(window.steps) + 1, 0)
    for tap in range(0, last + 1, GROUP):
        rows = _group(window, ring, newest, tap)
        for x in range(window.across, window.across + count, LANES):
            key = _least_of_group(pool, rows, x, deep)
            if tap:
                key = lesser(key, load_key(pool, so_far + x, deep), deep)
            if tap < last:
                store_key(pool, so_far + x, key, deep)
                continue
            if bits(key[0] >= SKIPPED):
                key = _grown(window, ring, newest, y, x, key)
            write_samples(ring.lines, x - window.across, key, flip)


@kernel
def least_colours(source: Any, target: Any, order: Order, window: Window, ring: Ring, pure: Array, band: Any) -> None:
    """Make the rows `band` of three planes from three others, all of one size.

    `pure` is a bitmap seen as uint16. It gets the impulses that are pure white or black, and some stray
    bits to the right of the frame.
    """
    (top, bottom), width = band, source[0].shape[1]
    for start in range(0, width, ring.strip):
        count = min(ring.strip, width - start)
        padded = count + 2 * window.across
        ring.last_usable[:] = top - window.down - 1
        newest = 0
        for y in range(top - window.down, bottom + window.down):
            _read_row(source, y, start - window.across, padded, order, ring, newest * ring.pitch, pure)
            _extend_tables(window, ring, newest, padded)
            if y - window.down >= top:
                _make_row(window, ring, newest, y - window.down, count, order.flip)
                for channel in range(3):
                    copy_run(target[channel], (y - window.down, start), ring.lines, (channel, 0), count)
            newest = 0 if newest == 2 * window.down else newest + 1


@kernel
def repeat_samples(small: Array, large: Array, down: int, across: int) -> None:
    """Give each pixel the chroma sample that covers it. `down` and `across` are the shifts between the two sizes."""
    (height, width), step = large.shape, lanes(large)
    whole = width - width % (2 * step) if across == 1 else 0
    for y in range(height):
        row = min(y >> down, len(small) - 1)  # a field of interlaced video may lack its last row of chroma
        for x in range(0, whole, 2 * step):
            samples = load(small, (row, x >> 1))
            store(large, (y, x), _doubled(samples, samples))
        for x in range(whole, width):
            large[y, x] = small[row, x >> across]


@kernel
def pick_samples(large: Array, small: Array, down: int, across: int) -> None:
    """Keep the chroma of the first pixel of each block: a mean would be a new colour."""
    step = lanes(large)
    whole = large.shape[1] // (2 * step) * step if across == 1 else 0
    for y in range(len(small)):
        row = min(y << down, len(large) - 1)
        for x in range(0, whole, step):
            store(small, (y, x), _evens(load(large, (row, 2 * x)), load(large, (row, 2 * x + step))))
        for x in range(whole, small.shape[1]):
            small[y, x] = large[row, x << across]
