"""The `temporal` stage: a running, motion-compensated mean of the frames so far."""

from collections.abc import Sequence

from ...frame import Picture, Plane
from ...kernels.shrink import MERGE
from ..parameters import Values
from ..stage import Context, Setup, Stage
from .blocks import BlockFilter, Task
from .motion import Aligner, Pyramid
from .noise_model import Intake, Noise, Remainder
from .planes import Estimate

STEPS = {4: (4, 4, 0), 8: (4, 2, 0), 16: (2, 2, 0)}


class Temporal(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake = intake = Intake(setup, values["sigma"])
        shapes, workers = intake.converter.shapes, setup.workers
        self._lookahead, self._lattice = values["lookahead"], STEPS[values["overlap"]]
        self._fresh, self._history, self._warped = intake.estimates(), intake.estimates(), intake.estimates()
        self._fused = [intake.estimates() for _ in range(min(self._lookahead, 2))]
        self._fresh_guide, self._history_guide = Pyramid(shapes[0], workers), Pyramid(shapes[0], workers)
        self._aligner = Aligner(shapes, workers)
        self._blocks = BlockFilter(workers, shapes[0][1])
        self._remembers = False

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        noise = self._intake.measure(source, self._fresh, context.rehearsal)
        converter = self._intake.converter
        if noise is None:
            self._remembers = False
            context.notes[Remainder] = Remainder(converter.indices, (), ())
            return source.planes
        self._remember(noise, context.rehearsal)
        result = self._history
        for number, picture in enumerate(context.future[: self._lookahead]):
            converter.load(picture, [estimate.plane for estimate in self._fresh])
            self._intake.map(self._fresh, noise)
            self._fresh_guide.build(self._fresh[0].plane)
            self._aligner.match(self._history_guide, self._fresh_guide)
            self._merge(result, self._fresh, self._fused[number % 2], noise)
            result = self._fused[number % 2]
        context.notes[Remainder] = Remainder(converter.indices, noise, [estimate.variance for estimate in result])
        changed = [plane for plane, part in enumerate(noise) if part.present]
        return converter.store([estimate.plane for estimate in result], changed, source, target)

    def _remember(self, noise: Sequence[Noise], rehearsal: bool) -> None:
        if self._remembers or rehearsal:
            self._fresh_guide.build(self._fresh[0].plane)
            self._aligner.match(self._fresh_guide, self._history_guide)
            self._merge(self._fresh, self._history, self._history, noise)
        else:
            self._fresh, self._history = self._history, self._fresh
        self._history_guide.build(self._history[0].plane)
        self._remembers = True

    def _merge(
        self, base: Sequence[Estimate], other: Sequence[Estimate], result: Sequence[Estimate], noise: Sequence[Noise]
    ) -> None:
        self._aligner.warp(other, self._warped)
        tasks = [
            Task(own.plane, theirs.plane, merged.plane, (own.variance, theirs.variance, merged.variance), part)
            for own, theirs, merged, part in zip(base, self._warped, result, noise, strict=True)
        ]
        self._blocks.run(MERGE, self._lattice, tasks)
