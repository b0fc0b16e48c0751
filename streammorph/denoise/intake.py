"""A picture and its noise, in the form that the denoiser's kernels take them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Setup
from ..jit.kernel import Array
from ..noise.level import PlaneNoise
from ..noise.tracker import NoiseTracker
from .fine_planes import CURVE_STEPS, narrow, widen
from .planes import BANDING, TO_OPPONENT, Converter, Estimate

FAINT = 0.5
"""Noise below this many 8-bit levels is left alone."""
_HARMLESS = 3.0  # 8-bit levels
_STRONGEST = 30000  # in a fine plane; the transforms have no room for more
_QUIETEST_FREQUENCY = 0.15  # whitening by more would leave too few bits
_SPECKLE_POWER = (1 + (np.hypot(*np.indices((8, 8))) / 4) ** 2) ** -2.0  # grains of two or three pixels
_SPECKLE_POWER /= _SPECKLE_POWER.mean()


@dataclass(frozen=True, eq=False)
class Noise:
    """Of one fine plane."""

    present: bool
    curve: Array
    """The standard deviation in each step of brightness."""
    spectrum: Array
    """The standard deviation of each of a block's 8×8 coefficients, over that of a sample."""


def _hidden_by_codec(noise: PlaneNoise) -> float:
    """A factor on the measured noise: a codec flattens the quiet blocks in which it is measured, and leaves the rest.

    Noise that is partly carried over from frame to frame gives a codec away. Texture can look the same, so the level
    is raised only as far as is harmless.
    """
    return float(
        min(np.interp(noise.renewal, (0.05, 0.2, 0.85), (1, 1.8, 1)), max(1, _HARMLESS / (noise.sigma + 0.01)))
    )


def noisy_planes(noise: Sequence[Noise]) -> list[int]:
    return [plane for plane, part in enumerate(noise) if part.present]


@dataclass(frozen=True)
class Remainder:
    """The `ResidualNoise` of `temporal`: what it met and made of the planes `indices`. Empty if they were clean."""

    indices: tuple[int, ...]
    noise: Sequence[Noise] = ()
    estimates: Sequence[Estimate] = ()
    planes: Sequence[Plane] = ()
    """Its result. While these are the picture, `estimates` hold it too, more finely."""


class Intake:
    """Loads pictures into fine planes, and works out their noise, unless `sigma` states it."""

    def __init__(self, values: Values, setup: Setup) -> None:
        self.converter = Converter(setup)
        self._setup, self._speckle, sigma = setup, values["speckle"], values["sigma"]
        # Without motion the stage is for small boards, where reading the noise would be a fifth of the work.
        self._tracker = NoiseTracker() if values.get("motion", True) else NoiseTracker(interval=12)
        self._stated = None if sigma is None else self._white(sigma)
        self._latest: dict[int, tuple[PlaneNoise, Noise]] = {}

    def estimates(self) -> list[Estimate]:
        return [Estimate(shape) for shape in self.converter.shapes]

    def measure(self, picture: Picture, precompiling: bool) -> Sequence[Noise]:
        """The noise of each plane of an entered picture, or nothing if there is none to remove."""
        noise = self._stated or self._estimate(picture, precompiling)
        if not (precompiling or any(part.present for part in noise)):
            return ()
        # Opponent colours go back to RGB together.
        everywhere = precompiling or self.converter.opponent
        return [replace(part, present=True) if everywhere and not part.present else part for part in noise]

    def load(self, picture: Picture, noise: Sequence[Noise], estimates: Sequence[Estimate]) -> None:
        sources = self.converter.samples(picture)

        def load_band(worker: int, plane: int, top: int, bottom: int) -> None:
            estimate = estimates[plane]
            widen(sources[plane], noise[plane].curve, estimate.plane.memory, estimate.noise, top, bottom)
            estimate.plane.mirror(top, bottom, sides=False)

        self._setup.workers.bands(load_band, self.converter.shapes, BANDING)

    def store(self, estimates: Sequence[Estimate], target: Picture) -> None:
        outlets = self.converter.outlets(target)

        def store_band(worker: int, plane: int, top: int, bottom: int) -> None:
            narrow(estimates[plane].plane.memory, outlets[plane], top, bottom)

        self._setup.workers.bands(store_band, self.converter.shapes, BANDING)

    def _white(self, sigma: float) -> list[Noise]:
        # Independent noise in R, G and B shrinks by the length of each row of the opponent matrix.
        shares = np.linalg.norm(TO_OPPONENT, axis=1) if self.converter.opponent else [1] * len(self.converter.shapes)
        white = np.ones(CURVE_STEPS), np.ones((8, 8))
        return [self._noise(plane, sigma * share, *white) for plane, share in enumerate(shares)]

    def _estimate(self, picture: Picture, precompiling: bool) -> list[Noise]:
        measured = self._tracker.update(picture, precompiling).planes
        for plane, index in enumerate(self.converter.indices):
            part = measured[index]
            if plane not in self._latest or self._latest[plane][0] is not part:
                gains = part.brightness_gains(CURVE_STEPS) * _hidden_by_codec(part)
                noise = self._noise(plane, part.sigma, gains, part.spectrum())
                self._latest[plane] = part, noise
        return [noise for _, noise in self._latest.values()]

    def _noise(self, plane: int, sigma: float, gains: Array, spectrum: Array) -> Noise:
        curve = sigma * gains
        # At mid-grey, speckle makes up what the noise lacks of its variance.
        if not self.converter.is_colour[plane] and (lack := self._speckle**2 / 2 - sigma**2) > 0:
            curve = np.sqrt(curve**2 + lack * np.linspace(0, 2, CURVE_STEPS))
            spectrum = np.sqrt(((sigma * spectrum) ** 2 + lack * _SPECKLE_POWER) / (sigma**2 + lack))
            sigma = (sigma**2 + lack) ** 0.5
        strength = self._setup.strength
        curve = np.clip(curve * strength * self.converter.level, 1, _STRONGEST).astype(np.uint16)
        return Noise(bool(sigma * strength > FAINT), curve, np.maximum(spectrum, _QUIETEST_FREQUENCY))
