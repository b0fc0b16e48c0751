"""Carries a fade, a flicker or a change of exposure over to the past, which would otherwise lag behind it."""

import numpy as np

from ..jit.kernel import Array
from .plane_kernels import LEVEL, relight
from .planes import Padded

_LEAST_PATCHES = 16
_LEAST_CONTRAST = 12 * LEVEL
_CONFIDENCE = 4.5  # three standard errors of a median, in mean absolute deviations


def match_lighting(past: Padded, means: Array, past_means: Array, precompiling: bool) -> None:
    """Map the levels of `past` through a line that fits how its darker and its brighter patches have changed."""
    slope = offset = 0.0
    if (half := len(means) // 2) * 2 >= _LEAST_PATCHES:
        changes = means - past_means
        order = np.argsort(means + past_means)[: 2 * half].reshape(2, half)
        dark, bright = past_means[order[:, half // 2]]
        # In a flat picture the noise decides which patches are the brighter, and would pass for a change of contrast.
        has_contrast = bright - dark > max(_LEAST_CONTRAST, 8 * np.median(abs(changes - np.median(changes))))
        groups = np.sort(changes[order] if has_contrast else changes[None])
        middles = groups[:, groups.shape[1] // 2]
        if (abs(middles) > _CONFIDENCE * abs(groups - middles[:, None]).mean(1) / groups.shape[1] ** 0.5).any():
            slope = float(np.clip((middles[-1] - middles[0]) / max(bright - dark, _LEAST_CONTRAST), -0.5, 0.5))
            offset = float(np.clip(middles.mean() - slope * (dark + bright) / 2, -16000, 16000))
    if slope or offset or precompiling:
        relight(past.memory, past.shape[1], round(slope * 32768), round(offset))
