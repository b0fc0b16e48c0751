"""The `dust` stage: it fills specks and hairs that last one frame, and changes nothing else."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Filter, Setup, Stage
from ..denoise.planes import Converter
from ..denoise.unscaled import at_significant_depth
from . import classifier
from .neighbours import LOOKAHEAD, Neighbours
from .specks import SpeckFinder

_ODDS_PER_STRENGTH = 3  # the odds of dust grow by this power of the strength
_WITHOUT_LATER = math.log(2)  # a thing that has just appeared looks like dust, so the odds must be so much better


class Dust(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._converter, self._strength = Converter(setup), setup.strength
        self._neighbours = Neighbours(self._converter, setup)
        self._finder = SpeckFinder(setup.shapes[0], setup.workers)
        self._chosen = np.zeros(0, np.intp)

    def areas(self) -> list[int]:
        """Of the specks in the last frame, in pixels."""
        return self._finder.areas(self._chosen)

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter, self._chosen = self._converter, self._chosen[:0]
        if not (self._strength and converter.chosen):
            return source.planes
        frames = self._neighbours.advance(source, context.future, context.precompiling)
        if frames is None:
            return source.planes
        features = self._finder.find(frames)
        least = _WITHOUT_LATER * (not context.future) - _ODDS_PER_STRENGTH * math.log(self._strength)
        self._chosen = chosen = np.flatnonzero(classifier.log_odds(features, classifier.trained()) > least)
        if not (len(chosen) or context.precompiling):
            return source.planes
        inputs, outputs = converter.inputs(source), converter.outputs(target)
        for given, written in zip(inputs, outputs, strict=True):
            written.memory[:] = given.memory
        self._finder.fill(chosen, outputs)
        return converter.result(source, target)


FILTERS = (
    Filter(
        "dust",
        "Fills specks and hairs that last one frame from the frames before and after, along their motion",
        (),
        at_significant_depth(Dust),
        lookahead=lambda values: LOOKAHEAD,
        warmup=lambda values: 4,
        repairs=True,
    ),
)
