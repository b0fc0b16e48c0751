"""The `spatial` stage: shrinks the cosine transforms of overlapping blocks, and then those of the coarse level."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Setup, Stage
from .dct.coarse import CoarseFilter
from .handover import Filtered, Handover, at_strength
from .noise_map import Settings
from .planes import Converter
from .recursion import Recursion, block_filter


class Spatial(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._setup, self._converter = setup, Converter(setup)
        self._settings = Settings(values["sigma"], values["speckle"])
        self._blocks = block_filter(self._converter, values["overlap"], False, setup)
        self._coarse = CoarseFilter(self._converter.shapes, setup.workers)
        self._loaded, self._shrunk = self._converter.planes(), self._converter.planes()

    @cached_property
    def _single_frames(self) -> Recursion:
        """It is not needed after `temporal`."""
        return Recursion(self._settings, 4, self._converter, self._setup)

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        noisy, strength = self._take(source, context), self._setup.strength
        if noisy is None:
            return source.planes
        fine, outputs = at_strength(noisy.fine, strength), self._converter.outputs(target)
        if noisy.coarse:
            self._blocks.run(noisy.planes, noisy.planes, fine, self._shrunk)
            self._coarse.run(self._shrunk, at_strength(noisy.coarse, strength), outputs)
        else:
            self._blocks.run(noisy.planes, noisy.planes, fine, None, outputs)
        return self._converter.result(source, target)

    def _take(self, source: Picture, context: Context) -> Filtered | None:
        converter, given = self._converter, context.residual_noise
        context.residual_noise = None
        if self._settings != Settings() or not isinstance(given, Handover) or given.indices != converter.chosen:
            self._single_frames.reset()
            return self._single_frames.advance(converter.inputs(source))
        if given.filtered is None or all(
            ours is theirs for ours, theirs in zip(source.planes, given.result, strict=True)
        ):
            return given.filtered
        converter.load(converter.inputs(source), self._loaded)
        return replace(given.filtered, planes=self._loaded)
