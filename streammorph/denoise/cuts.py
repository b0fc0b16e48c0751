"""Tells a scene cut from motion, by how badly the past fits a new picture."""

import numpy as np

from ..jit.kernel import Array
from .lighting import match_lighting
from .plane_kernels import LEVEL
from .planes import Padded

_PATCH = 8
_PATCHES_ACROSS = 12
_LEAST_ERROR = 0.12  # as a share of the picture's contrast
_JUMP = 2.5  # fast motion fits badly too, but frame after frame


def patch_means(plane: Array) -> Array:
    """Of a few patches all over the plane."""
    (height, width), (down, across) = plane.shape, plane.strides
    rows, columns = (max(1, min(_PATCHES_ACROSS, side // _PATCH)) for side in plane.shape)
    shape = rows, columns, min(height, _PATCH), min(width, _PATCH)
    patches = np.lib.stride_tricks.as_strided(
        plane, shape, (height // rows * down, width // columns * across, down, across)
    )
    return np.asarray(patches.reshape(rows * columns, -1).mean(1, dtype=np.float32))


class CutDetector:
    """Takes each pair of frames in turn. Means are in the units of a fixed-point plane."""

    def __init__(self) -> None:
        self._last_error = 0.0

    def carries_over(self, means: Array, past: Padded, noise: float, precompiling: bool) -> bool:
        """Whether `past` shows the scene that has these patch means. If so, it is brought to the same lighting.

        `noise` is the standard deviation, in levels, of a block's first DCT coefficient.
        """
        past_means = patch_means(past.inside)
        if self._is_cut(means, past_means, noise) and not precompiling:
            return False
        match_lighting(past, means, past_means, precompiling)
        return True

    def _is_cut(self, means: Array, past_means: Array, noise: float) -> bool:
        changes = means - past_means
        error = float(np.sort(np.abs(changes))[len(changes) // 2])
        contrast = np.abs(means - means.mean()).mean()
        chance = noise * LEVEL / _PATCH
        cut = error > max(_LEAST_ERROR * contrast, _JUMP * self._last_error, _JUMP * chance)
        self._last_error = error
        return bool(cut)
