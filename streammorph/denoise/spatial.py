"""The `spatial` stage: shrinks the cosine transforms of overlapping blocks, and then those of the coarse level."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import is_

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.replay import Replay
from ..core.stage import Context, Setup, Stage
from .dct.coarse import CoarseFilter
from .dct.shrinkage import CELL
from .handover import Filtered, Handover, at_strength
from .noise_map import Settings
from .planes import Converter, memories
from .recursion import Recursion, block_filter


class Spatial(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._setup, self._converter = setup, Converter(setup)
        self._settings = Settings(values["sigma"], values["speckle"])
        self._is_stated = self._settings != Settings()
        self._blocks = block_filter(self._converter, values["overlap"], False, setup)
        self._coarse = CoarseFilter(self._converter.shapes, self._converter.steps, setup.workers)
        self._keeps_means, self._replay = values["keep_means"], Replay(setup.workers)
        self._loaded, self._shrunk = self._converter.planes(CELL), self._converter.planes(CELL)

    @cached_property
    def _single_frames(self) -> Recursion:
        """It is not needed after `temporal`."""
        return Recursion(self._settings, 4, self._converter, self._setup)

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        (noisy, original), converter, strength = self._take(source, context), self._converter, self._setup.strength
        if noisy is None:
            return source.planes
        outputs = converter.outputs(target)
        originals = converter.inputs(original) if noisy.coarse or self._keeps_means else []

        def calls() -> None:
            fine = at_strength(noisy.fine, strength)
            if not originals:
                self._blocks.run(noisy.planes, noisy.planes, fine, None, outputs)
                return
            self._blocks.run(noisy.planes, noisy.planes, fine, self._shrunk)
            if self._keeps_means:
                converter.load(originals, self._loaded)
                self._coarse.restore_means(self._shrunk, self._loaded)
            else:
                self._coarse.shrink(self._shrunk, at_strength(noisy.coarse or (), strength))
            self._coarse.write(self._shrunk, originals, outputs)

        self._replay((noisy.planes[0], id(noisy.fine[0].cells)), calls, memories([*originals, *outputs]))
        return converter.result(source, target)

    def _take(self, source: Picture, context: Context) -> tuple[Filtered | None, Picture]:
        """What to filter, and the noisiest form of the picture that can still be had."""
        converter, given = self._converter, context.residual_noise
        context.residual_noise = None
        if not isinstance(given, Handover) or given.indices != converter.chosen:
            given = None
        is_direct = given and all(map(is_, source.planes, given.result))
        original = given.source if given and is_direct else source
        if self._is_stated or given is None:
            self._single_frames.reset()
            return self._single_frames.advance(converter.inputs(source)), original
        if given.filtered is None or is_direct:
            return given.filtered, original
        converter.load(converter.inputs(source), self._loaded)
        return replace(given.filtered, planes=self._loaded), original
