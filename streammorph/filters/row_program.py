"""Schedules a graph of steps as a row program, and runs it over a plane in bands and strips."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..frame import Plane
from ..kernels import rows
from ..kernels.buffers import aligned_zeros, round_up
from ..kernels.simd import VECTOR_BYTES
from .steps import Step, in_order
from .workers import Workers

STRIP_BYTES = 1400  # narrow enough that the rows of eight steps stay in a 32 KB cache
MAX_STRIP_OVERLAP = 32


@dataclass
class _Demand:
    """The part of a step's result that is needed, relative to the output's rows and columns."""

    first: int
    lead: int
    extra: int = 0
    across: int = 0
    beyond: bool = False


def _demands(order: list[Step]) -> dict[Step, _Demand]:
    demands = {order[-1]: _Demand(0, 0)}
    for step in reversed(order):
        own = demands[step]
        reach = step.argument if step.action == rows.PAD else int(step.action == rows.NEIGHBOURS)
        for tap in step.taps:
            demand = demands.setdefault(tap.step, _Demand(own.first + tap.dy, own.lead + tap.dy))
            demand.first, demand.lead = min(demand.first, own.first + tap.dy), max(demand.lead, own.lead + tap.dy)
            demand.across = max(demand.across, own.across + reach)
            if step.action >= rows.LEAST:
                demand.extra, demand.beyond = max(demand.extra, own.extra + tap.dx), True
    return demands


def _table(lines: list[tuple[int, ...]], columns: int) -> Plane:
    return np.array(lines, np.int64).reshape(-1, columns)


class Schedule:
    """When each step makes which row, and when that row's memory is free again."""

    def __init__(self, output: Step, peak: int) -> None:
        order = in_order(output)
        demands = _demands(order)
        number = {step: index for index, step in enumerate(order)}
        taps: list[tuple[int, ...]] = []
        starts = [0]
        last_use: dict[int, tuple[int, int]] = {}
        for index, step in enumerate(order):
            for tap in step.taps:
                maker, age = number[tap.step], demands[tap.step].lead - demands[step].lead - tap.dy
                taps.append((maker, age, tap.dy, tap.dx, tap.detail))
                last_use[maker] = max(last_use.get(maker, (0, 0)), (age, index))
            starts.append(len(taps))
        freed_by = defaultdict(list)
        for maker, (age, index) in last_use.items():
            freed_by[index].append((maker, age))
        steps: list[tuple[int, ...]] = []
        frees: list[tuple[int, ...]] = []
        for index, step in enumerate(order):
            need = demands[step]
            timing = need.lead, need.first, need.extra, need.beyond
            steps.append((step.action, step.argument, step.dilate, *timing, starts[index], len(frees)))
            frees += freed_by[index]
        steps.append((0,) * rows.TAPS + (len(taps), len(frees)))
        self.program = rows.Program(
            _table(steps, rows.STEP_COLUMNS),
            _table(taps, rows.TAP_COLUMNS),
            _table(frees, 2),
            delay=max(need.lead - need.first for need in demands.values()),
            margin=max((step.argument for step in order if step.action == rows.PAD), default=0),
            peak=peak,
        )
        self.ages = [age for age, _ in last_use.values()]
        self.across = demands[order[0]].across
        self.most_taps = max(len(step.taps) for step in order)
        self.nonlocal_steps = sum(step.action >= rows.NONLOCAL for step in order)


def _strips(width: int, overlap: int, dtype: np.dtype) -> Plane:
    """Columns to read and to write. A strip's edge is treated as the frame's, and the columns that it spoils overlap."""
    count = 1 if overlap > MAX_STRIP_OVERLAP else -(-width * dtype.itemsize // STRIP_BYTES)
    spans = pairwise(width * index // count for index in range(count + 1))
    return _table([(max(start - overlap, 0), min(stop + overlap, width), start, stop) for start, stop in spans], 4)


class RowProgram:
    """A schedule with the memory to run it on planes of one width and type."""

    def __init__(self, schedule: Schedule, width: int, dtype: np.dtype) -> None:
        self.schedule, self._dtype = schedule, dtype
        self._strips = _strips(width, schedule.across, dtype)
        self._scratch: dict[int, rows.Scratch] = {}
        self._no_distances = rows.Distances(np.zeros(0, dtype), 0, 0, 0, 0.0)

    def run(self, source: Plane, target: Plane, workers: Workers, distances: rows.Distances | None = None) -> None:
        def band(worker: int, top: int, bottom: int) -> None:
            if worker not in self._scratch:
                self._scratch[worker] = self._new_scratch()
            arguments = self.schedule.program, self._scratch[worker], distances or self._no_distances, self._strips
            rows.run_rows(source, target, *arguments, (top, bottom))

        workers.bands(band, source.shape)

    def _new_scratch(self) -> rows.Scratch:
        schedule, lanes = self.schedule, VECTOR_BYTES // self._dtype.itemsize
        widest = int((self._strips[:, 1] - self._strips[:, 0]).max()) + 2 * schedule.program.margin
        # Steps run up to two vectors past a row's end. An odd number of cache lines spreads rows over the cache's sets.
        stride = round_up(widest + 2 * lanes, 2 * lanes) + lanes
        count = sum(schedule.ages) + len(schedule.ages) + 1
        history = np.zeros((len(schedule.program.steps), 1 << max(schedule.ages, default=0).bit_length()), np.int64)
        pool = aligned_zeros(((rows.CONSTANT_ROWS + count + 1) * stride,), self._dtype)
        by_tap = (np.zeros(schedule.most_taps, np.int64) for _ in range(3))
        return rows.Scratch(pool, stride, history, np.zeros(count, np.int64), *by_tap)
