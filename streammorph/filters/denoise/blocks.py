"""Runs the overlapped-block kernel over a picture's planes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels import shrink
from ...kernels.buffers import aligned_zeros, round_up
from ...kernels.jit import Array
from ..workers import Workers
from .bands import in_bands
from .noise_model import Noise
from .planes import Padded

K = np.array([.14,.1,1, 1.,.05,1, .03,.5,6,.5,.5,3,1.1,.5,1, 2,1,.05, 16,2, 0,0,0,0,0,0,0,0,0,0], np.float32)

LATTICES = {2: (8, 4, 2), 4: (4, 4, 2), 8: (4, 2, 1), 16: (2, 2, 1), 32: (2, 1, 0), 64: (1, 1, 0)}
"""By the number of blocks over each pixel: the steps between rows and columns of blocks, and the stagger."""


class Task(NamedTuple):
    """One plane's work. For rules that do not use them, `other` and the last two maps may be anything."""

    base: Padded
    other: Padded
    target: Padded
    variances: tuple[Array, Array, Array]
    noise: Noise


class BlockFilter:
    def __init__(self, workers: Workers, width: int) -> None:
        self._workers = workers
        columns = round_up(width, 8) + 24
        sizes = [columns * per_column for per_column in (8, 8, 8, 1, 16, 16)]
        self._scratch = [
            shrink.Scratch(*(aligned_zeros((size,), np.float32) for size in sizes)) for _ in range(workers.count)
        ]

    def run(self, rule: int, lattice: tuple[int, int, int], tasks: Sequence[Task]) -> None:
        tables = [_tables(task.noise.spectrum) for task in tasks]

        def filter_band(worker: int, plane: int, top: int, bottom: int) -> None:
            task = tasks[plane]
            planes = task.base.memory, task.other.memory, task.target.memory
            sweep = shrink.Sweep(rule, *task.base.shape, *lattice)
            shrink.filter_blocks(planes, task.variances, sweep, tables[plane], K, self._scratch[worker], top, bottom)
            task.target.mirror(top, bottom)

        in_bands(self._workers, filter_band, [task.base.shape for task in tasks])


def _tables(spectrum: Array) -> Array:
    window = np.kaiser(8, K[19])
    tables = aligned_zeros((4, 64), np.float32)
    tables[shrink.WHITENING] = 1 / spectrum.T.ravel()
    tables[shrink.CHANGEABLE, 1:] = 1
    tables[shrink.WINDOW] = np.repeat(window, 8)
    tables[shrink.ROW_WINDOW, :8] = window
    return tables
