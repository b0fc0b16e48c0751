"""Colours as integers that sort in the colour order, sixteen pixels at a time.

A key is a pair of int64 vectors, compared first by the first. The pixel's own samples ride in its low bits, so that
the least key gives back a colour of the input with no conversion. At 8 bits all of it fits the first vector, and the
compiler drops the second: `deep` is a constant wherever it is passed.
"""

from typing import Any, NamedTuple

import numpy as np

from .jit import Array, helper
from .simd import convert, lanes, load16, multiply_add, select, splat, store

LANES = 16
SKIPPED = 1 << 62
"""Keys from here up are those of impulses, which still hold their samples, and of pixels outside the frame."""
OUTSIDE = (1 << 63) - 1
_HALF_UP = 0.5 + 1e-7  # at 8 bits the distance is a multiple of 1e-6, so this rounds its ties alike on every CPU


class Order(NamedTuple):
    to_rgb: Array
    """For red, green and blue: the weights of the three samples, and a constant. Empty if the samples are RGB."""
    by_hsv: bool
    peak: int
    salt: int
    pepper: int
    """A pixel with a channel at either level is passed over. -1 marks none."""
    flip: int
    """-1 to reverse the order, else 0."""


@helper
def is_deep(samples: Array) -> bool:
    return lanes(samples) < 64


@helper
def load_key(pool: Array, at: int, deep: bool) -> Any:
    """The second vectors of keys fill the second half of `pool`."""
    return load16(pool, at), load16(pool, at + (len(pool) >> 1) * deep)


@helper
def store_key(pool: Array, at: int, key: Any, deep: bool) -> None:
    store(pool, at, key[0])
    if deep:
        store(pool, at + (len(pool) >> 1), key[1])


@helper
def choose(mask: Any, yes: Any, no: Any) -> Any:
    return select(mask, yes[0], no[0]), select(mask, yes[1], no[1])


@helper
def lesser(a: Any, b: Any, deep: bool) -> Any:
    if deep:
        return choose((a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1])), a, b)
    return min(a[0], b[0]), a[1]


@helper
def _channel(samples: Any, order: Order, row: int) -> Any:
    y, u, v = convert(samples[0], np.float32), convert(samples[1], np.float32), convert(samples[2], np.float32)
    weights = order.to_rgb
    level = y * weights[row] + u * weights[row + 1] + v * weights[row + 2] + (weights[row + 3] + np.float32(0.5))
    return min(max(convert(level, np.int32), 0), order.peak)


@helper
def _add_square(total: Any, channel: Any, weight: float) -> Any:
    gap = multiply_add(convert(channel, np.float64), weight, -255.0)
    return multiply_add(gap, gap, total)


@helper
def _rank_by_distance(red: Any, green: Any, blue: Any, peak: int, size: int) -> Any:
    """Yin's rounded distance from white, the farthest first. Ties go by red, green, and then the samples."""
    unit = 255 / peak
    distance = _add_square(
        _add_square(_add_square(_HALF_UP, red, 0.299 * unit), green, 0.587 * unit), blue, 0.114 * unit
    )
    nearness = 3 * 255 * 255 - convert(distance, np.int32)
    return (convert(nearness, np.int64) << 2 * size) | convert(convert((red << size) | green, np.uint32), np.int64)


@helper
def _rank_by_hsv(red: Any, green: Any, blue: Any, value: Any, chroma: Any, size: int) -> Any:
    """At one value, saturation sorts as the chroma does; and at one chroma, hue sorts as hue × chroma does."""
    hue = select(value == green, 2 * chroma + blue - red, 4 * chroma + red - green)
    hue = select(value == red, select(green < blue, 6 * chroma, 0) + green - blue, hue)
    return (convert(convert((value << size) | chroma, np.uint32), np.int64) << size + 3) | convert(hue, np.int64)


@helper
def read_keys(lines: Array, x: int, order: Order) -> Any:
    """The keys of three rows of samples from `x` on, and a mask of the impulses that are pure white or black."""
    deep = is_deep(lines)
    size = 16 if deep else 8
    first, second = convert(load16(lines, (0, x)), np.int32), convert(load16(lines, (1, x)), np.int32)
    red, green, blue = samples = first, second, convert(load16(lines, (2, x)), np.int32)
    if len(order.to_rgb):
        red, green, blue = _channel(samples, order, 0), _channel(samples, order, 4), _channel(samples, order, 8)
    least, most = min(red, min(green, blue)), max(red, max(green, blue))
    if order.by_hsv:
        rank = _rank_by_hsv(red, green, blue, most, most - least, size)
    else:
        rank = _rank_by_distance(red, green, blue, order.peak, size)
    if deep:
        low = (convert(first, np.int64) << 32) | convert(convert((second << 16) | samples[2], np.uint32), np.int64)
    else:
        low = convert((first << 16) | (second << 8) | samples[2], np.int64)
        rank = (rank << 24) | low
    impulse = (most == order.salt) | (least == order.pepper)
    high = select(impulse, (low ^ (order.flip & (SKIPPED // 2 - 1))) | SKIPPED, rank ^ order.flip)
    return (high, low ^ order.flip), (least == order.salt) | (most == order.pepper)


@helper
def write_samples(lines: Array, x: int, key: Any, flip: int) -> None:
    size = 16 if is_deep(lines) else 8
    samples = (key[1] if is_deep(lines) else key[0]) ^ flip
    store(lines, (0, x), samples >> 2 * size)
    store(lines, (1, x), samples >> size)
    store(lines, (2, x), samples)


@helper
def mark_outside(pool: Array, start: int, stop: int) -> None:
    """It may run a vector past `stop`."""
    for at in range(start, stop, LANES):
        store(pool, at, splat(OUTSIDE, load16(pool, 0)))
