"""Another picture, moved onto the one that is being filtered and lit as that is."""

from collections.abc import Sequence

from ...core.workers import Workers
from ..cuts import CutDetector, patch_means
from ..planes import Padded, Shape
from .aligner import Aligner


class Reference:
    def __init__(self, shapes: Sequence[Shape], motion: bool, workers: Workers) -> None:
        self._aligner = Aligner(shapes, workers) if motion else None
        self._aligned, self._cuts = [Padded(shape) for shape in shapes if motion], CutDetector()
        self.vectors = self._aligner.vectors if self._aligner else None

    def align(self, here: Padded, other: Sequence[Padded], noise: float, precompiling: bool) -> Sequence[Padded] | None:
        """None if `other` shows another scene. Without motion it is `other` itself, whose lighting may change.

        `noise` is as `CutDetector` takes it.
        """
        if self._aligner:
            self._aligner.align(here, other, self._aligned)
            other = self._aligned
        if self._cuts.carries_over(patch_means(here.inside), other[0], noise, precompiling):
            return other
        self.reset()
        return None

    def reset(self) -> None:
        if self._aligner:
            self._aligner.reset()
