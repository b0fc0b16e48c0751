"""The mean under nonlocal weights `exp(−max(decay·p − 2, 0))`, with taps as in `row_nonlocal`.

`exp` is linear between powers of two, so that a weight is one multiplication on the bits of a float.
"""

from typing import Any

import numpy as np

from ...jit.kernel import Array, helper
from ...jit.simd import convert, load, load32, multiply_add, reinterpret, select, splat, store, subtract_saturating
from .row_nonlocal import pair_of
from .rows import Job, row_step

_ONE = 127 << 23  # the bits of the float 1.0; each 1 << 23 less halves it
_HALVING = (1 << 23) / np.log(2)
_LARGEST_EXPONENT = 40.0
WORD_HALVING = _HALVING / (1 << 16)
MIN_WORD_DECAY = 0.07  # from here on, the largest distance gives a weight too small to matter
_BIAS, _BIAS_BITS = 32768, 0x47000000  # in this float, the second byte counts in ones


@helper
def _in_floats(out: Array, width: int, pool: Array, rows: Array, job: Job, decay: float) -> None:
    values = job.distances.values
    slope, intercept = np.int32(decay * _HALVING), np.int32(_ONE + 2 * _HALVING)
    cutoff = np.int32(min(np.iinfo(values.dtype).max, _LARGEST_EXPONENT / decay + 1))
    for x in range(0, width, 32):
        total = convert(load32(pool, rows[0] + x), np.float32)
        weights = splat(1, total)
        for pair in range(len(rows) // 2):
            for row, place in pair_of(rows, job, pair):
                distance = convert(load32(values, place + x), np.int32)
                exponential = select(distance < cutoff, min(intercept - distance * slope, _ONE), 0)
                weight = reinterpret(exponential, np.float32)
                total = multiply_add(weight, convert(load32(pool, row + x), np.float32), total)
                weights += weight
        store(out, x, total / weights + 0.5)


@helper
def _biased(pixels: Any) -> Any:
    return reinterpret(pixels & 0xFF00 | _BIAS_BITS, np.float32)


@helper
def _add_columns(sums: Any, distances: Any, slope: int, pixels: Any, further: Any) -> Any:
    """Words of distances are two columns of each four: one is the second byte of `pixels`, the other of `further`."""
    upper_halves = min(subtract_saturating(int(_ONE + 2 * _HALVING) >> 16, distances * slope), _ONE >> 16)
    both = reinterpret(upper_halves, np.uint32)
    first, second = reinterpret(both << 16, np.float32), reinterpret(both & 0xFFFF0000, np.float32)
    totals = multiply_add(first, _biased(pixels), sums[0]), multiply_add(second, _biased(further), sums[1])
    return totals[0], totals[1], sums[2] + first, sums[3] + second


@helper
def _means(sums: Any) -> Any:
    first, second = sums[0] / sums[2] - (_BIAS - 0.5), sums[1] / sums[3] - (_BIAS - 0.5)
    return convert(first, np.uint32) | convert(second, np.uint32) << 16


@helper
def _in_words(out: Array, width: int, pool: Array, rows: Array, job: Job, decay: float) -> None:
    """For bytes. Weights are made as the upper halves of floats, and columns are taken apart by masks, not shuffles."""
    values, slope = job.distances.values, int(decay * WORD_HALVING + 0.5)
    cutoff = int(min(255, _LARGEST_EXPONENT / decay + 1))
    for x in range(0, width, 64):
        pixels = reinterpret(load(pool, rows[0] + x), np.uint32)
        one = splat(1, _biased(pixels))
        even = _biased(pixels << 8), _biased(pixels >> 8), one, one
        odd = _biased(pixels), _biased(pixels >> 16), one, one
        for pair in range(len(rows) // 2):
            for row, place in pair_of(rows, job, pair):
                distances = reinterpret(min(load(values, place + x), cutoff), np.uint16)
                pixels = reinterpret(load(pool, row + x), np.uint32)
                even = _add_columns(even, distances & 255, slope, pixels << 8, pixels >> 8)
                odd = _add_columns(odd, distances >> 8, slope, pixels, pixels >> 16)
        store(out, x, reinterpret(_means(even) | _means(odd) << 8, out))


@row_step
def weighted_mean(out: Array, width: int, pool: Array, rows: Array, job: Job) -> None:
    decay = min(job.distances.decay, _LARGEST_EXPONENT)
    if np.iinfo(pool.dtype).bits == 8 and decay >= MIN_WORD_DECAY:
        _in_words(out, width, pool, rows, job, decay)
    else:
        _in_floats(out, width, pool, rows, job, decay)
