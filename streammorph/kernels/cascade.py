"""Runs a straight sequence of 3×3 steps, the commonest kind of chain, with next to no bookkeeping.

A block of rows at a time passes through every step. Each step keeps its last two rows of input, and writes its result
over the older one, so that the rows at work stay in the first-level cache.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .jit import Array, kernel
from .routines import Routine, call
from .rows import fetch_row, fill, prefetch_row
from .simd import copy_run

BLOCK = 4


def _example(dtype: Any) -> tuple[Any, ...]:
    return np.zeros(0, dtype), np.zeros(0, np.int64), 0, 0


def cascade_step(function: Callable[..., None], variant: str) -> Routine:
    """A step is `function(pool, rows, kept, width)`. It replaces the block, and its own two rows at `rows[kept]`."""
    return Routine(function, _example, variant)


@kernel
def run_cascade(source: Array, target: Array, program: Any, memory: Any, band: Any) -> None:
    """Make the rows `band` of `target`.

    `rows` holds where in `pool` each row starts: first the block, then two for each step. It is left in another order.
    """
    (routines, neutrals), (pool, rows), (top, bottom) = program, memory, band
    (height, width), count = source.shape, len(routines)
    for first in range(top - count, bottom + count, BLOCK):
        for slot in range(max(-first, 0), min(BLOCK, height - first)):
            fetch_row(source, first + slot, pool, rows[slot])
        for step in range(count):
            for slot in range(BLOCK):
                inside = 0 <= first + slot - step < height
                fill(pool, rows[slot] + width * inside, rows[slot] + width + 1, neutrals[step])
            # The next block's rows are asked for a few at a time, and arrive while the steps compute.
            for turn in range(step, 2 * BLOCK, count):
                prefetch_row(target if turn % 2 else source, first + BLOCK + turn // 2 - turn % 2 * count)
            call(routines[step], (pool, rows, BLOCK + 2 * step, width))
        for y in range(max(first - count, top), min(first - count + BLOCK, bottom)):
            copy_run(target, (y, 0), pool, rows[y + count - first], width)
