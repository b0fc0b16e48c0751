"""Tells a scene cut from motion, by how badly the past fits a new picture."""

import numpy as np

from ...kernels.fine_planes import CELL
from .intake import Noise
from .planes import Padded

_PATCH = 2 * CELL
_PATCHES_ACROSS = 12
_LEAST_MISFIT = 0.12  # as a share of the picture's contrast
_JUMP = 2.5  # fast motion fits badly too, but frame after frame


def _patch_means(plane: Padded) -> np.ndarray:
    """Of a few patches all over the plane. The last ones may reach into the margin."""
    height, width = plane.shape
    rows, columns = (max(1, min(_PATCHES_ACROSS, side // _PATCH)) for side in plane.shape)
    down, across = plane.inside.strides
    strides = height // rows * down, width // columns * across, down, across
    patches = np.lib.stride_tricks.as_strided(plane.inside, (rows, columns, _PATCH, _PATCH), strides)
    return patches.reshape(-1, _PATCH**2).sum(1, dtype=np.int32) / _PATCH**2


class CutDetector:
    def __init__(self) -> None:
        self._last_misfit = 0.0

    def is_cut(self, new: Padded, past: Padded, noise: Noise) -> bool:
        """Call it with each pair of frames in turn."""
        means = _patch_means(new)
        changes = means - _patch_means(past)
        misfit = float(np.sort(np.abs(changes))[len(changes) // 2])
        contrast = np.abs(means - means.mean()).mean()
        chance = noise.curve.mean() * noise.spectrum[0, 0] / _PATCH
        cut = misfit > max(_LEAST_MISFIT * contrast, _JUMP * self._last_misfit, _JUMP * chance)
        self._last_misfit = misfit
        return bool(cut)
