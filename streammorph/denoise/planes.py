"""The denoiser's working copy of a picture, and the way there and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.picture import Layout, Picture, Plane
from ..core.stage import Setup
from ..core.workers import Banding
from ..jit.buffers import aligned_zeros
from ..jit.kernel import Array
from . import fine_planes
from .fine_planes import CELL, MARGIN, SLACK, Samples

Shape = tuple[int, int]

BANDING = Banding(MARGIN, cost=2)
"""The first band and the last must hold all the rows that the margin mirrors."""

TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [0.25, -0.5, 0.25]], np.float32)
"""From RGB to brightness and two colour differences. The rows are orthogonal, and scaled to fill 16 bits."""
_FROM_OPPONENT = np.linalg.inv(TO_OPPONENT)


class Padded:
    """A plane inside a mirrored margin."""

    def __init__(self, shape: Shape, dtype: Any = np.int16) -> None:
        self.shape = shape
        self.memory = fine_rows(shape[0] + 2 * MARGIN, shape[1], dtype)
        self.inside = self.memory[MARGIN : MARGIN + shape[0], MARGIN : MARGIN + shape[1]]

    def mirror(self, top: int, bottom: int, sides: bool = True) -> None:
        fine_planes.mirror_margin(self.memory, *self.shape, sides, top, bottom)


def fine_rows(count: int, width: int, dtype: Any = np.int16) -> Array:
    return aligned_zeros((count, width + 2 * MARGIN + SLACK), dtype)


def noise_map(shape: Shape) -> Array:
    return aligned_zeros((-(-shape[0] // CELL), (shape[1] + SLACK) // CELL), np.uint16)


class Estimate:
    """A fine plane, and a map of the noise in it. `cells` is the map without the slack that vectors need."""

    def __init__(self, shape: Shape) -> None:
        self.plane = Padded(shape)
        self.noise = noise_map(shape)
        self.cells = self.noise[:, : -(-shape[1] // CELL) + 2]


def _samples(plane: Plane, depth: int) -> Samples:
    return Samples(plane.view(np.uint8), plane.shape[1], 16 - depth)


class Converter:
    """Picks the planes that a stage filters, and turns RGB into opponent colours.

    Most of an RGB picture's detail is common to its channels, so that one plane takes it and two are nearly smooth.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, layout = setup, setup.layout
        self.indices = tuple(index for index in setup.planes if index < len(layout.colour_names))
        self.shapes = [setup.shapes[index] for index in self.indices]
        self.opponent = layout.model == "rgb" and len(self.indices) == 3
        self.is_colour = [index > 0 and (self.opponent or layout.model == "yuv") for index in self.indices]
        self.level = layout.scale * (1 << 16 - layout.depth)
        """One 8-bit level in a fine plane."""
        self._opponent = Picture(
            tuple(aligned_zeros(shape, np.uint16) for shape in self.shapes if self.opponent), Layout("yuv", 16)
        )
        self._rows = [fine_rows(4, setup.shapes[0][1]) for _ in range(setup.workers.count) if self.opponent]

    def enter(self, source: Picture) -> Picture:
        """The picture in the colours that are filtered. It lasts until the result is written."""
        if self.opponent:
            self._mix(source, self._opponent, TO_OPPONENT)
        return self._opponent if self.opponent else source

    def samples(self, picture: Picture) -> list[Samples]:
        return [_samples(picture.planes[index], picture.layout.depth) for index in self.indices]

    def outlets(self, target: Picture) -> list[Samples]:
        """Where the filtered planes are to be written, before `leave`."""
        return self.samples(self._opponent if self.opponent else target)

    def leave(self, changed: Sequence[int], source: Picture, target: Picture) -> list[Plane]:
        """All the planes of the result."""
        if self.opponent:
            self._mix(self._opponent, target, _FROM_OPPONENT)
        written = [self.indices[plane] for plane in changed]
        return [(target if index in written else source).planes[index] for index in range(len(source.planes))]

    def _mix(self, source: Picture, target: Picture, matrix: Array) -> None:
        planes = tuple(self.samples(source)), tuple(self.samples(target))

        def mix_band(worker: int, plane: int, top: int, bottom: int) -> None:
            fine_planes.mix_planes(*planes, matrix, self._rows[worker], top, bottom)

        self._setup.workers.bands(mix_band, self.shapes[:1], BANDING)
