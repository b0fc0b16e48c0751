"""Random numbers and random fields. Their ranges are guesses, made wide so that real equipment lies inside."""

from collections.abc import Mapping
from typing import TypeVar

import cv2
import numpy as np

Option = TypeVar("Option")


def blur(image: np.ndarray, across: float, down: float | None = None) -> np.ndarray:
    down = across if down is None else down
    return cv2.GaussianBlur(image, (0, 0), sigmaX=max(across, 0.01), sigmaY=max(down, 0.01)).reshape(image.shape)


class Draws:
    def __init__(self, *seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.generator.random() < probability)

    def uniform(self, low: float, high: float) -> float:
        return float(self.generator.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def integer(self, low: int, high: int) -> int:
        """From `low` up to, but without, `high`."""
        return int(self.generator.integers(low, high))

    def pick(self, *options: Option) -> Option:
        return options[self.integer(0, len(options))]

    def weighted(self, shares: Mapping[Option, float]) -> Option:
        weights = np.array(list(shares.values()), float)
        return list(shares)[self.generator.choice(len(shares), p=weights / weights.sum())]

    def normal(self, *shape: int) -> np.ndarray:
        return self.generator.standard_normal(shape, np.float32)

    def grain(self, shape: tuple[int, ...], across: float, down: float | None = None) -> np.ndarray:
        """Gaussian noise of unit variance, blurred over so many pixels."""
        field = blur(self.normal(*shape), across, down)
        return field / np.sqrt(np.mean(field * field))
