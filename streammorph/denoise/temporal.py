"""The `temporal` stage: a running mean of the frames so far, each part weighted by how well it still fits."""

from collections.abc import Sequence

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Setup, Stage
from ..jit.buffers import aligned_zeros
from .blend.mean import BlendedMean
from .handover import Filtered, Handover, is_taken_directly
from .lookahead import Lookahead
from .noise_map import Settings
from .plane_kernels import NOWHERE, Samples
from .planes import Converter
from .recursion import Recursion


class _Temporal(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._converter, self._settings = (
            Converter(setup),
            Settings(values["sigma"], values["speckle"], values["motion"]),
        )
        # No other stage writes here, so `spatial` can tell by these buffers that the picture is still this one.
        self._output = Picture(tuple(aligned_zeros(shape, setup.layout.dtype) for shape in setup.shapes), setup.layout)
        self._is_unread, outputs = is_taken_directly(values, setup), self._converter.outputs(self._output)
        self._outputs = [NOWHERE] * len(outputs) if self._is_unread else outputs

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        converter = self._converter
        filtered = self._average(converter.inputs(source), self._outputs, context)
        planes = (converter.combined if self._is_unread else converter.result)(source, self._output)
        context.residual_noise = Handover(converter.chosen, filtered, source, planes)
        return planes

    def _average(self, inputs: Sequence[Samples], outputs: Sequence[Samples], context: Context) -> Filtered:
        raise NotImplementedError


class Blending(_Temporal):
    def __init__(self, values: Values, setup: Setup) -> None:
        super().__init__(values, setup)
        self._mean = BlendedMean(self._settings, self._converter, setup)

    def _average(self, inputs: Sequence[Samples], outputs: Sequence[Samples], context: Context) -> Filtered:
        return self._mean.advance(inputs, outputs, context.precompiling)


class Merging(_Temporal):
    def __init__(self, values: Values, setup: Setup) -> None:
        super().__init__(values, setup)
        settings, frames, overlap = self._settings, values["lookahead"], values["overlap"]
        self._past = Recursion(settings, overlap, self._converter, setup)
        self._future = Lookahead(self._past, settings, frames, overlap, self._converter, setup) if frames else None

    def _average(self, inputs: Sequence[Samples], outputs: Sequence[Samples], context: Context) -> Filtered:
        past = self._past.advance(inputs, None if self._future else outputs, context.repair_masks, context.precompiling)
        return self._future.merge(outputs, context) if self._future else past
