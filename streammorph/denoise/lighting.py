"""Carries a fade, a flicker or a change of exposure over to the past, which would otherwise lag behind it."""

import numpy as np

from ..jit.kernel import Array
from .plane_kernels import relight
from .planes import Padded

_LEAST_PATCHES = 16
_CONFIDENCE = 4.5  # three standard errors of a median, in mean absolute deviations


def match_lighting(past: Padded, means: Array, past_means: Array, precompiling: bool) -> None:
    """Map the levels of `past` through a line that fits how its darker and its brighter patches have changed."""
    slope = offset = 0.0
    if (half := len(means) // 2) * 2 >= _LEAST_PATCHES:
        order = np.argsort(means + past_means)[: 2 * half].reshape(2, half)
        changes = np.sort((means - past_means)[order])
        middles = changes[:, half // 2]
        if (abs(middles) > _CONFIDENCE * abs(changes - middles[:, None]).mean(1) / half**0.5).any():
            dark, bright = past_means[order[:, half // 2]]
            # The floor on the distance keeps a flat picture from giving a wild slope.
            slope = float(np.clip((middles[1] - middles[0]) / max(bright - dark, 4096), -0.5, 0.5))
            offset = float(np.clip(middles.mean() - slope * (dark + bright) / 2, -16000, 16000))
    if slope or offset or precompiling:
        relight(past.memory, past.shape[1], round(slope * 32768), round(offset))
