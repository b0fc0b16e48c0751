"""Runs the sample-by-sample blend over a picture's planes."""

import numpy as np

from ...kernels.blend import blend_planes
from ...kernels.buffers import aligned_zeros
from ...kernels.fine_planes import CELL
from ..workers import Workers
from . import rules
from .bands import in_bands
from .blocks import Task


class Blender:
    """Takes the tasks that a merging `BlockFilter` would."""

    def __init__(self, width: int, workers: Workers) -> None:
        self._workers = workers
        shape = 2, width // CELL + 64
        self._scratch = [
            (aligned_zeros(shape, np.float32), aligned_zeros(shape, np.int16)) for _ in range(workers.count)
        ]

    def run(self, tasks: dict[int, Task]) -> None:
        work = list(tasks.values())

        def blend_band(worker: int, number: int, top: int, bottom: int) -> None:
            task = work[number]
            memories = task.base.memory, task.other.memory, task.target.memory
            blend_planes(memories, task.maps, task.base.shape[1], rules.BLENDING, self._scratch[worker], top, bottom)
            task.target.mirror(top, bottom)

        in_bands(self._workers, blend_band, [task.base.shape for task in work])
