"""The noise of a picture in the form that the block kernels take it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...frame import Layout, Picture
from ...kernels.fine_planes import CURVE_STEPS, map_variance
from ...kernels.jit import Array
from ..noise_tracker import NoiseTracker
from ..stage import Setup
from .bands import in_bands
from .planes import Converter, Estimate

FAINT = 0.5
"""Noise below this many 8-bit levels is left alone."""


@dataclass(frozen=True)
class Noise:
    """Of one fine plane."""

    present: bool
    curve: Array
    """The variance in each step of brightness."""
    spectrum: Array
    """The relative variance of each of a block's 8×8 coefficients."""
    renewal: float = 1.0


@dataclass(frozen=True)
class Remainder:
    """The note that `temporal` leaves: what noise it met, and the variance that is left, by plane."""

    indices: tuple[int, ...]
    noise: Sequence[Noise]
    variances: Sequence[Array]


class Intake:
    """Loads pictures into fine planes, and works out their noise, unless `sigma` states it."""

    def __init__(self, setup: Setup, sigma: float | None) -> None:
        self.converter = Converter(setup)
        self._setup, self._sigma = setup, sigma
        self._tracker = NoiseTracker()

    def estimates(self) -> list[Estimate]:
        return [Estimate(shape) for shape in self.converter.shapes]

    def measure(self, source: Picture, estimates: Sequence[Estimate], rehearsal: bool) -> list[Noise] | None:
        """Fill `estimates` and return their noise, or None if there is none to remove."""
        converter, fine = self.converter, [estimate.plane for estimate in estimates]
        if converter.opponent:
            converter.load(source, fine)
            source = Picture(tuple(plane.inside for plane in fine), Layout("yuv", 16))
        noise = self._stated(self._sigma) if self._sigma is not None else self._estimated(source, rehearsal)
        if rehearsal:
            noise = [Noise(True, part.curve, part.spectrum) for part in noise]
        if not any(part.present for part in noise):
            return None
        if not converter.opponent:
            converter.load(source, fine)
        self.map(estimates, noise)
        return noise

    def map(self, estimates: Sequence[Estimate], noise: Sequence[Noise]) -> None:
        def map_band(worker: int, plane: int, top: int, bottom: int) -> None:
            estimate = estimates[plane]
            map_variance(estimate.plane.memory, noise[plane].curve, estimate.variance, *estimate.cells(top, bottom))

        in_bands(self._setup.workers, map_band, self.converter.shapes)

    def _stated(self, sigma: float) -> list[Noise]:
        # Independent noise in R, G and B shrinks by the length of each row of the opponent matrix.
        shares = (1 / 3, 1 / 2, 3 / 8) if self.converter.opponent else [1] * len(self.converter.shapes)
        return [self._noise(sigma * share**0.5, np.ones(CURVE_STEPS), np.ones((8, 8)), 1.0) for share in shares]

    def _estimated(self, picture: Picture, rehearsal: bool) -> list[Noise]:
        measured = self._tracker.update(picture, rehearsal).planes
        parts = (measured[index] for index in self.converter.indices)
        return [self._noise(p.sigma, p.brightness_gains(CURVE_STEPS), p.spectrum(), p.renewal) for p in parts]

    def _noise(self, sigma: float, gains: Array, spectrum: Array, renewal: float) -> Noise:
        sigma *= self._setup.strength
        curve = np.maximum(sigma * gains * self.converter.level, 1) ** 2
        return Noise(sigma > FAINT, curve.astype(np.float32), np.maximum(spectrum, 0.01) ** 2, renewal)
