"""Turns a schedule into the tables and memory that a kernel needs, and runs it over a plane in bands."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from ...core.picture import Layout, Plane
from ...core.workers import Workers
from ...jit.buffers import aligned_zeros, round_up
from ...jit.kernel import Kernel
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


class Program:
    """A schedule with the memory to run it on planes of one width and type."""

    _kernel: ClassVar[Kernel]

    def __init__(self, schedule: Schedule, width: int, layout: Layout) -> None:
        self.schedule, self._width, self._layout = schedule, width, layout
        self._tables = self._new_tables()
        self._memory: dict[int, tuple[Plane, ...]] = {}
        self._entry: Any = None

    def run(self, source: Plane, target: Plane, workers: Workers, supply: Supply | None = None) -> None:
        def band(worker: int, plane: int, top: int, bottom: int) -> None:
            if worker not in self._memory:
                self._memory[worker] = self._new_memory()
            for further in self._calls(worker, top, bottom, supply):
                arguments = source, target, self._tables, self._memory[worker], *further
                self._entry = self._entry or self._kernel.entry_point(arguments)
                self._entry(*arguments)

        workers.bands(band, [source.shape])

    def _new_tables(self) -> tuple[Any, ...]:
        raise NotImplementedError

    def _new_memory(self) -> tuple[Plane, ...]:
        """For one worker."""
        raise NotImplementedError

    def _calls(self, worker: int, top: int, bottom: int, supply: Supply | None) -> Iterable[tuple[Any, ...]]:
        """The kernel's last arguments, for each call that a band takes."""
        raise NotImplementedError


class RowProgram(Program):
    """Runs any schedule."""

    _kernel = rows.run_rows

    def __init__(self, schedule: Schedule, width: int, layout: Layout) -> None:
        super().__init__(schedule, width, layout)
        self._no_distances = rows.no_distances(layout.dtype)

    def _new_tables(self) -> tuple[Any, ...]:
        return _tables(self.schedule, self._layout)

    def _new_memory(self) -> tuple[Plane, ...]:
        tasks, ages = self.schedule.tasks, self.schedule.ages
        left, right = max(task.left for task in tasks), max(task.right for task in tasks)
        pool, places = _pool(sum(ages) + len(ages), left, self._width + right, self._layout.dtype)
        history = np.zeros((len(tasks) + 1) << max(ages).bit_length(), np.int64)
        return pool, places, np.empty_like(places), history, np.zeros(max(len(task.taps) for task in tasks), np.int64)

    def _calls(self, worker: int, top: int, bottom: int, supply: Supply | None) -> Iterable[tuple[Any, ...]]:
        # Lazily, since each slab of weights takes the memory of the last.
        slabs = supply(worker, top, bottom) if supply else [(self._no_distances, top, bottom)]
        return ((distances, (start, stop)) for distances, start, stop in slabs)


class CascadeProgram(Program):
    """Runs a straight sequence of 3×3 steps, none of which is nonlocal."""

    _kernel = cascade.run_cascade

    def _new_tables(self) -> tuple[Any, ...]:
        tasks, layout = self.schedule.tasks, self._layout
        routines = [task.step.in_cascade.address(layout.dtype) for task in tasks if task.step.in_cascade]
        neutrals = [_outside(task, layout.peak) for task in tasks[:-1]]
        return np.array(routines, np.int64), np.array(neutrals, np.int64)

    def _new_memory(self) -> tuple[Plane, ...]:
        return _pool(cascade.BLOCK + 2 * (len(self.schedule.tasks) - 1), 0, self._width, self._layout.dtype)

    def _calls(self, worker: int, top: int, bottom: int, supply: Supply | None) -> Iterable[tuple[Any, ...]]:
        return [((top, bottom),)]


def program_for(schedule: Schedule, width: int, layout: Layout) -> Program:
    return (CascadeProgram if schedule.is_cascade else RowProgram)(schedule, width, layout)
