"""From the energies of sampled blocks to a level for each step of brightness, and a spectrum.

Picture detail only ever adds energy, so noise is the floor under the blocks. Two floors are at hand: that of the frame,
which texture raises, and that of its difference from the frame before, which motion raises and compression lowers.
"""

from dataclasses import dataclass

import numpy as np

from ..jit.kernel import Array
from .blocks import COEFFICIENTS, RING_OF, RINGS, Blocks

BRIGHTNESS_STEPS = 8
FEW_BLOCKS = 64
RING_SHARES = np.bincount(RING_OF.ravel()) / RING_OF.size  # the mean and the slopes count with the coarsest ring
ROUNDING = 1 / 12  # the variance that whole 8-bit levels add

_LEAST_BLOCKS = 12
_FLOOR_QUANTILE = 0.15
_FLOOR_REACH = 1.6  # blocks up to this many times the quantile's energy count as flat
_WIDEST_SPREAD = 2.2  # median over quantile. White noise gives 1.3, a camera's up to 2, and texture 3 to 100
_LEAST_RENEWAL = 0.35
_UNCANCELLED = 0.3  # the most of a texture's energy that following it by whole samples leaves
_FROZEN_VARIANCE = 2.5**2  # a pattern that stands still may be texture, so it is believed only up to a harmless level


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


@dataclass(frozen=True)
class Reading:
    """What one frame says of a plane's noise."""

    variances: Array
    """For each step of brightness."""
    shape: Array
    """The variance in each ring, over that of a sample."""
    shares: Array
    """How much of the plane lies at each step of brightness."""
    renewal: float | None = None
    """None without an earlier frame."""

    @property
    def variance(self) -> float:
        return float(self.variances @ self.shares)


SILENCE = Reading(np.zeros(BRIGHTNESS_STEPS), np.ones(RINGS), np.full(BRIGHTNESS_STEPS, 1 / BRIGHTNESS_STEPS))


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


def _plausible_shape(variances: Array, slack: float) -> Array:
    """The spectrum of noise levels off towards coarse scales, where that of texture keeps rising."""
    above = np.maximum(variances - ROUNDING, 0.2 * variances)
    limited = above.copy()
    for ring in range(2, RINGS):
        growth = max(1.0, limited[ring - 1] / limited[ring - 2])
        limited[ring] = min(above[ring], max(limited[ring - 1] * growth, above[ring] / slack))
    shape = variances - above + limited
    return shape / (shape @ RING_SHARES)


def _envelope(levels: Array, brightness: Array, anchors: Array) -> Array:
    """The most that each step can have, given the others: speckle grows as the signal does, and nothing much faster."""
    ratio = brightness[:, None] / brightness[anchors]
    return (1.3 * levels[anchors] * np.maximum(ratio**2.3, ratio**-1.4)).min(1, initial=np.inf)


def _frozen_floor(spatial: Floors) -> Array:
    """What a codec may have carried over from frame to frame: the flattest step's energy, if it is white or weak."""
    flattest = spatial.levels.argmin()
    rings = spatial.variances[flattest]
    return rings if rings[2] < 1.6 * rings[0] else rings * min(1, _FROZEN_VARIANCE / spatial.levels[flattest])


def _without_motion(variances: Array, spatial: Array, brightness: Array, bare: Array) -> Array:
    """Moving texture never cancels fully between frames. Where that can explain it, a step is like the `bare` ones."""
    expected = np.stack([np.interp(brightness, brightness[bare], ring) for ring in variances[bare].T], axis=1)
    least = np.maximum(variances - _UNCANCELLED * (spatial - variances), variances / 3)
    return np.clip(expected, least, variances)


def _without_dips(levels: Array, sure: Array) -> Array:
    """No sensor has less noise at one brightness than on both sides of it. A codec has flattened an area there."""
    known = levels * sure
    return np.maximum(levels, np.minimum(np.maximum.accumulate(known), np.maximum.accumulate(known[::-1])[::-1]))


def read_noise(blocks: Blocks, changes: Blocks | None, black: float) -> Reading:
    """`changes` describes the blocks' differences from the frame before, over √2."""
    usable = _may_show_noise(blocks)
    steps = np.where(usable, np.minimum(blocks.mean * (BRIGHTNESS_STEPS / 256), BRIGHTNESS_STEPS - 1), BRIGHTNESS_STEPS)
    steps = steps.astype(np.intp)
    histogram = np.bincount(steps, minlength=BRIGHTNESS_STEPS + 1)[:-1]
    if not histogram.any():
        return SILENCE
    present = np.flatnonzero(histogram >= min(_LEAST_BLOCKS, histogram.max()))
    counts, row_of = histogram[present], np.full(BRIGHTNESS_STEPS + 1, len(present))
    row_of[present] = np.arange(len(present))
    rows = row_of[steps]
    brightness = np.bincount(rows, blocks.mean)[: len(present)] / counts

    spatial = _floors(blocks.energies, rows, counts)
    variances, trusted, confirmed, renewal = spatial.variances, spatial.even, np.zeros(len(present), bool), None
    if changes is not None:
        temporal = _floors(changes.energies, rows, counts)
        renewed = temporal.levels / spatial.levels
        renewal = float(min(1, renewed[counts >= min(0.1 * counts.max(), 4 * _LEAST_BLOCKS)].max()))
        variances = np.minimum(variances, np.maximum(temporal.variances / max(renewal, _LEAST_RENEWAL), 1e-4))
        if renewal < _LEAST_RENEWAL:
            variances = np.maximum(variances, _frozen_floor(spatial))
        bare = spatial.even & temporal.even & (renewed > 0.75)
        if bare.any():
            variances = _without_motion(variances, spatial.variances, brightness, bare)
        trusted = trusted | temporal.even
        confirmed = temporal.even & (renewed > 0.5) & (renewed < 1.4)
    if usable.mean() < (0.08 if confirmed.any() else 0.25):  # text or a diagram
        return SILENCE

    levels = variances @ RING_SHARES
    trusted = trusted | (levels == levels.min())
    if len(present) > 1:
        anchors = (counts >= 0.05 * counts.sum()) & (brightness > black + 12) & (brightness < 224)
        limits = _envelope(levels, np.maximum(brightness - black, 4), anchors)
        trusted &= confirmed | (levels <= limits) | (levels == levels.min())
    # The steps with the flattest spectrum have the least texture.
    shapes = variances[trusted] / levels[trusted, None]
    weights = counts[trusted] * (shapes[:, 0] / shapes[:, 0].max()) ** 2 * levels[trusted] ** 0.5
    shape = _plausible_shape(weights @ variances[trusted] / weights.sum(), 1.6 if confirmed.any() else np.inf)
    if counts.sum() < FEW_BLOCKS and shape[2] > 3 * shape[0] and not confirmed.any():
        return SILENCE  # a thumbnail may have no flat block at all, so only a level spectrum is believed
    levels = np.minimum(levels, variances[:, :2] @ RING_SHARES[:2] / (shape[:2] @ RING_SHARES[:2]))
    levels = np.minimum(levels, np.interp(brightness, brightness[trusted], levels[trusted]))
    levels = _without_dips(levels, spatial.even)
    centres = (np.arange(BRIGHTNESS_STEPS) + 0.5) * (256 / BRIGHTNESS_STEPS)
    return Reading(np.interp(centres, centres[present], levels), shape, histogram / histogram.sum(), renewal)
