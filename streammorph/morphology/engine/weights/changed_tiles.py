"""Finds the tiles of a plane whose nonlocal weights are out of date, because the picture changed beyond its noise.

The weights are those of a reference picture, which has each block as it was when it last changed. Blocks are compared
with that, not with the last frame, so a slow drift counts as soon as it passes the noise.
"""

from typing import Any

import numpy as np

from ....core.picture import Plane
from ....core.workers import Banding, Workers
from ....jit.buffers import aligned_zeros
from ....jit.kernel import Array, helper, kernel
from ....jit.simd import convert, copy_run, distance, load8, load32, multiply_add, splat, store, total

BLOCK = 8
TILE_BLOCKS = 8  # a tile is a row of so many blocks: the 64 samples that the distance kernels take at once
TILE_WIDTH = TILE_BLOCKS * BLOCK
# A block's mean squared difference, over that of noise alone: four standard deviations above the mean. Of 2 to 7, tried
# on the training clips at sigma 4 to 25, fewer lost tiles to chance, and more kept few others.
THRESHOLD = 1.7


@helper
def _column_sums(plane: Array, reference: Array, rows: Any, sums: Array) -> None:
    """Squared differences, summed down the rows."""
    width = plane.shape[1]
    whole = width - width % 32
    for x in range(0, whole, 32):
        running = splat(0, load32(sums, x))
        for y in range(rows[0], rows[1]):
            gap = convert(distance(load32(plane, (y, x)), load32(reference, (y, x))), np.float32)
            running = multiply_add(gap, gap, running)
        store(sums, x, running)
    for x in range(whole, width):
        sums[x] = 0
        for y in range(rows[0], rows[1]):
            sums[x] += (np.float32(plane[y, x]) - np.float32(reference[y, x])) ** 2


@kernel
def mark_changed_blocks(plane: Array, reference: Array, changed: Array, sums: Array, limit: float, band: Any) -> None:
    """Mark the blocks in the rows `band` whose squared differences from `reference` pass `limit`, and copy them to it.

    `sums` is a row of zeros, filled up to a whole block. A block that the frame cuts short has the same limit.
    """
    width = plane.shape[1]
    for top in range(band[0], band[1], BLOCK):
        bottom = min(top + BLOCK, band[1])
        _column_sums(plane, reference, (top, bottom), sums)
        for left in range(0, width, BLOCK):
            differs = total(load8(sums, left)) > limit
            changed[top // BLOCK, left // BLOCK] = differs
            for y in range(top, bottom if differs else top):
                copy_run(reference, (y, left), plane, (y, left), min(BLOCK, width - left))


class ChangedTiles:
    """A weight depends on the pixels up to `above` rows before it, and `around` rows after it and columns beside it."""

    def __init__(self, plane: Plane, above: int, around: int) -> None:
        height, width = plane.shape
        self._above, self._around = -(-above // BLOCK), -(-around // BLOCK)
        rows, tiles = -(-height // BLOCK), -(-width // TILE_WIDTH)
        self.count = rows * tiles
        self._size = rows, tiles * TILE_BLOCKS
        self.reference = aligned_zeros(plane.shape, plane.dtype)
        self._sums: dict[int, Array] = {}
        self._padded = np.zeros((self._above + rows + self._around, self._size[1] + 2 * self._around), np.uint8)

    def find(self, plane: Plane, sigma: float, workers: Workers) -> Array:
        """Update the reference, and mark the tiles that depend on what changed. `sigma` is in the plane's units."""
        changed, (rows, columns) = self._padded[self._above :, self._around :], self._size
        limit = THRESHOLD * 2 * sigma**2 * BLOCK**2

        def band(worker: int, _: int, top: int, bottom: int) -> None:
            if worker not in self._sums:
                self._sums[worker] = aligned_zeros((columns * BLOCK,), np.float32)
            mark_changed_blocks(plane, self.reference, changed, self._sums[worker], limit, (top, bottom))

        workers.bands(band, [plane.shape], Banding(BLOCK))
        tall = np.bitwise_or.reduce([self._padded[y : y + rows] for y in range(self._above + self._around + 1)])
        wide = np.bitwise_or.reduce([tall[:, x : x + columns] for x in range(2 * self._around + 1)])
        return np.packbits(wide, axis=1) != 0  # a byte for each tile


def boxes_of(tiles: Array, shape: tuple[int, ...]) -> Array:
    """The top, bottom, left and right of each run of marked tiles in a row, from the top down."""
    # An empty column before each row ends the last run of the row above.
    padded = np.zeros((len(tiles), tiles.shape[1] + 1), bool)
    padded[:, 1:] = tiles
    flat = np.append(padded, False)
    rows, edges = np.divmod(np.flatnonzero(flat[1:] != flat[:-1]), padded.shape[1])
    boxes = np.empty((len(rows) // 2, 4), np.int64)
    boxes[:, 0] = rows[::2] * BLOCK
    boxes[:, 1] = np.minimum(boxes[:, 0] + BLOCK, shape[0])
    boxes[:, 2:] = np.minimum(edges * TILE_WIDTH, shape[1]).reshape(-1, 2)
    return boxes
