"""Steps under nonlocal weights.

The first tap is the pixel itself. The rest come in pairs, an offset and its opposite, which share a plane of distances:
that of a backward offset is the forward one of the other pixel. A distance at the type's largest value means that the
pair is too unlike to matter, or not in the frame.
"""

from typing import Any

import numpy as np

from .jit import Array, helper
from .routines import Routine
from .rows import Job, row_step
from .simd import (
    add_saturating,
    convert,
    lanes,
    load,
    load32,
    multiply_add,
    reinterpret,
    select,
    splat,
    store,
    subtract_saturating,
)

_ONE = 127 << 23  # the bits of the float 1.0; each 1 << 23 less halves it
_HALVING = (1 << 23) / np.log(2)
_LARGEST_EXPONENT = 40.0


@helper
def _places(job: Job, tap: int) -> tuple[int, int]:
    """Where the distances of a pair of taps start."""
    distances, offset = job.distances, job.taps[np.uint64(tap)]
    forward = distances.origin + job.y * distances.row + offset.detail * distances.plane
    return forward, forward - offset.dy * distances.row - offset.dx


def _extremum(best: Any, handicap: Any) -> Routine:
    def nonlocal_extremum(out: Array, width: int, pool: Array, rows: Array, job: Job) -> None:
        """`min f(y) + p(x, y)`, or its dual. Two pairs at a time: every window has an even number."""
        values = job.distances.values
        for tap in range(1, len(rows), 4):
            (p, q), (r, s) = _places(job, tap), _places(job, tap + 2)
            own, a, b, c, d = rows[0], rows[tap], rows[tap + 1], rows[tap + 2], rows[tap + 3]
            for x in range(0, width, lanes(pool)):
                first = best(
                    handicap(load(pool, a + x), load(values, p + x)), handicap(load(pool, b + x), load(values, q + x))
                )
                second = best(
                    handicap(load(pool, c + x), load(values, r + x)), handicap(load(pool, d + x), load(values, s + x))
                )
                store(out, x, best(load(pool, own + x) if tap == 1 else load(out, x), best(first, second)))

    return row_step(nonlocal_extremum, f"_{best.__name__}")


NONLOCAL_EXTREMUM = {False: _extremum(min, add_saturating), True: _extremum(max, subtract_saturating)}


@row_step
def weighted_mean(out: Array, width: int, pool: Array, rows: Array, job: Job) -> None:
    """The mean under weights `exp(−max(decay·p − 2, 0))`, with `exp` linear between powers of two."""
    values, decay = job.distances.values, min(job.distances.decay, _LARGEST_EXPONENT)
    slope, intercept = np.int32(decay * _HALVING), np.int32(_ONE + 2 * _HALVING)
    cutoff = np.int32(min(np.iinfo(values.dtype).max, _LARGEST_EXPONENT / decay + 1))
    for x in range(0, width, 32):
        total = convert(load32(pool, rows[0] + x), np.float32)
        weights = splat(1, total)
        for pair in range(len(rows) // 2):
            tap = 2 * pair + 1
            forward, backward = _places(job, tap)
            for row, place in (rows[np.uint64(tap)], forward), (rows[np.uint64(tap + 1)], backward):
                distance = convert(load32(values, place + x), np.int32)
                exponential = select(distance < cutoff, min(intercept - distance * slope, _ONE), 0)
                weight = reinterpret(exponential, np.float32)
                total = multiply_add(weight, convert(load32(pool, row + x), np.float32), total)
                weights += weight
        store(out, x, total / weights + 0.5)
