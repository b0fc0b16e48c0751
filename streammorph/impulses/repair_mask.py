"""The masks of the samples that `impulse` filled. With them a temporal stage can fill the same samples better."""

from collections import deque

import numpy as np

from ..core.workers import Workers
from ..jit.kernel import Array
from .refill_kernels import refill_rows

_FRAMES_IN_FLIGHT = 12  # a stage that looks ahead reads a mask this late at most


class MaskRing:
    """Hands out the masks of one plane in turn."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape[0] + 2, -(-shape[1] // 32) + 2
        self._ring: deque[Array] = deque(maxlen=_FRAMES_IN_FLIGHT)

    def blank(self) -> Array:
        self._ring.append(self._ring[0] if len(self._ring) == _FRAMES_IN_FLIGHT else np.empty(self._shape, np.uint32))
        self._ring[-1][:] = 0
        return self._ring[-1]


def refill(mask: Array, plane: Array, predicted: Array, margin: int, variance: float, workers: Workers) -> None:
    """Improve the masked samples of a plane, in a padded copy at any scale. See the kernel."""

    def band(worker: int, _: int, top: int, bottom: int) -> None:
        refill_rows(mask, plane, predicted, margin, variance, top, bottom)

    workers.bands(band, [(len(mask) - 2, plane.shape[1])])
