"""The `spatial` stage: shrinks the cosine transforms of overlapping blocks."""

from collections.abc import Sequence

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Setup, Stage
from . import rules
from .blocks import BlockFilter, Task
from .intake import Intake, Noise, Remainder, noisy_planes
from .planes import Estimate


class Spatial(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._intake = Intake(values, setup)
        self._stated = values["sigma"] is not None or values["speckle"] > 0
        self._own = self._intake.estimates()
        self._blocks = BlockFilter(rules.SHRINKING, values["overlap"], self._intake.converter, setup.workers)

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter = self._intake.converter
        noise, noisy, mapped = self._take(source, context)
        if not noise:
            return source.planes
        outlets, changed = converter.outlets(target), noisy_planes(noise)
        tasks = {p: Task(noisy[p].plane, noisy[p].plane, outlets[p], (mapped[p].noise,) * 4, noise[p]) for p in changed}
        self._blocks.run(tasks)
        return converter.leave(changed, source, target)

    def _take(
        self, source: Picture, context: Context
    ) -> tuple[Sequence[Noise], Sequence[Estimate], Sequence[Estimate]]:
        """The noise, the estimates that hold the picture, and those that hold its maps of noise."""
        intake, remainder = self._intake, context.residual_noise
        context.residual_noise = None
        if self._stated or not isinstance(remainder, Remainder) or remainder.indices != intake.converter.indices:
            picture = intake.converter.enter(source)
            if noise := intake.measure(picture, context.precompiling):
                intake.load(picture, noise, self._own)
            return noise, self._own, self._own
        untouched = all(ours is theirs for ours, theirs in zip(source.planes, remainder.planes, strict=True))
        if untouched or not remainder.noise:
            return remainder.noise, remainder.estimates, remainder.estimates
        intake.load(intake.converter.enter(source), remainder.noise, self._own)
        return remainder.noise, self._own, remainder.estimates
