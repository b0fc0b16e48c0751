"""Steps over a 3×3 neighbourhood. Loads are aligned, and left and right neighbours come from register shifts."""

from typing import Any, NamedTuple

import numpy as np

from .cascade import BLOCK, cascade_step
from .jit import Array, helper
from .routines import Routine
from .rows import Job, row_step
from .simd import lanes, left_neighbours, load, right_neighbours, run_of, splat, store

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


def _sweep(cells: Neighbourhood, dilate: bool) -> Any:
    """The loop over one row. `out` may be the row `up`, and the pixel after each row's last must be neutral."""
    left_cells, centre_cells, right_cells, rank = cells
    best, worst = (max, min) if dilate else (min, max)
    of_the_middle_two = best if rank == 2 else worst
    neutral, symmetric = 0 if dilate else -1, left_cells == right_cells

    @helper
    def column(pool: Array, up: int, middle: int, down: int, chosen: int) -> Any:
        result = splat(neutral, pool)
        for cell, row in (UP, up), (MIDDLE, middle), (DOWN, down):
            if chosen & cell:
                result = best(result, load(pool, row))
        return result

    @helper
    def sweep(out: Array, width: int, pool: Array, up: int, middle: int, down: int) -> None:
        before, here = splat(neutral, pool), column(pool, up, middle, down, np.int64(right_cells))
        for x in range(0, width, lanes(pool)):
            ahead = x + lanes(pool)
            after = column(pool, up + ahead, middle + ahead, down + ahead, np.int64(right_cells))
            behind = here if symmetric else column(pool, up + x, middle + x, down + x, np.int64(left_cells))
            left, right = left_neighbours(before, behind), right_neighbours(here, after)
            if rank == 1:
                centre = column(pool, up + x, middle + x, down + x, np.int64(centre_cells & ~right_cells))
                result = best(best(left, right), best(centre, here) if centre_cells & right_cells else centre)
            else:
                # Of two sorted pairs, the middle two are the worse winner and the better loser.
                above, below = load(pool, up + x), load(pool, down + x)
                winner = worst(best(left, right), best(above, below))
                loser = best(worst(left, right), worst(above, below))
                result = best(here, of_the_middle_two(winner, loser))
            store(out, x, result)
            before, here = behind, after

    return sweep


class Routines(NamedTuple):
    for_rows: Routine
    for_cascade: Routine


def _routines(cells: Neighbourhood, dilate: bool) -> Routines:
    sweep, variant = _sweep(cells, dilate), "".join(map(str, (*cells, int(dilate))))

    def neighbours(out: Array, width: int, pool: Array, rows: Array, job: Job) -> None:
        sweep(out, width, pool, rows[0], rows[1], rows[2])

    def block(pool: Array, rows: Array, kept: int, width: int) -> None:
        up, middle = rows[kept], rows[kept + 1]
        for slot in range(BLOCK):
            down = rows[slot]
            sweep(run_of(pool, up, width + lanes(pool)), width, pool, up, middle, down)
            rows[slot], up, middle = up, middle, down
        rows[kept], rows[kept + 1] = up, middle

    return Routines(row_step(neighbours, variant), cascade_step(block, variant))


NEIGHBOURS = {
    (cells, dilate): _routines(cells, dilate) for cells in (*FLAT, *SOFT.values()) for dilate in (False, True)
}
