"""The `temporal` stage: a running mean of the frames so far, each part weighted by how well it still fits."""

from collections.abc import Sequence
from copy import copy

from ...frame import Picture, Plane
from ...kernels.buffers import aligned_zeros
from ...kernels.fine_planes import MARGIN
from ..impulses.mended import Mended
from ..parameters import Values
from ..stage import Context, Setup, Stage
from . import rules
from .blending import Blender
from .blocks import BlockFilter, Task
from .cuts import CutDetector
from .intake import Intake, Noise, Remainder
from .motion import Aligner
from .planes import Estimate

Planes = list[Estimate]


class Temporal(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake = intake = Intake(setup, values["sigma"])
        shapes, workers = intake.converter.shapes, setup.workers
        self._lookahead = values["lookahead"]
        self._fresh, self._history, self._spare = intake.estimates(), intake.estimates(), intake.estimates()
        self._fused = [intake.estimates() for _ in range(min(self._lookahead, 2))]
        self._output = [aligned_zeros(shape, setup.layout.dtype) for shape in setup.shapes]
        self._merger: BlockFilter | Blender = Blender(setup.shapes[0][1], workers)
        self._backwards = self._forwards = None
        if values["motion"] and shapes:
            self._merger = BlockFilter(rules.MERGING, values["overlap"], intake.converter, workers)
            self._backwards = Aligner(shapes, workers)
            self._forwards = Aligner(shapes, workers) if self._lookahead else None
        self._cuts = CutDetector()
        self._remembers = False

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter = self._intake.converter
        noise = self._intake.take(source, self._fresh, context.rehearsal)
        if not noise:
            self._remembers = False
            context.notes[Remainder] = Remainder(converter.indices)
            return source.planes
        self._remember(noise, context)
        result = self._look_ahead(noise, context)
        changed = [plane for plane, part in enumerate(noise) if part.present]
        # No other stage writes to these buffers, so `spatial` can tell by them that the picture is still this one.
        planes = converter.store([estimate.plane for estimate in result], changed, source, self._output)
        context.notes[Remainder] = Remainder(converter.indices, noise, result, planes)
        return planes

    def _remember(self, noise: Sequence[Noise], context: Context) -> None:
        if self._remembers or context.rehearsal:
            if self._backwards:
                self._backwards.align(self._fresh[0].plane, self._history, self._spare)
            else:
                self._history, self._spare = self._spare, self._history
            if not self._cuts.is_cut(self._fresh[0].plane, self._spare[0].plane, noise[0]) or context.rehearsal:
                self._refill(noise, context)
                self._merge(self._fresh, self._spare, self._history, noise)
                return
        self._fresh, self._history, self._remembers = self._history, self._fresh, True

    def _refill(self, noise: Sequence[Noise], context: Context) -> None:
        """The past knows more of a sample that an impulse destroyed than its neighbours do."""
        converter, mended = self._intake.converter, context.notes.get(Mended)
        if mended and not converter.opponent:
            for index, own, past, part in zip(converter.indices, self._fresh, self._spare, noise, strict=True):
                mended.refill(index, own.plane.memory, past.plane.memory, MARGIN, float(part.curve.mean()) ** 2)

    def _look_ahead(self, noise: Sequence[Noise], context: Context) -> Planes:
        """The history with the following frames merged in. It is not kept, or they would count twice."""
        result, cuts = self._history, copy(self._cuts)
        for number, picture in enumerate(context.future[: self._lookahead]):
            self._intake.converter.load(picture, [estimate.plane for estimate in self._fresh])
            self._intake.map(self._fresh, noise)
            aligned = self._fresh
            if self._forwards:
                self._forwards.align(result[0].plane, self._fresh, aligned := self._spare)
            if cuts.is_cut(result[0].plane, aligned[0].plane, noise[0]):
                break
            self._merge(result, aligned, self._fused[number % 2], noise)
            result = self._fused[number % 2]
        return result

    def _merge(self, base: Planes, other: Planes, result: Planes, noise: Sequence[Noise]) -> None:
        tasks = (
            Task(own.plane, theirs.plane, merged.plane, (own.noise, theirs.noise, merged.noise), part)
            for own, theirs, merged, part in zip(base, other, result, noise, strict=True)
        )
        self._merger.run(dict(enumerate(tasks)))
