"""Follows the noise of a video from frame to frame."""

from dataclasses import dataclass

from ..frame import Picture
from .noise_level import BRIGHTNESS_STEPS, PlaneNoise, estimate_sigma
from .stage import Context


@dataclass(frozen=True)
class NoiseEstimate:
    planes: tuple[PlaneNoise, ...]


class NoiseTracker:
    def measure(self, picture: Picture, context: Context) -> NoiseEstimate:
        """The estimate for this frame. The first stage to ask computes it, and later ones share it."""
        if NoiseEstimate not in context.notes:
            context.notes[NoiseEstimate] = self.update(picture)
        return context.notes[NoiseEstimate]

    def update(self, picture: Picture) -> NoiseEstimate:
        sigmas = (estimate_sigma(plane, picture.layout) for plane in picture.colour_planes)
        return NoiseEstimate(tuple(PlaneNoise(sigma, (sigma,) * 4, (sigma,) * BRIGHTNESS_STEPS) for sigma in sigmas))
