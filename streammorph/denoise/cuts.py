"""Tells a scene cut from motion, by how badly the past fits a new picture.

A fade, a flicker or a change of exposure is carried over to the past, which would otherwise lag behind it.
"""

import numpy as np

from ..jit.kernel import Array
from .cut_kernels import PATCH, SLOPE, compare_patches, patch_means
from .plane_kernels import LEVEL, relight
from .planes import Padded, Shape

_PATCHES_ACROSS = 12
_LEAST_ERROR = 0.12  # as a share of the picture's contrast
_JUMP = 2.5  # fast motion fits badly too, but frame after frame


class CutDetector:
    """Takes each pair of frames in turn: `measure`, then ask."""

    def __init__(self, shape: Shape) -> None:
        rows, columns = (max(1, min(_PATCHES_ACROSS, side // PATCH)) for side in shape)
        self._means, self._found = np.zeros((2, rows, columns), np.float32), np.zeros(4, np.float32)
        room = np.zeros(rows * columns, np.float32), np.zeros((2, rows * columns), np.int32)
        self._arguments = *self._means.reshape(2, -1), *room, self._found
        self._last_error = 0.0

    def measure(self, plane: Array, scale: int, offset: int, past: Padded) -> None:
        """`scale` and `offset` bring the plane to fixed point. `past` is brought to its lighting."""
        patch_means(plane, scale, offset, self._means[0])
        patch_means(past.inside, 1, 0, self._means[1])
        compare_patches(*self._arguments)
        relight(past.memory, past.shape[1], self._found[SLOPE:])

    def carries_over(self, noise: float, precompiling: bool) -> bool:
        """Whether the past shows the same scene.

        `noise` is the standard deviation, in levels, of a block's first DCT coefficient.
        """
        (error, contrast, _, _), last_error = self._found.tolist(), self._last_error
        self._last_error = error
        return precompiling or error <= max(_LEAST_ERROR * contrast, _JUMP * last_error, _JUMP * noise * LEVEL / PATCH)
