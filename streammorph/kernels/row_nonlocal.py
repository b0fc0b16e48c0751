"""Row steps under nonlocal weights.

`places` holds, for each tap, where its distances start in `distances`. A distance at the type's largest value
means that the pair is too unlike to matter, or not in the frame.
"""

import numpy as np

from .jit import Array, helper
from .simd import add_saturating, convert, lanes, load, load16, multiply_add, reinterpret, select, splat, store

_ONE = 127 << 23  # the bits of the float 1.0; each 1 << 23 less halves it
_HALVING = (1 << 23) / np.log(2)
_LARGEST_EXPONENT = 40.0


@helper
def least_raised(
    pool: Array, out: int, taps: Array, distances: Array, places: Array, count: int, width: int, flip: int
) -> None:
    """`min f(y) + p(x, y)`. The first tap is the pixel itself."""
    for x in range(0, width, lanes(pool)):
        result = load(pool, taps[0] + x)
        for tap in range(1, count):
            result = min(result, add_saturating(load(pool, taps[tap] + x), load(distances, places[tap] + x)))
        store(pool, out + x, result ^ flip)


@helper
def weighted_mean(
    pool: Array, out: int, taps: Array, distances: Array, places: Array, count: int, width: int, decay: float
) -> None:
    """The mean under weights `exp(−max(decay·p − 2, 0))`, with `exp` linear between powers of two."""
    decay = min(decay, _LARGEST_EXPONENT)
    slope, intercept = np.int32(decay * _HALVING), np.int32(_ONE + 2 * _HALVING)
    cutoff = np.int32(min(np.iinfo(distances.dtype).max, _LARGEST_EXPONENT / decay + 1))
    for x in range(0, width, 16):
        total = convert(load16(pool, taps[0] + x), np.float32)
        weights = splat(1, total)
        for tap in range(1, count):
            distance = convert(load16(distances, places[tap] + x), np.int32)
            exponential = reinterpret(min(intercept - distance * slope, _ONE), np.float32)
            weight = select(distance < cutoff, exponential, 0)
            total = multiply_add(weight, convert(load16(pool, taps[tap] + x), np.float32), total)
            weights += weight
        store(pool, out + x, total / weights + 0.5)
