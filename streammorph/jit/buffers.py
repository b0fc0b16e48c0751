"""Memory for kernels, which cannot allocate their own."""

from math import prod
from typing import Any

import numpy as np

from .kernel import Array
from .simd import CACHE_LINE


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array whose every row starts on a cache line: a vector that straddles two costs twice as much."""
    size = np.dtype(dtype).itemsize
    padded = (*shape[:-1], round_up(shape[-1], CACHE_LINE // size))
    memory = np.zeros(prod(padded) * size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + prod(padded) * size].view(dtype).reshape(padded)[..., : shape[-1]]
