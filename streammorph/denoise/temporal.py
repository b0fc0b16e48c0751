"""The `temporal` stage: a running mean of the frames so far, each part weighted by how well it still fits."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Setup, Stage
from ..impulses.repair_mask import refill
from ..jit.buffers import aligned_zeros
from . import rules
from .blend import BlendScratch, blend_plane
from .blocks import BlockFilter, Task
from .cuts import CutDetector, patch_means
from .fine_planes import CELL, GREY, MARGIN
from .intake import Intake, Noise, Remainder, noisy_planes
from .motion.aligner import Aligner
from .planes import BANDING, Estimate, fine_rows

Planes = list[Estimate]


class RunningMean(Stage):
    """What the two forms of the stage share."""

    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake, self._workers = Intake(values, setup), setup.workers
        # No other stage writes here, so `spatial` can tell by these buffers that the picture is still this one.
        self._output = Picture(tuple(aligned_zeros(shape, setup.layout.dtype) for shape in setup.shapes), setup.layout)
        self._history = self._intake.estimates()
        self._cuts = CutDetector()
        self._remembers = False

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter = self._intake.converter
        picture = converter.enter(source)
        noise = self._intake.measure(picture, context.precompiling)
        result = self._average(picture, noise, context) if noise else []
        self._remembers = bool(noise)
        planes = converter.leave(noisy_planes(noise), source, self._output) if noise else source.planes
        context.residual_noise = Remainder(converter.indices, noise, result, planes)
        return planes

    def _average(self, picture: Picture, noise: Sequence[Noise], context: Context) -> Planes:
        """Bring the history up to date, write the result to the output's outlets, and return it."""
        raise NotImplementedError


class StillMean(RunningMean):
    """Averages what stands still."""

    def __init__(self, values: Values, setup: Setup) -> None:
        super().__init__(values, setup)
        width = setup.shapes[0][1]
        cells = width // CELL + 64
        self._scratch = [
            BlendScratch(
                fine_rows(CELL, width), aligned_zeros((1, cells), np.uint16), *aligned_zeros((2, 2, cells), np.int16)
            )
            for _ in range(setup.workers.count)
        ]

    def _average(self, picture: Picture, noise: Sequence[Noise], context: Context) -> Planes:
        converter = self._intake.converter
        planes = list(zip(converter.samples(picture), converter.outlets(self._output), strict=True))
        means = patch_means(picture.planes[converter.indices[0]]) * (1 << planes[0][0].shift) - GREY
        remembers = self._remembers or context.precompiling
        remembers = remembers and self._cuts.carries_over(means, self._history[0].plane, noise[0], context.precompiling)

        def blend_band(worker: int, plane: int, top: int, bottom: int) -> None:
            past, curve, scratch = self._history[plane], noise[plane].curve, self._scratch[worker]
            blend_plane(
                planes[plane], curve, past.plane.memory, past.noise, remembers, rules.BLENDING, scratch, top, bottom
            )
            past.plane.mirror(top, bottom, sides=False)

        self._workers.bands(blend_band, converter.shapes, BANDING)
        return self._history


class _Merger:
    """Merges one estimate into another, by way of `aligned`."""

    def __init__(self, kind: rules.Pass, overlap: int, intake: Intake, aligned: Planes, setup: Setup) -> None:
        self._aligner, self._aligned = Aligner(intake.converter.shapes, setup.workers), aligned
        self._blocks = BlockFilter(kind, overlap, intake.converter, setup.workers)

    def align(self, base: Planes, other: Planes, noise: Sequence[Noise], cuts: CutDetector, precompiling: bool) -> bool:
        """Move `other` onto `base`, and tell whether they show the same scene."""
        self._aligner.align(base[0].plane, other, self._aligned, noise[0].spectrum)
        return cuts.carries_over(patch_means(base[0].plane.inside), self._aligned[0].plane, noise[0], precompiling)

    def merge(self, base: Planes, result: Planes, noise: Sequence[Noise]) -> None:
        planes = zip(base, self._aligned, self._aligner.misfits, result, noise, strict=True)
        tasks = (
            Task(own.plane, theirs.plane, merged.plane, (own.noise, theirs.noise, misfit, merged.noise), part)
            for own, theirs, misfit, merged, part in planes
        )
        self._blocks.run(dict(enumerate(tasks)))


class MovingMean(RunningMean):
    """Averages along the motion."""

    def __init__(self, values: Values, setup: Setup) -> None:
        super().__init__(values, setup)
        intake, self._lookahead = self._intake, values["lookahead"]
        self._fresh, self._aligned = intake.estimates(), intake.estimates()
        self._fused = [intake.estimates() for _ in range(min(self._lookahead, 2))]
        self._past = _Merger(rules.REMEMBERING, values["overlap"], intake, self._aligned, setup)
        # It has an aligner of its own, since each search starts from the last.
        self._future = (
            _Merger(rules.FORESEEING, values["overlap"], intake, self._aligned, setup) if self._fused else None
        )

    def _average(self, picture: Picture, noise: Sequence[Noise], context: Context) -> Planes:
        self._intake.load(picture, noise, self._fresh)
        remembers = self._remembers or context.precompiling
        if remembers and self._past.align(self._fresh, self._history, noise, self._cuts, context.precompiling):
            self._refill(noise, context)
            self._past.merge(self._fresh, self._history, noise)
        else:
            self._fresh, self._history = self._history, self._fresh
        result = self._look_ahead(noise, context)
        self._intake.store(result, self._output)
        return result

    def _refill(self, noise: Sequence[Noise], context: Context) -> None:
        """The past knows more of a sample that an impulse destroyed than its neighbours do."""
        converter = self._intake.converter
        for index, own, past, part in zip(converter.indices, self._fresh, self._aligned, noise, strict=True):
            if index in context.repair_masks and not converter.opponent:
                mask, variance = context.repair_masks[index], float(part.curve.mean()) ** 2
                refill(mask, own.plane.memory, past.plane.memory, MARGIN, variance, self._workers)

    def _look_ahead(self, noise: Sequence[Noise], context: Context) -> Planes:
        """The history with the following frames merged in. It is not kept, or they would count twice."""
        result, cuts = self._history, copy(self._cuts)
        for number, picture in enumerate(context.future[: self._lookahead]):
            self._intake.load(self._intake.converter.enter(picture), noise, self._fresh)
            if not (self._future and self._future.align(result, self._fresh, noise, cuts, context.precompiling)):
                break
            self._future.merge(result, self._fused[number % 2], noise)
            result = self._fused[number % 2]
        return result
