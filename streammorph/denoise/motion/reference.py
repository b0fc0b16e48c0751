"""Another picture, moved onto the one that is being filtered and lit as that is."""

from collections.abc import Sequence

from ...core.replay import Replay
from ...core.workers import Workers
from ..cuts import CutDetector
from ..plane_kernels import MARGIN
from ..planes import Padded, Shape
from .aligner import Aligner


class Reference:
    def __init__(
        self, shapes: Sequence[Shape], motion: bool, workers: Workers, is_rough: bool = False, reach: int = MARGIN
    ) -> None:
        """`reach` is how many rows above and below the moved planes will be read."""
        self._aligner = Aligner(shapes, workers, is_rough) if motion else None
        self._aligned, self._cuts = [Padded(shape, reach=reach) for shape in shapes if motion], CutDetector(shapes[0])
        self._workers, self._replay = workers, Replay(workers)
        self.vectors = self._aligner.vectors if self._aligner else None

    def align(self, here: Padded, other: Sequence[Padded], noise: float, precompiling: bool) -> Sequence[Padded] | None:
        """None if `other` shows another scene."""
        self.move(here, other)
        return self.moved(other) if self.fits(noise, precompiling) else None

    def move(self, here: Padded, other: Sequence[Padded]) -> None:
        """The part of `align` that may be recorded."""

        def calls() -> None:
            if self._aligner:
                self._aligner.align(here, other, self._aligned)
            self._workers.on_first_plane(lambda: self._cuts.measure(here.inside, 1, 0, self.moved(other)[0]))

        self._replay((here, other[0]), calls)

    def moved(self, other: Sequence[Padded]) -> Sequence[Padded]:
        """Where `move` leaves its result. Without motion that is `other` itself, whose lighting may change."""
        return self._aligned or other

    def fits(self, noise: float, precompiling: bool) -> bool:
        """Whether what was moved shows the same scene. `noise` is as `CutDetector` takes it."""
        if self._cuts.carries_over(noise, precompiling):
            return True
        self.reset()
        return False

    def reset(self) -> None:
        if self._aligner:
            self._aligner.reset()
