"""Runs a straight sequence of 3×3 steps, the commonest kind of chain, with next to no bookkeeping.

A block of rows at a time passes through every step. Each step keeps its last two rows of input, and writes its result
over the older one, so that the rows at work stay in the first-level cache.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...jit.kernel import Array, kernel
from ...jit.routines import Routine, call
from ...jit.simd import copy_run, lanes, run_of
from .rows import fetch_row, fill, prefetch_row

BLOCK = 4


def _example(dtype: Any) -> tuple[Any, ...]:
    row = np.zeros(0, dtype)
    return row, row, 0, row, (0, 0, 0, 0)


def cascade_step(function: Callable[..., None], variant: str) -> Routine:
    """A step is `function(upper_out, lower_out, width, pool, rows)`: two rows from four, perhaps over the first two."""
    return Routine(function, _example, variant)


@kernel
def run_cascade(source: Array, target: Array, program: Any, memory: Any, band: Any) -> None:
    """Make the rows `band` of `target`.

    `rows` holds where in `pool` each row starts: first the block, then two for each step. It is left in another order.
    """
    (routines, neutrals), (pool, rows), (top, bottom) = program, memory, band
    (height, width), count = source.shape, len(routines)
    for first in range(top - count, bottom + count, BLOCK):
        done = first - count
        direct = width % lanes(pool) == 0 and top <= done <= bottom - BLOCK
        for slot in range(max(-first, 0), min(BLOCK, height - first)):
            fetch_row(source, first + slot, pool, rows[slot])
        for step in range(count):
            for slot in range(BLOCK):
                inside = 0 <= first + slot - step < height
                fill(pool, rows[slot] + width * inside, rows[slot] + width + 1, neutrals[step])
            # The next block's rows are asked for a few at a time, and arrive while the steps compute.
            for turn in range(step, 2 * BLOCK, count):
                prefetch_row(target if turn % 2 else source, first + BLOCK + turn // 2 - turn % 2 * count)
            kept = BLOCK + 2 * step
            for slot in range(0, BLOCK, 2):
                a, b, c, d = rows[kept], rows[kept + 1], rows[slot], rows[slot + 1]
                if direct and step == count - 1:
                    upper, lower = run_of(target, (done + slot, 0), width), run_of(target, (done + slot + 1, 0), width)
                else:
                    upper, lower = run_of(pool, a, width + lanes(pool)), run_of(pool, b, width + lanes(pool))
                call(routines[step], (upper, lower, width, pool, (a, b, c, d)))
                rows[slot], rows[slot + 1], rows[kept], rows[kept + 1] = a, b, c, d
        if not direct:
            for y in range(max(done, top), min(done + BLOCK, bottom)):
                copy_run(target, (y, 0), pool, rows[y - done], width)
