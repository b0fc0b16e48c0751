"""Samples at another depth, range or colour model."""

import numpy as np

from ..jit.kernel import Array, kernel
from ..jit.simd import convert, load16, select, splat, store


@kernel
def requantise(
    sources: tuple[Array, ...], target: Array, gains: Array, offset: float, dither: Array, exact: float, peak: int
) -> None:
    """The target is `offset` plus the sum of `gains * sources`, rounded by the thresholds of a 16×16 `dither`.

    A value within `exact` of a whole number becomes that number, whatever the threshold.
    """
    height, width = target.shape
    whole = width // 16 * 16
    for y in range(height):
        thresholds = load16(dither, (y % 16, 0))
        for x in range(0, whole, 16):
            values = splat(offset, thresholds)
            for plane in range(len(sources)):
                values += convert(load16(sources[plane], (y, x)), np.float32) * gains[plane]
            values = min(max(values, 0), peak)
            floors = convert(values, np.int32)
            parts = values - convert(floors, np.float32)
            limits = select(min(parts, 1 - parts) <= exact, 0.5, thresholds)
            store(target, (y, x), select(parts >= limits, floors + 1, floors))
        for x in range(whole, width):
            value = np.float32(offset)
            for plane in range(len(sources)):
                value += np.float32(sources[plane][y, x]) * gains[plane]
            clipped = min(max(float(value), 0.0), peak)
            part = clipped - int(clipped)
            limit = 0.5 if min(part, 1 - part) <= exact else dither[y % 16, x % 16]
            target[y, x] = int(clipped) + (part >= limit)
