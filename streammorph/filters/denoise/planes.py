"""The denoiser's working copy of a picture, and the way there and back."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...frame import Picture, Plane
from ...kernels import fine_planes
from ...kernels.buffers import aligned_zeros
from ...kernels.fine_planes import CELL, MARGIN
from ...kernels.jit import Array
from ..stage import Setup
from .bands import in_bands

# Brightness and two colour differences. The rows are orthogonal, and scaled to fill 16 bits.
_TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3, 0], [0.5, 0, -0.5, 32768], [0.25, -0.5, 0.25, 32768], [0, 0, 0, 1]])
_MIXES = _TO_OPPONENT.astype(np.float32), np.linalg.inv(_TO_OPPONENT).astype(np.float32)


class Padded:
    """A plane inside a mirrored margin."""

    def __init__(self, shape: tuple[int, int], dtype: Any = np.uint16) -> None:
        self.shape = shape
        self.memory = aligned_zeros((shape[0] + 2 * MARGIN, shape[1] + 3 * MARGIN), dtype)
        self.inside = self.memory[MARGIN : MARGIN + shape[0], MARGIN : MARGIN + shape[1]]

    def mirror(self, top: int, bottom: int) -> None:
        fine_planes.mirror_margin(self.memory, *self.shape, top, bottom)


class Estimate:
    """A fine plane, and a map of the variance of the noise in it."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.plane = Padded(shape)
        self.variance = np.ones([-(-side // CELL) + 1 for side in shape], np.float32)

    def cells(self, top: int, bottom: int) -> tuple[int, int]:
        """The rows of the map that go with a band of the plane."""
        return top // CELL, len(self.variance) if bottom == self.plane.shape[0] else bottom // CELL


class Converter:
    """Turns the planes that a stage filters into fine planes, and RGB into opponent colours.

    Most of an RGB picture's detail is common to its channels, so that one plane takes it and two are nearly smooth.
    """

    def __init__(self, setup: Setup) -> None:
        layout = setup.layout
        self.indices = tuple(index for index in setup.planes if index < len(layout.colour_names))
        self.shapes = [setup.shapes[index] for index in self.indices]
        self.opponent = layout.model == "rgb" and len(self.indices) == 3
        self._workers = setup.workers
        self._shift = 16 - layout.depth
        self.level = layout.scale * (1 << self._shift)
        """One 8-bit level in a fine plane."""
        self._rgb = [Padded(shape) for shape in self.shapes if self.opponent]

    def load(self, source: Picture, fine: Sequence[Padded]) -> None:
        def load_band(worker: int, plane: int, top: int, bottom: int) -> None:
            together = range(3) if self.opponent else (plane,)
            for part in together:
                fine_planes.widen(source.planes[self.indices[part]], fine[part].memory, self._shift, top, bottom)
            if self.opponent:
                _mix(fine, fine, _MIXES[0], top, bottom)
            for part in together:
                fine[part].mirror(top, bottom)

        in_bands(self._workers, load_band, self.shapes[:1] if self.opponent else self.shapes)

    def store(self, fine: Sequence[Padded], changed: Collection[int], source: Picture, target: Picture) -> list[Plane]:
        """Write the changed planes, and return all the planes of the result."""
        written = range(3) if self.opponent else changed

        def store_band(worker: int, plane: int, top: int, bottom: int) -> None:
            if self.opponent:
                _mix(fine, self._rgb, _MIXES[1], top, bottom)
            for part in range(3) if self.opponent else {plane}.intersection(changed):
                memory = (self._rgb or fine)[part].memory
                fine_planes.narrow(memory, target.planes[self.indices[part]], self._shift, top, bottom)

        in_bands(self._workers, store_band, self.shapes[:1] if self.opponent else self.shapes)
        planes = list(source.planes)
        for part in written:
            planes[self.indices[part]] = target.planes[self.indices[part]]
        return planes


def _mix(sources: Sequence[Padded], targets: Sequence[Padded], matrix: Array, top: int, bottom: int) -> None:
    memories = (tuple(plane.memory for plane in planes) for planes in (sources, targets))
    fine_planes.mix_planes(*memories, matrix, sources[0].shape[1], top, bottom)
