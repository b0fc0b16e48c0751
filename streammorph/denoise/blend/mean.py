"""The running mean of what stands still. The estimator runs on few frames, and a Kalman filter sets the gains."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.replay import Replay
from ...core.stage import Setup
from ...jit.buffers import aligned_zeros
from ...jit.kernel import Array
from ..cuts import CutDetector
from ..dct.blocks import controls_in
from ..dct.shrinkage import BANDS, CONTROL_UNIT, FEATURE_FLOOR, band_means
from ..handover import Filtered
from ..motion.aligner import Aligner
from ..noise_map import NoiseMap, Settings, deviations, sample_variance
from ..plane_kernels import GREY, LEVEL, SLACK, Samples
from ..planes import BY_PLANE, Converter, Shape, memories, padded_rows
from .kernels import CELL, BlendRule, BlendScratch, F, blend_plane, set_thresholds

INTERVAL = 24
"""Frames from one estimate of the noise to the next. Each costs about as much as filtering three."""
_SETTLED = 3  # after a start or a cut, so many frames in a row are estimated
# An estimate that is a little low takes noise for change. On held-out clips, more than this gained nothing.
_HEADROOM = 1.1
_STRONGEST = 30000  # in a fixed-point plane; the arithmetic has no room for more
_FREQUENCY = np.log2(band_means(np.hypot(*np.indices((8, 8))).clip(1)) / 4)


# These were found by coordinate search for the best PSNR on varied footage with white noise.
RULE = BlendRule(
    tolerance=F(0.85),
    penalty=F(3),
    shift_tolerance=F(0.2),
    shift_penalty=F(2),
    limit=F(3),
    drift=F(0.05),
    frozen=F(2.2),
)
_THRESHOLDS = [level + 0.21 * _FREQUENCY for level in (3.62, 3.99)]
"""For luma and chroma, by band: the logarithm of `spatial`'s threshold over the noise that is left."""


def _noise_map(shape: Shape) -> Array:
    return aligned_zeros((-(-shape[0] // CELL), (shape[1] + SLACK) // CELL), np.uint16)


class BlendedMean:
    def __init__(self, settings: Settings, converter: Converter, setup: Setup) -> None:
        self._converter, self._setup, width = converter, setup, converter.shapes[0][1]
        self._noise, self._cuts = (
            NoiseMap(replace(settings, motion=True), converter, setup.workers),
            CutDetector(converter.shapes[0]),
        )
        self._aligner, self._aligned = Aligner(converter.shapes, setup.workers), converter.planes()
        self._fresh, self._history = converter.planes(), converter.planes()
        self._maps = [(_noise_map(shape), _noise_map(shape)) for shape in converter.shapes]
        grids = self._noise.grids
        self._spectra = [grids.regions.array(BANDS) for _ in grids.cells]
        self._thresholds = [grid.array(BANDS) for grid in grids.cells]
        self._controls = [
            controls_in(own, grid.shape[1]) for own, grid in zip(self._thresholds, grids.cells, strict=True)
        ]
        self._region_sizes = [
            (grids.regions.size[0] // grid.size[0], grids.regions.size[1] // grid.size[1]) for grid in grids.cells
        ]
        self._scratch = [
            BlendScratch(padded_rows(CELL, width), *aligned_zeros((2, 2, width // CELL + 64), np.int16))
            for _ in range(setup.workers.count)
        ]
        self._gain = setup.strength * (_HEADROOM if settings.sigma is None else 1)
        self._frames, self._replay = 0, Replay(setup.workers)

    def advance(self, inputs: Sequence[Samples], outputs: Sequence[Samples], precompiling: bool) -> Filtered:
        memory, _, shift = inputs[0]
        samples = memory.view(np.uint8 if shift == 8 else np.uint16)
        self._cuts.measure(samples, 1 << shift, -GREY, self._history[0])
        if self._frames and not self._cuts.carries_over(self._noise.of_means, precompiling):
            self._frames = 0
        if self._frames < _SETTLED or self._frames % INTERVAL == 0:
            self._estimate(inputs)

        def blend_band(worker: int, plane: int, top: int, bottom: int) -> None:
            past, maps, grid = self._history[plane], self._maps[plane], self._noise.grids.cells[plane]
            planes = inputs[plane], outputs[plane]
            blend_plane(planes, maps, past.memory, self._frames > 0, RULE, self._scratch[worker], top, bottom)
            past.mirror(top, bottom, sides=False)
            thresholds, size = self._thresholds[plane][:, : grid.shape[1]], self._region_sizes[plane]
            set_thresholds(maps[1], self._spectra[plane], size, thresholds, top // 8, -(-bottom // 8))

        calls = partial(self._setup.workers.bands, blend_band, self._converter.shapes, BY_PLANE._replace(rounds=2))
        self._replay(self._frames > 0, calls, memories(inputs))
        self._frames += 1
        return Filtered(self._history, self._controls, None)

    def _estimate(self, inputs: Sequence[Samples]) -> None:
        def load_and_align() -> None:
            self._converter.load(inputs, self._fresh)
            if self._frames:  # without it, texture that moves would pass for noise
                self._aligner.align(self._fresh[0], self._history, self._aligned)

        self._replay(("load", self._frames > 0), load_and_align, memories(inputs))
        self._noise.update(self._fresh, self._aligned if self._frames else None)
        for plane, ((own, _), spectra, size) in enumerate(
            zip(self._maps, self._spectra, self._region_sizes, strict=True)
        ):
            bands = deviations(self._noise.noise(plane))
            sigma = np.clip(np.sqrt(sample_variance(bands)) * (self._gain * LEVEL), 1, _STRONGEST)
            rows, columns = (
                np.minimum(np.arange(count) // (2 * step), known - 1)
                for count, step, known in zip(own.shape, size, sigma.shape, strict=True)
            )
            own[:] = sigma.astype(np.uint16)[:, columns][rows]
            relative = np.log2((bands + FEATURE_FLOOR / 16) / sigma[..., None]) + _THRESHOLDS[min(plane, 1)]
            spectra[:, : sigma.shape[1]] = relative * CONTROL_UNIT
