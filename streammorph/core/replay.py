"""Runs a stage's kernels with no Python between them.

A stage makes the same calls on the same buffers for frame after frame. They are recorded once, for each worker, and
from then on the threads meet in machine code, where that costs a thousandth as much and needs no GIL.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ..jit.atomics import Locks
from ..jit.calls import Call, data_address, pack, recording
from ..jit.kernel import Array
from .replay_kernels import ASLEEP, FAILED, TAKEN, work
from .workers import Workers

MOST_WORKERS = 16  # the recording grows with their square

Task = list[list[Call]]
"""Its calls, as each worker would make them."""


class _Recorder:
    """Stands in for the threads. What is shared out becomes a phase of tasks, and so do the calls in between."""

    def __init__(self, count: int) -> None:
        self._count = count
        self.phases: list[list[Task]] = []

    def record(self, function: Callable[[], object], workers: Workers) -> None:
        recording.calls, workers.recorder = [], self.share
        try:
            function()
            self._end_serial_phase()
        finally:
            recording.calls = workers.recorder = None

    def share(self, job: Callable[..., object], tasks: Sequence[tuple[object, ...]]) -> None:
        self._end_serial_phase()
        phase: list[Task] = [[[] for _ in range(self._count)] for _ in tasks]
        for task, recorded in zip(tasks, phase, strict=True):
            for worker, recording.calls in enumerate(recorded):
                job(worker, *task)
        recording.calls = []
        self._add(phase)

    def _end_serial_phase(self) -> None:
        self._add([[list(recording.calls or ()) for _ in range(self._count)]])

    def _add(self, phase: list[Task]) -> None:
        phase = [task for task in phase if task[0]]
        if len(phase) == 1 and self.phases and len(self.phases[-1]) == 1:
            for calls, more in zip(self.phases[-1][0], phase[0], strict=True):
                calls += more
        elif phase:
            self.phases.append(phase)


class _Program:
    def __init__(self, phases: Sequence[Sequence[Task]], count: int, variables: Sequence[Array]) -> None:
        slots: list[int] = []
        arrays: list[tuple[Any, int]] = []
        calls: list[list[tuple[int, int]]] = [[] for _ in range(count)]
        tasks: list[tuple[int, int, int]] = []
        for phase in phases:
            needs = len(tasks)
            for task in phase:
                tasks.append((len(calls[0]), len(calls[0]) + len(task[0]), needs))
                for own, recorded in zip(calls, task, strict=True):
                    for address, arguments in recorded:
                        own.append((address, 8 * len(slots)))
                        pack(arguments, slots, arrays)
        self._slots, table = np.array(slots, np.int64), np.array(calls, np.int64).reshape(count, -1, 2)
        table[..., 1] += data_address(self._slots)
        places = [(number, at) for array, at in arrays for number, one in enumerate(variables) if array is one]
        self._sources = np.array([(2 * number, 2 * number + 1) for number, _ in places], np.intp)
        self._places = np.array([(at, at + 3) for _, at in places], np.intp)
        self._kept = [array for array, _ in arrays if not any(array is one for one in variables)], Locks(count)
        self._state = np.zeros(ASLEEP + count, np.int64)
        self._state[TAKEN] = len(tasks)
        locks = self._kept[1].addresses, Locks.acquire, Locks.release
        self._arguments = np.array([*tasks, (0, 0, len(tasks))], np.int64), table, self._state, locks
        self._work = work.entry_point((*self._arguments, 0))
        self._width = min(count, max(map(len, phases), default=1))

    def _help(self, worker: int) -> None:
        self._work(*self._arguments, worker)

    def run(self, workers: Workers, variables: Sequence[Array]) -> None:
        if variables:
            now = np.array([value for array in variables for value in (data_address(array), array.strides[0])])
            self._slots[self._places] = now[self._sources]
        workers.invite(self._help, self._width)
        self._work(*self._arguments, 0)
        if self._state[FAILED]:
            raise IndexError("a kernel went out of bounds")


class Replay:
    """The recordings of one stage, or of a part of it."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._programs: dict[Hashable, _Program] = {}

    def __call__(self, key: Hashable, function: Callable[[], object], variables: Sequence[Array] = ()) -> None:
        """Do what `function` does, which is to call kernels for no result, by itself or in bands, and nothing else.

        With the same `key` it must pass the same arguments, but for `variables`: planes whose memory changes.
        """
        if self._workers.recorder:
            function()
            return
        if (program := self._programs.get(key)) is None:
            recorder = _Recorder(count := min(self._workers.count, MOST_WORKERS))
            recorder.record(function, self._workers)
            program = self._programs[key] = _Program(recorder.phases, count, variables)
        program.run(self._workers, variables)
