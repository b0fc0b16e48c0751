"""Ordered dither. Noise hides the steps of a smooth gradient, and without it they would show as rings."""

from typing import Any

import numpy as np

from ..jit.kernel import Array, helper
from ..jit.simd import add_saturating, permutation, select, subtract_saturating

SIDE = 8
_MOST = 7 / 16  # of a step, so that a sample that hardly moved still rounds to what it was


def _swapping(bit: int) -> Any:
    return permutation(lambda count: [lane ^ bit for lane in range(count)])


_pairs, _twos, _fours = map(_swapping, (1, 2, 4))


def bayer_offsets(step: int) -> Array:
    """SIDE rows of 32, for samples that will be rounded to multiples of `step`."""
    ranks = np.zeros((1, 1))
    while len(ranks) < SIDE:
        ranks = np.block([[4 * ranks, 4 * ranks + 2], [4 * ranks + 3, 4 * ranks + 1]])
    offsets = ((ranks + 0.5) / SIDE**2 - 0.5).clip(-_MOST, _MOST)
    return np.tile(np.rint(offsets * step).astype(np.int16), 32 // SIDE)


@helper
def _difference(a: Array, b: Array) -> Array:
    return max(subtract_saturating(a, b), subtract_saturating(b, a))


@helper
def dithered(result: Array, original: Array, offsets: Array, step: int) -> Array:
    """Only where the result is smooth, and where plain rounding would not give a run of four samples back."""
    moved = _difference(result, original)
    moved = max(moved, _pairs(moved, moved))
    is_wanted = (max(moved, _twos(moved, moved)) >= step // 2) & (_difference(result, _fours(result, result)) < step)
    return add_saturating(result, select(is_wanted, offsets, 0))
