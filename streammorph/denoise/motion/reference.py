"""Another picture, moved onto the one that is being filtered and lit as that is."""

from collections.abc import Sequence

from ...core.replay import Replay
from ...core.workers import Workers
from ..cuts import CutDetector
from ..planes import Padded, Shape
from .aligner import Aligner


class Reference:
    def __init__(self, shapes: Sequence[Shape], motion: bool, workers: Workers, is_rough: bool = False) -> None:
        self._aligner = Aligner(shapes, workers, is_rough) if motion else None
        self._aligned, self._cuts = [Padded(shape) for shape in shapes if motion], CutDetector(shapes[0])
        self._replay = Replay(workers)
        self.vectors = self._aligner.vectors if self._aligner else None

    def align(self, here: Padded, other: Sequence[Padded], noise: float, precompiling: bool) -> Sequence[Padded] | None:
        self.move(here, other)
        return self.check(other, noise, precompiling)

    def move(self, here: Padded, other: Sequence[Padded]) -> None:
        """The first half of `align`, which may be recorded."""

        def calls() -> None:
            if self._aligner:
                self._aligner.align(here, other, self._aligned)
            self._cuts.measure(here.inside, 1, 0, (self._aligned or other)[0])

        self._replay((here, other[0]), calls)

    def check(self, other: Sequence[Padded], noise: float, precompiling: bool) -> Sequence[Padded] | None:
        """None if `other` shows another scene. Without motion it is `other` itself, whose lighting may change.

        `noise` is as `CutDetector` takes it.
        """
        other = self._aligned or other
        if self._cuts.carries_over(other[0], noise, precompiling):
            return other
        self.reset()
        return None

    def reset(self) -> None:
        if self._aligner:
            self._aligner.reset()
