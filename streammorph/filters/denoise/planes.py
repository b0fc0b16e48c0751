"""The denoiser's working copy of a picture, and the way there and back."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...frame import Layout, Picture, Plane
from ...kernels import fine_planes
from ...kernels.buffers import aligned_zeros
from ...kernels.fine_planes import CELL, MARGIN, SLACK
from ...kernels.jit import Array
from ..stage import Setup
from .bands import Shape, in_bands

TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [0.25, -0.5, 0.25]], np.float32)
"""From RGB to brightness and two colour differences. The rows are orthogonal, and scaled to fill 16 bits."""
_FROM_OPPONENT = np.linalg.inv(TO_OPPONENT)


class Padded:
    """A plane inside a mirrored margin."""

    def __init__(self, shape: Shape, dtype: Any = np.int16) -> None:
        self.shape = shape
        self.memory = aligned_zeros((shape[0] + 2 * MARGIN, shape[1] + 2 * MARGIN + SLACK), dtype)
        self.inside = self.memory[MARGIN : MARGIN + shape[0], MARGIN : MARGIN + shape[1]]

    def mirror(self, top: int, bottom: int) -> None:
        fine_planes.mirror_margin(self.memory, *self.shape, top, bottom)


def cell_rows(top: int, bottom: int) -> tuple[int, int]:
    """The rows of a map of noise that go with a band of its plane."""
    return top // CELL, -(-bottom // CELL)


class Estimate:
    """A fine plane, and a map of the noise in it. `noise` is the map with the slack that vectors need."""

    def __init__(self, shape: Shape) -> None:
        self.plane = Padded(shape)
        rows, columns = (-(-side // CELL) for side in shape)
        self.noise = aligned_zeros((rows, columns + SLACK // CELL), np.uint16)
        self.cells = self.noise[:, : columns + 2]


class Converter:
    """Turns the planes that a stage filters into fine planes, and RGB into opponent colours.

    Most of an RGB picture's detail is common to its channels, so that one plane takes it and two are nearly smooth.
    """

    def __init__(self, setup: Setup) -> None:
        layout = setup.layout
        self.indices = tuple(index for index in setup.planes if index < len(layout.colour_names))
        self.shapes = [setup.shapes[index] for index in self.indices]
        self.opponent = layout.model == "rgb" and len(self.indices) == 3
        self.is_colour = [index > 0 and (self.opponent or layout.model == "yuv") for index in self.indices]
        self._workers = setup.workers
        self._shift = 16 - layout.depth
        self.level = layout.scale * (1 << self._shift)
        """One 8-bit level in a fine plane."""
        self._spare = [Padded(shape) for shape in self.shapes if self.opponent]

    def load(self, source: Picture, fine: Sequence[Padded]) -> None:
        def load_band(worker: int, plane: int, top: int, bottom: int) -> None:
            together = range(3) if self.opponent else (plane,)
            for part in together:
                fine_planes.widen(source.planes[self.indices[part]], fine[part].memory, self._shift, top, bottom)
            if self.opponent:
                _mix(fine, fine, TO_OPPONENT, top, bottom)
            for part in together:
                fine[part].mirror(top, bottom)

        in_bands(self._workers, load_band, self.shapes[:1] if self.opponent else self.shapes)

    def opponent_picture(self, fine: Sequence[Padded]) -> Picture:
        """Loaded opponent colours as an ordinary picture, which lasts until the next `store`."""
        planes = tuple(spare.inside.view(np.uint16) for spare in self._spare)

        def copy_band(worker: int, plane: int, top: int, bottom: int) -> None:
            fine_planes.narrow(fine[plane].memory, planes[plane], 0, top, bottom)

        in_bands(self._workers, copy_band, self.shapes)
        return Picture(planes, Layout("yuv", 16))

    def store(
        self, fine: Sequence[Padded], changed: Collection[int], source: Picture, targets: Sequence[Plane]
    ) -> list[Plane]:
        """Write the changed fine planes to `targets`, and return all the planes of the result."""
        written = range(3) if self.opponent else changed

        def store_band(worker: int, plane: int, top: int, bottom: int) -> None:
            if self.opponent:
                _mix(fine, self._spare, _FROM_OPPONENT, top, bottom)
            for part in written if self.opponent else {plane}.intersection(changed):
                memory = (self._spare or fine)[part].memory
                fine_planes.narrow(memory, targets[self.indices[part]], self._shift, top, bottom)

        in_bands(self._workers, store_band, self.shapes[:1] if self.opponent else self.shapes)
        planes = list(source.planes)
        for part in written:
            planes[self.indices[part]] = targets[self.indices[part]]
        return planes


def _mix(sources: Sequence[Padded], targets: Sequence[Padded], matrix: Array, top: int, bottom: int) -> None:
    memories = (tuple(plane.memory for plane in planes) for planes in (sources, targets))
    fine_planes.mix_planes(*memories, matrix, sources[0].shape[1], top, bottom)
