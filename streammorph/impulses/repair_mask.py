"""The note that `impulse` leaves for a temporal stage, which can fill the same samples better."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..core.workers import Workers
from ..jit.kernel import Array
from .refill_kernels import refill

_FRAMES_IN_FLIGHT = 12  # a stage that looks ahead reads a note this late at most


class Masks:
    """Hands out the masks of one plane in turn."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape[0] + 2, -(-shape[1] // 32) + 2
        self._ring: deque[Array] = deque(maxlen=_FRAMES_IN_FLIGHT)

    def blank(self) -> Array:
        self._ring.append(self._ring[0] if len(self._ring) == _FRAMES_IN_FLIGHT else np.empty(self._shape, np.uint32))
        self._ring[-1][:] = 0
        return self._ring[-1]


@dataclass(frozen=True)
class Mended:
    workers: Workers
    masks: dict[int, Array] = field(default_factory=dict)
    """The samples that were filled, for each plane that has any."""

    def refill(self, index: int, plane: Array, predicted: Array, margin: int, variance: float) -> None:
        """Improve the filled samples of plane `index`, in a padded copy at any scale. See the kernel."""
        if (mask := self.masks.get(index)) is not None:
            self.workers.bands(
                lambda worker, top, bottom: refill(mask, plane, predicted, margin, variance, top, bottom),
                (len(mask) - 2, plane.shape[1]),
            )
