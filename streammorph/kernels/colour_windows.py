"""The least colour under a window. Rows of keys pass through a ring, so that no plane of them is ever stored.

Table 0 holds the keys. Each further table holds the least of a larger block, of which a cell is the bottom left corner.
"""

from typing import Any, NamedTuple

from .bitmaps import MARGIN
from .colour_keys import (
    LANES,
    OUTSIDE,
    SKIPPED,
    Order,
    choose,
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

_doubled = permutation(lambda count: [lane // 2 for lane in range(2 * count)])
_evens = permutation(lambda count: range(0, 2 * count, 2))


class Window(NamedTuple):
    steps: Array
    """For each table but the first, the rows up and the columns right by which it widens the one before."""
    taps: Array
    """Rows of (table, rows above the newest, columns right of the pixel)."""
    ends: Array
    """Where the footprint's taps end, and where those of each growth do."""
    down: int
    across: int
    """The reach of the largest window. `across` is a multiple of `LANES`."""


class Ring(NamedTuple):
    pool: Array
    """For each table, `2 × down + 1` rows of keys."""
    pitch: int
    strip: int
    """The columns that are made at a time."""
    lines: Array
    places: Array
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
    for x in range(start, stop, LANES):
        key, all_channels = read_keys(lines, x - start, order)
        store_key(pool, row + x - left, key, is_deep(lines))
        pure[y + 1, 4 * MARGIN + (x >> 4)] = bits(all_channels)
        if bits(key[0] < SKIPPED):
            ring.last_usable[(x - left) >> 4] = y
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
def _make_row(window: Window, ring: Ring, newest: int, y: int, count: int, flip: int) -> None:
    pool, places, deep, taps = ring.pool, ring.places, is_deep(ring.lines), window.ends[0]
    for tap in range(taps):
        places[tap] = _tap(window, ring, newest, tap) + window.across
    for x in range(0, count, LANES):
        key = load_key(pool, places[0] + x, deep)
        for tap in range(1, taps):
            key = lesser(key, load_key(pool, places[tap] + x, deep), deep)
        if bits(key[0] >= SKIPPED):
            key = _grown(window, ring, newest, y, x + window.across, key)
        write_samples(ring.lines, x, key, flip)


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
