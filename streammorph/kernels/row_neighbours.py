"""Row steps over a 3×3 neighbourhood. Loads are aligned, and left and right neighbours come from register shifts.

`pool` holds rows end to end, and a row is named by its first index. `kind` and `dilate` are constants at each call,
so that every combination compiles to a loop of its own.
"""

from typing import Any

from .jit import Array, helper
from .simd import lanes, left_neighbours, load, right_neighbours, splat, store

CROSS, CORNERS, SQUARE, SECOND_OF_CROSS, THIRD_OF_CROSS = range(5)


@helper
def _best(a: Any, b: Any, dilate: bool) -> Any:
    return max(a, b) if dilate else min(a, b)


@helper
def _column(pool: Array, up: int, middle: int, down: int, kind: int, dilate: bool) -> Any:
    """What a column gives to the pixels on its left and right."""
    if kind == CORNERS:
        return _best(load(pool, up), load(pool, down), dilate)
    if kind == SQUARE:
        return _best(_best(load(pool, up), load(pool, down), dilate), load(pool, middle), dilate)
    return load(pool, middle)


@helper
def _combine(left: Any, here: Any, right: Any, up: Any, down: Any, kind: int, dilate: bool) -> Any:
    sides = _best(left, right, dilate)
    if kind == CORNERS:
        return sides
    if kind == SQUARE:
        return _best(sides, here, dilate)
    ends = _best(up, down, dilate)
    if kind == CROSS:
        return _best(_best(here, ends, dilate), sides, dilate)
    # Of two sorted pairs, the middle two are the worse winner and the better loser.
    winner = _best(sides, ends, not dilate)
    loser = _best(_best(left, right, not dilate), _best(up, down, not dilate), dilate)
    return _best(here, _best(winner, loser, dilate == (kind == SECOND_OF_CROSS)), dilate)


@helper
def _sweep(pool: Array, out: int, rows: Any, width: int, neutral: int, kind: int, dilate: bool) -> None:
    up, middle, down = rows
    before = splat(neutral, pool)
    here = _column(pool, up, middle, down, kind, dilate)
    for x in range(0, width, lanes(pool)):
        ahead = x + lanes(pool)
        after = _column(pool, up + ahead, middle + ahead, down + ahead, kind, dilate)
        left, right = left_neighbours(before, here), right_neighbours(here, after)
        store(pool, out + x, _combine(left, here, right, load(pool, up + x), load(pool, down + x), kind, dilate))
        before, here = here, after


@helper
def neighbours(pool: Array, out: int, rows: Any, width: int, neutral: int, kind: int, dilate: bool) -> None:
    """One row of an erosion or dilation, from the three `rows` around it."""
    up, middle, down = rows
    pool[up + width] = pool[middle + width] = pool[down + width] = neutral
    if kind == CROSS:
        _sweep(pool, out, rows, width, neutral, CROSS, dilate)
    elif kind == CORNERS:
        _sweep(pool, out, rows, width, neutral, CORNERS, dilate)
    elif kind == SQUARE:
        _sweep(pool, out, rows, width, neutral, SQUARE, dilate)
    elif kind == SECOND_OF_CROSS:
        _sweep(pool, out, rows, width, neutral, SECOND_OF_CROSS, dilate)
    else:
        _sweep(pool, out, rows, width, neutral, THIRD_OF_CROSS, dilate)
