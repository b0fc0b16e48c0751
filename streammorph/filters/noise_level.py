"""The noise in one plane."""

from dataclasses import dataclass

import numpy as np

from ..frame import Layout, Plane
from ..kernels.jit import Array

BRIGHTNESS_STEPS = 8


@dataclass(frozen=True)
class PlaneNoise:
    """Levels are standard deviations in 8-bit units."""

    sigma: float = 0.0
    by_scale: tuple[float, ...] = (0.0,) * 4
    by_brightness: tuple[float, ...] = (0.0,) * BRIGHTNESS_STEPS
    renewal: float = 1.0

    def spectrum(self, size: int = 8) -> Array:
        return np.ones((size, size), np.float32)

    def brightness_gains(self, count: int = 256) -> Array:
        return np.ones(count, np.float32)


def estimate_sigma(plane: Plane, layout: Layout) -> float:
    """The standard deviation of the noise in one plane, in 8-bit units."""
    height, width = (side // 2 * 2 for side in plane.shape)
    if not height or not width:
        return 0.0
    step = 2 * max(1, height * width // 50_000)
    rows = plane[0:height:step, :width].astype(np.float32) - plane[1:height:step, :width]
    return float(np.median(np.abs(rows[:, ::2] - rows[:, 1::2]))) / 1.349 / layout.scale
