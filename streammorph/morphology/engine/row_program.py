"""Turns a schedule into the tables and memory that a kernel needs, and runs it over a plane in bands."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...core.picture import Layout, Plane
from ...core.workers import Workers
from ...jit.buffers import aligned_zeros, round_up
from ...jit.simd import VECTOR_BYTES
from . import cascade, rows
from .nonlocal_weights import Supply
from .schedule import Schedule, Task


def _outside(task: Task, peak: int) -> int:
    if task.amid_zeros is not None:
        return 0 if task.amid_zeros else peak
    return rows.COMPUTED if task.step.outside == "computed" else rows.UNUSED


@lru_cache(maxsize=64)
def _tables(schedule: Schedule, layout: Layout) -> tuple[Any, ...]:
    steps: list[tuple[int, ...]] = []
    taps: list[tuple[int, ...]] = []
    frees: list[tuple[int, ...]] = []
    for task in schedule.tasks:
        step = task.step
        work = step.routine.address(layout.dtype) if step.routine else 0, step.argument, layout.peak * step.dilate
        extent = task.lead, task.first, round_up(task.left, VECTOR_BYTES // layout.dtype.itemsize), task.right
        steps.append((*work, *extent, _outside(task, layout.peak), len(taps), len(frees)))
        taps += [(maker.index, task.age(maker, tap), tap.dy, tap.dx, tap.detail) for maker, tap in task.taps]
        frees += [(maker.index, age, 0, 0, 0) for maker, age in task.frees]
    steps.append((0,) * (len(steps[0]) - 2) + (len(taps), len(frees)))
    return np.array(steps, rows.STEP), np.array(taps, rows.TAP), np.array(frees, rows.TAP), schedule.delay, layout.peak


def _pool(count: int, left: int, right: int, dtype: np.dtype[Any]) -> tuple[Plane, Plane]:
    """Memory for rows that reach so far from their first pixel, and the place of each."""
    lanes = VECTOR_BYTES // dtype.itemsize
    # Steps run up to a vector past either end. An odd number of cache lines spreads rows over the cache's sets.
    left = round_up(left, lanes)
    stride = round_up(left + right + lanes, 2 * lanes) + lanes
    return aligned_zeros((count * stride + 2 * lanes,), dtype), lanes + left + stride * np.arange(count, dtype=np.int64)


class RowProgram:
    """A schedule with the memory to run it on planes of one width and type."""

    def __init__(self, schedule: Schedule, width: int, layout: Layout) -> None:
        self.schedule, self._width, self._layout = schedule, width, layout
        self._memory: dict[int, tuple[Plane, ...]] = {}
        self._no_distances = rows.no_distances(layout.dtype)
        self._entry: Any = None
        if schedule.is_cascade:
            tasks = schedule.tasks
            routines = [task.step.in_cascade.address(layout.dtype) for task in tasks if task.step.in_cascade]
            neutrals = [_outside(task, layout.peak) for task in tasks[:-1]]
            self._tables: tuple[Any, ...] = np.array(routines, np.int64), np.array(neutrals, np.int64)
        else:
            self._tables = _tables(schedule, layout)

    def run(self, source: Plane, target: Plane, workers: Workers, supply: Supply | None = None) -> None:
        kernel = cascade.run_cascade if self.schedule.is_cascade else rows.run_rows

        def band(worker: int, plane: int, top: int, bottom: int) -> None:
            if worker not in self._memory:
                self._memory[worker] = self._new_memory()
            parts = supply(worker, top, bottom) if supply else [(self._no_distances, top, bottom)]
            for distances, start, stop in parts:
                further = () if self.schedule.is_cascade else (distances,)
                arguments = source, target, self._tables, self._memory[worker], *further, (start, stop)
                self._entry = self._entry or kernel.entry_point(arguments)
                self._entry(*arguments)

        workers.bands(band, [source.shape])

    def _new_memory(self) -> tuple[Plane, ...]:
        tasks, ages, dtype = self.schedule.tasks, self.schedule.ages, self._layout.dtype
        if self.schedule.is_cascade:
            return _pool(cascade.BLOCK + 2 * (len(tasks) - 1), 0, self._width, dtype)
        left, right = max(task.left for task in tasks), max(task.right for task in tasks)
        pool, places = _pool(sum(ages) + len(ages), left, self._width + right, dtype)
        history = np.zeros((len(tasks) + 1) << max(ages).bit_length(), np.int64)
        return pool, places, np.empty_like(places), history, np.zeros(max(len(task.taps) for task in tasks), np.int64)
