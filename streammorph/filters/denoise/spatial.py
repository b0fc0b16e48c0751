"""The `spatial` stage: shrinks the cosine transforms of overlapping blocks."""

from collections.abc import Sequence

from ...frame import Picture, Plane
from ..parameters import Values
from ..stage import Context, Setup, Stage
from . import rules
from .blocks import BlockFilter, Task
from .intake import Intake, Noise, Remainder
from .planes import Padded


class Spatial(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake = Intake(setup, values["sigma"])
        converter = self._intake.converter
        self._stated = values["sigma"] is not None
        self._own = self._intake.estimates()
        kinds = [(rules.SHRINKING, values["overlap"])]
        if values["pilot"]:
            kinds = [(rules.SHRINKING, values["pilot"]), (rules.GUIDED, values["overlap"])]
        self._passes = [
            (BlockFilter(kind, overlap, converter, setup.workers), [Padded(shape) for shape in converter.shapes])
            for kind, overlap in kinds
        ]

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter, estimates = self._intake.converter, self._own
        noisy = [estimate.plane for estimate in estimates]
        remainder = context.notes.pop(Remainder, None)
        noise: Sequence[Noise]
        if self._stated or remainder is None or remainder.indices != converter.indices:
            noise = self._intake.take(source, estimates, context.rehearsal)
        else:
            noise, estimates = remainder.noise, remainder.estimates
            if all(ours is theirs for ours, theirs in zip(source.planes, remainder.planes, strict=False)):
                noisy = [estimate.plane for estimate in estimates]
            else:
                converter.load(source, noisy)
        changed = [plane for plane, part in enumerate(noise) if part.present]
        if not changed:
            return source.planes
        best = list(noisy)
        for blocks, results in self._passes:
            blocks.run({p: Task(noisy[p], best[p], results[p], (estimates[p].noise,) * 3, noise[p]) for p in changed})
            best = [results[p] if p in changed else plane for p, plane in enumerate(noisy)]
        return converter.store(best, changed, source, target.planes)
