"""The `spatial` stage: shrinks the cosine transforms of overlapping blocks."""

from collections.abc import Sequence

from ...frame import Picture, Plane
from ...kernels.shrink import SHRINK, WIENER
from ..parameters import Values
from ..stage import Context, Setup, Stage
from .blocks import LATTICES, BlockFilter, Task
from .noise_model import Intake, Remainder
from .planes import Padded


class Spatial(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake = Intake(setup, values["sigma"])
        shapes = self._intake.converter.shapes
        self._values = values
        self._noisy = self._intake.estimates()
        self._pilots, self._results = [Padded(shape) for shape in shapes], [Padded(shape) for shape in shapes]
        self._blocks = BlockFilter(setup.workers, shapes[0][1])

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter = self._intake.converter
        remainder = context.notes.pop(Remainder, None)
        fine = [estimate.plane for estimate in self._noisy]
        if remainder and remainder.indices == converter.indices and self._values["sigma"] is None:
            noise, variances = remainder.noise, remainder.variances
            if noise:
                converter.load(source, fine)
        else:
            noise = self._intake.measure(source, self._noisy, context.rehearsal)
            variances = [estimate.variance for estimate in self._noisy]
        if not noise:
            return source.planes
        changed = [plane for plane, part in enumerate(noise) if part.present]
        tasks = [Task(fine[p], fine[p], self._results[p], (variances[p],) * 3, noise[p]) for p in changed]
        if self._values["pilot"]:
            first = [task._replace(target=self._pilots[p]) for p, task in zip(changed, tasks)]
            self._blocks.run(SHRINK, LATTICES[self._values["pilot"]], first)
            tasks = [task._replace(other=self._pilots[p]) for p, task in zip(changed, tasks)]
        self._blocks.run(WIENER if self._values["pilot"] else SHRINK, LATTICES[self._values["overlap"]], tasks)
        return converter.store([self._results[p] if p in changed else fine[p] for p in range(len(fine))], changed, source, target)
