"""Steps over a 3×3 neighbourhood. Loads are aligned, and left and right neighbours come from register shifts."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...jit.kernel import Array, helper
from ...jit.routines import Routine
from ...jit.simd import lanes, left_neighbours, load, right_neighbours, splat, store
from .cascade import cascade_step
from .rows import Job, row_step

UP, MIDDLE, DOWN = 1, 2, 4
ALL = UP | MIDDLE | DOWN


class Neighbourhood(NamedTuple):
    """The cells of each column. A `rank` above 1 is soft: the centre, and that rank of the cross's four arms."""

    left: int
    centre: int
    right: int
    rank: int = 1


CROSS = Neighbourhood(MIDDLE, ALL, MIDDLE)
FLAT = (
    CROSS,
    Neighbourhood(ALL, ALL, ALL),
    Neighbourhood(UP | DOWN, 0, UP | DOWN),
    Neighbourhood(MIDDLE, MIDDLE, MIDDLE),
    Neighbourhood(0, ALL, 0),
    Neighbourhood(UP, MIDDLE, DOWN),
    Neighbourhood(DOWN, MIDDLE, UP),
)
SOFT = {rank: CROSS._replace(rank=rank) for rank in (2, 3)}


def _arithmetic(cells: Neighbourhood, dilate: bool) -> Any:
    """`begin` and `advance` carry the left and right columns' extrema along a row. Rows come as three vectors."""
    left_cells, centre_cells, right_cells, rank = cells
    best, worst = (max, min) if dilate else (min, max)
    of_the_middle_two = best if rank == 2 else worst
    neutral = 0 if dilate else -1

    @helper
    def column(rows: Any, chosen: Any) -> Any:
        blank = splat(neutral, rows[0])
        ends = best(rows[0] if chosen & UP else blank, rows[2] if chosen & DOWN else blank)
        return best(ends, rows[1] if chosen & MIDDLE else blank)

    @helper
    def begin(rows: Any) -> Any:
        return splat(neutral, rows[0]), column(rows, np.int64(right_cells))

    @helper
    def advance(carried: Any, rows: Any, ahead: Any) -> Any:
        (before, here), after = carried, column(ahead, np.int64(right_cells))
        behind = here if left_cells == right_cells else column(rows, np.int64(left_cells))
        if not left_cells:
            return carried, column(rows, np.int64(centre_cells))
        left, right = left_neighbours(before, behind), right_neighbours(here, after)
        if rank == 1:
            centre = here if centre_cells == right_cells else column(rows, np.int64(centre_cells))
            return (behind, after), best(best(left, right), centre)
        # Of two sorted pairs, the middle two are the worse winner and the better loser.
        winner = worst(best(left, right), best(rows[0], rows[2]))
        loser = best(worst(left, right), worst(rows[0], rows[2]))
        return (behind, after), best(here, of_the_middle_two(winner, loser))

    return begin, advance


@helper
def _three(pool: Array, rows: Any, x: int) -> Any:
    return load(pool, rows[0] + x), load(pool, rows[1] + x), load(pool, rows[2] + x)


class Routines(NamedTuple):
    """Both need the pixel after each row's last to be neutral."""

    for_rows: Routine
    for_cascade: Routine


def _routines(cells: Neighbourhood, dilate: bool) -> Routines:
    begin, advance = _arithmetic(cells, dilate)

    def neighbours(out: Array, width: int, pool: Array, rows: Array, job: Job) -> None:
        around = rows[0], rows[1], rows[2]
        carried = begin(_three(pool, around, 0))
        for x in range(0, width, lanes(pool)):
            carried, result = advance(carried, _three(pool, around, x), _three(pool, around, x + lanes(pool)))
            store(out, x, result)

    def two_rows(upper_out: Array, lower_out: Array, width: int, pool: Array, rows: Any) -> None:
        a, b, c, d = rows
        upper, lower = begin(_three(pool, (a, b, c), 0)), begin(_three(pool, (b, c, d), 0))
        second, third = load(pool, b), load(pool, c)
        for x in range(0, width, lanes(pool)):
            above, below = _three(pool, (a, b, c), x + lanes(pool)), _three(pool, (b, c, d), x + lanes(pool))
            upper, upper_result = advance(upper, (load(pool, a + x), second, third), above)
            lower, lower_result = advance(lower, (second, third, load(pool, d + x)), below)
            second, third = above[1], above[2]
            store(upper_out, x, upper_result)
            store(lower_out, x, lower_result)

    variant = "".join(map(str, (*cells, int(dilate))))
    return Routines(row_step(neighbours, variant), cascade_step(two_rows, variant))


NEIGHBOURS = {key: _routines(*key) for key in product((*FLAT, *SOFT.values()), (False, True))}
