"""Samples of a plane for the noise estimate: tiles of four 8×8 blocks, and their DCT energies."""

import numpy as np

from ..jit.kernel import Array, helper, kernel
from ..jit.simd import convert, load16, load32, multiply_add, splat, store

BLOCK = 8
TILE_WIDTH = 32
BATCH = 16  # blocks that are transformed side by side, one in each lane

_INDEX = np.arange(BLOCK)
_DCT = np.cos(np.outer(_INDEX, _INDEX + 0.5) * np.pi / BLOCK) * np.where(_INDEX, 0.5, 0.125**0.5)[:, None]
DCT = _DCT.astype(np.float32).ravel()


@kernel
def gather_tiles(plane: Array, corners: Array, tiles: Array) -> None:
    """Copy the tile at each (y, x) of `corners` into the next eight rows of `tiles`."""
    for tile in range(corners.shape[0]):
        for row in range(BLOCK):
            store(tiles, (tile * BLOCK + row, 0), load32(plane, (corners[tile, 0] + row, corners[tile, 1])))


@helper
def _transform(work: Array, source: int, target: int) -> None:
    """The DCT along one axis of 16 blocks, which also swaps their axes."""
    for line in range(BLOCK):
        for frequency in range(BLOCK):
            sums = splat(0, work)
            for index in range(BLOCK):
                sample = load16(work, (source + line * BLOCK + index, 0))
                sums = multiply_add(sample, DCT[frequency * BLOCK + index], sums)
            store(work, (target + frequency * BLOCK + line, 0), sums)


@kernel
def block_energies(blocks: Array, groups: Array, work: Array, energies: Array, traits: Array) -> None:
    """Describe each column of `blocks`, which is 64 floats high and a multiple of 16 wide.

    `energies[g]` sums the squares of the DCT coefficients whose entry in `groups` is g. `traits` gets the least sample,
    the greatest, the mean, the count of samples that equal the one on their left, and the greater of the counts that
    differ by at most a 32nd of the block's range from the one on their left or the one above.
    `work` is 128 by 16 floats.
    """
    for start in range(0, blocks.shape[1], BATCH):
        least = greatest = before = load16(blocks, (0, start))
        zero = ties = splat(0, work)
        for index in range(BLOCK * BLOCK):
            sample = load16(blocks, (index, start))
            store(work, (index, 0), sample)
            least, greatest = min(least, sample), max(greatest, sample)
            if index % BLOCK:
                ties += convert(sample == before, np.float32)
            before = sample
        level = upright = zero
        slight = (greatest - least) / 32
        for line in range(BLOCK):
            for index in range(1, BLOCK):
                in_row, in_column = line * BLOCK + index, index * BLOCK + line
                level += convert(abs(load16(work, (in_row, 0)) - load16(work, (in_row - 1, 0))) <= slight, work)
                upright += convert(
                    abs(load16(work, (in_column, 0)) - load16(work, (in_column - BLOCK, 0))) <= slight, work
                )
        store(traits, (4, start), max(level, upright))
        _transform(work, 0, BLOCK * BLOCK)
        _transform(work, BLOCK * BLOCK, 0)
        store(traits, (0, start), least)
        store(traits, (1, start), greatest)
        store(traits, (2, start), load16(work, (0, 0)) / BLOCK)
        store(traits, (3, start), ties)
        for group in range(energies.shape[0]):
            store(energies, (group, start), zero)
        for index in range(1, BLOCK * BLOCK):
            coefficient, at = load16(work, (index, 0)), (groups[index], start)
            store(energies, at, multiply_add(coefficient, coefficient, load16(energies, at)))
