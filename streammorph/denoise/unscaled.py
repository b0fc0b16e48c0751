"""10, 12 or 14 bits stored unscaled in 16, as scientific cameras write them. Nothing but the samples says so."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Setup, Stage

Build = Callable[[Values, Setup], Stage]

_DEPTHS = 10, 12, 14, 16
_LARGEST_SIGMA = 50  # that the networks were trained on


def significant_depth(pictures: Iterable[Picture], least: int = 0) -> int:
    """The least usual depth, from `least` up, that holds the colours of these 16-bit pictures."""
    for plane in (plane for picture in pictures for plane in picture.colour_planes):
        if least < 16:
            least = max(least, int(plane.max()).bit_length())
    return next(depth for depth in _DEPTHS if depth >= least)


class _Unscaled(Stage):
    """The depth only grows. When it does, the stage starts again."""

    def __init__(self, build: Build, values: Values, setup: Setup) -> None:
        self._build, self._values, self._setup = build, values, setup
        self._sigma = values.get("sigma") or 0
        self._depth = next(
            depth for depth in _DEPTHS if self._sigma * 2 ** (16 - depth) <= _LARGEST_SIGMA or depth == 16
        )
        self._stage: Stage | None = None

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        depth = significant_depth([source, *context.future], max(self._depth, context.significant_depth))
        if self._stage is None or depth != self._depth:
            # A stated sigma is a share of all 16 bits, so that its meaning does not depend on the picture.
            stated = {"sigma": self._sigma * 2 ** (16 - depth)} if self._sigma else {}
            setup = replace(self._setup, layout=replace(self._setup.layout, depth=depth))
            self._stage = self._build({**self._values, **stated}, setup)
        self._depth = context.significant_depth = depth
        return self._stage.apply(source, target, context)


def at_significant_depth(build: Build) -> Build:
    """For a stage that reads its depth from its setup alone."""
    return lambda values, setup: _Unscaled(build, values, setup) if setup.layout.depth == 16 else build(values, setup)
