"""The candidates for dust in one frame: finding them, and filling those that are chosen."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.workers import Banding, Workers
from ..denoise.plane_kernels import LEVEL, Samples
from ..denoise.planes import Padded, Shape
from ..jit.kernel import Array
from . import echoes, fill_kernels, speck_kernels
from .classifier import features
from .neighbours import Aligned
from .speck_kernels import CORE, MEASURES, PLACES, ROOM, START, Specks

_PIXELS_PER_SPECK = 400
_ECHO_COST = 20000  # in pixels of a morphological filter


class SpeckFinder:
    def __init__(self, shape: Shape, workers: Workers) -> None:
        self._shape, self._workers, most = shape, workers, 16 + shape[0] * shape[1] // _PIXELS_PER_SPECK
        self._marks = Padded(shape, np.uint8)
        self._marks.memory[:] = 255
        self.specks = Specks(
            np.empty((100 * most + ROOM, 2), np.int16),
            np.zeros((most, PLACES), np.int32),
            np.zeros((most, MEASURES), np.float32),
            self._marks.memory,
        )
        self._seeds = np.zeros((shape[0], -(-shape[1] // 32)), np.uint32)
        self._scratch = [
            (np.zeros((2 * echoes.SAMPLES, 3), np.int16), np.zeros(32, np.int16)) for _ in range(workers.count)
        ]
        self._ring = np.zeros((3, fill_kernels.RING + 8), np.float32)
        self._grain = 0.0
        """The usual difference from the neighbouring frames, in levels."""

    def find(self, frames: Aligned) -> Array:
        """The classifier's features for each candidate."""
        here, before, after, is_between = frames
        self._planes = planes = here.memory, before.memory, after.memory
        step = max(1, round((here.inside.size / 2000) ** 0.5))
        samples = [plane.inside[::step, ::step].astype(np.float32) for plane in (here, before, after)]
        self._grain = float(np.median(abs(samples[0] - samples[1:]))) / LEVEL
        # Grain alone takes about one sample in a hundred past the first, and hardly any past the second.
        to_grow, to_seed = (min(round(LEVEL * (least + 2 * self._grain)), 30000) for least in (2.5, 6))

        def seed_band(worker: int, plane: int, top: int, bottom: int) -> None:
            speck_kernels.find_seeds(planes, self._shape[1], to_seed, self._seeds, top, bottom)

        def echo_band(worker: int, plane: int, first: int, last: int) -> None:
            echoes.find_echoes(planes, self._shape, self.specks, self._scratch[worker], first, last)

        self._workers.bands(seed_band, [self._shape])
        self._marks.inside[:] = 0
        count = speck_kernels.collect(planes, self._shape, self._seeds, to_grow, self.specks)
        self._workers.bands(echo_band, [(count, 1)], Banding(cost=_ECHO_COST))
        return features(self.specks.measures[:count], self._grain, here.inside.size, is_between)

    def areas(self, chosen: Array) -> list[int]:
        """Of the distinct specks among these candidates. One is often found again from a second peak, a bit larger."""
        covered: set[tuple[int, int]] = set()
        areas = []
        for place in self.specks.places[chosen[::-1]]:
            core = {(y, x) for y, x in self.specks.pixels[place[START] : place[CORE]].tolist()}
            if covered.isdisjoint(core):
                areas.append(len(core))
            covered |= core
        return areas

    def fill(self, chosen: Array, outputs: Sequence[Samples]) -> None:
        """`chosen` are numbers of candidates. The outputs already hold the picture."""
        for index, output in enumerate(outputs):
            own = len(output.memory), output.width
            down, across = (round(math.log2(whole / side)) for whole, side in zip(self._shape, own, strict=True))
            plane = index == 0, down, across
            fill_kernels.fill(self._planes, self.specks, chosen, self._grain, output, plane, self._ring)
