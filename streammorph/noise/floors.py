"""From the energies of sampled blocks to the variance of the noise.

Picture detail only ever adds energy, so noise is the floor under the blocks. Each step of brightness has its own.
"""

from dataclasses import dataclass

import numpy as np

from ..jit.kernel import Array
from .blocks import COEFFICIENTS, RING_OF, RINGS, Blocks

BRIGHTNESS_STEPS = 8
FEW_BLOCKS = 64
RING_SHARES = np.bincount(RING_OF.ravel()) / RING_OF.size  # the mean and the slopes count with the coarsest ring

_ROUNDING = 1 / 12  # the variance that whole 8-bit levels add
_LEAST_BLOCKS = 12
_FLOOR_QUANTILE = 0.15
_FLOOR_REACH = 1.6  # blocks up to this many times the quantile's energy count as flat
_WIDEST_SPREAD = 2.2  # median over quantile. White noise gives 1.3, a camera's up to 2, and texture 3 to 100


@dataclass(frozen=True)
class Floors:
    """One row for each step of brightness that has enough blocks."""

    variances: Array
    """By ring."""
    even: Array
    """Whether most blocks lie near the floor, as they do under noise."""

    @property
    def levels(self) -> Array:
        return self.variances @ RING_SHARES


def _floors(energies: Array, rows: Array, counts: Array) -> Floors:
    """Each half of the coefficients picks the flat blocks in which the other is measured, so picking adds no bias.

    `rows` has each block's row of the result, or `len(counts)` to leave it out.
    """
    count, apart = len(counts), 1e9
    starts, offsets = counts.cumsum() - counts, np.arange(count) * apart
    totals = energies.sum(1)
    ranked = np.sort(totals + rows * apart)
    low, middle = (ranked[:, starts + (counts * share).astype(int)] - offsets for share in (_FLOOR_QUANTILE, 0.5))
    sums = np.zeros((count, RINGS))
    for half in (0, 1):
        flat = np.flatnonzero(totals[half] <= np.append(low[half] * _FLOOR_REACH + 1e-3, -1)[rows])
        cells = rows[flat] * RINGS + np.arange(RINGS)[:, None]
        found = np.bincount(cells.ravel(), energies[1 - half][:, flat].ravel(), count * RINGS).reshape(count, RINGS)
        sums += found / np.bincount(rows[flat], minlength=count)[:, None]
    return Floors(sums / COEFFICIENTS.sum(0) + 1e-4, middle.sum(0) < _WIDEST_SPREAD * low.sum(0))


def _may_show_noise(blocks: Blocks) -> Array:
    """Not bars and burnt-out areas, which are flat, nor graphics and the rims of clipping, which are flat in part."""
    spread = blocks.greatest - blocks.least
    return (blocks.ties < 0.9) & (spread > 0) & (((blocks.ties < 0.35) & (blocks.near_ties < 0.5)) | (spread < 24))


def _plausible_shape(variances: Array) -> Array:
    """The spectrum of noise levels off towards coarse scales, where that of texture keeps rising."""
    above = np.maximum(variances - _ROUNDING, 0.2 * variances)
    limited = above.copy()
    for ring in range(2, RINGS):
        limited[ring] = min(above[ring], limited[ring - 1] * max(1.0, limited[ring - 1] / limited[ring - 2]))
    shape = variances - above + limited
    return shape / (shape @ RING_SHARES)


def _envelope(levels: Array, brightness: Array, anchors: Array) -> Array:
    """The most that each step can have, given the others: speckle grows as the signal does, and nothing much faster."""
    ratio = brightness[:, None] / brightness[anchors]
    return (1.3 * levels[anchors] * np.maximum(ratio**2.3, ratio**-1.4)).min(1, initial=np.inf)


def _without_dips(levels: Array, sure: Array) -> Array:
    """No sensor has less noise at one brightness than on both sides of it. A codec has flattened an area there."""
    known = levels * sure
    return np.maximum(levels, np.minimum(np.maximum.accumulate(known), np.maximum.accumulate(known[::-1])[::-1]))


def noise_variance(blocks: Blocks, black: float) -> float:
    usable = _may_show_noise(blocks)
    steps = np.where(usable, np.minimum(blocks.mean * (BRIGHTNESS_STEPS / 256), BRIGHTNESS_STEPS - 1), BRIGHTNESS_STEPS)
    steps = steps.astype(np.intp)
    histogram = np.bincount(steps, minlength=BRIGHTNESS_STEPS + 1)[:-1]
    if not histogram.any():
        return 0.0
    present = np.flatnonzero(histogram >= min(_LEAST_BLOCKS, histogram.max()))
    counts, row_of = histogram[present], np.full(BRIGHTNESS_STEPS + 1, len(present))
    row_of[present] = np.arange(len(present))
    rows = row_of[steps]
    brightness = np.bincount(rows, blocks.mean)[: len(present)] / counts

    spatial = _floors(blocks.energies, rows, counts)
    variances, trusted = spatial.variances, spatial.even
    if usable.mean() < 0.25:  # text or a diagram
        return 0.0

    levels = variances @ RING_SHARES
    trusted = trusted | (levels == levels.min())
    if len(present) > 1:
        anchors = (counts >= 0.05 * counts.sum()) & (brightness > black + 12) & (brightness < 224)
        limits = _envelope(levels, np.maximum(brightness - black, 4), anchors)
        trusted &= (levels <= limits) | (levels == levels.min())
    # The steps with the flattest spectrum have the least texture.
    shapes = variances[trusted] / levels[trusted, None]
    weights = counts[trusted] * (shapes[:, 0] / shapes[:, 0].max()) ** 2 * levels[trusted] ** 0.5
    shape = _plausible_shape(weights @ variances[trusted] / weights.sum())
    if counts.sum() < FEW_BLOCKS and shape[2] > 3 * shape[0]:
        return 0.0  # a thumbnail may have no flat block at all, so only a level spectrum is believed
    levels = np.minimum(levels, variances[:, :2] @ RING_SHARES[:2] / (shape[:2] @ RING_SHARES[:2]))
    levels = np.minimum(levels, np.interp(brightness, brightness[trusted], levels[trusted]))
    levels = _without_dips(levels, spatial.even)
    centres = (np.arange(BRIGHTNESS_STEPS) + 0.5) * (256 / BRIGHTNESS_STEPS)
    return float(np.interp(centres, centres[present], levels) @ (histogram / histogram.sum()))
