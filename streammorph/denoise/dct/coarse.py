"""The coarse level: a plane's means over 4×4 squares, in which blotches are small enough for the block filter."""

from collections.abc import Sequence

import numpy as np

from ...core.workers import Workers
from ...jit.fixed_point import scaled
from ...jit.kernel import Array, helper, kernel
from ...jit.simd import (
    add_saturating,
    even_lanes,
    load8,
    load32,
    odd_lanes,
    permutation,
    prefetch,
    splat,
    store,
    subtract_saturating,
)
from ..dither import SIDE, bayer_offsets, dithered
from ..plane_kernels import MARGIN, Samples, mirror_sides, narrow_row, prefetch_samples, widen_row
from ..planes import BY_PLANE, Padded, Shape, padded_rows
from .block_kernels import Controls
from .blocks import BlockFilter
from .shrinkage import CELL, COARSE, LATTICES
from .strips import factors

_SHARES = factors(np.array([3, 1, 1, 3]) / 8)
"""In linear interpolation, that of the second nearest coarse sample, for each of the four samples under the nearest."""
_SHARES_ACROSS = np.tile(_SHARES, 8)
# The means of an interpolated plane are the plane blurred by (1, 6, 1) / 8. This is half of the inverse of that.
_INVERSE = (8**0.5 - 3) ** abs(np.arange(-3, 4))
_INVERSE = np.rint(_INVERSE / _INVERSE.sum() * 16384).astype(np.int16)

_BANDING = BY_PLANE._replace(cost=1, rounds=2)

_second_nearest = permutation(lambda count: [lane // COARSE + count * (lane % COARSE > 1) for lane in range(32)])


@helper
def _column_means(plane: Array, y: int, x: int) -> Array:
    upper = scaled(load32(plane, (y, x)), 2048) + scaled(load32(plane, (y + 1, x)), 2048)
    return add_saturating(upper, scaled(load32(plane, (y + 2, x)), 2048) + scaled(load32(plane, (y + 3, x)), 2048))


@kernel
def reduce_rows(plane: Array, small: Array, width: int, top: int, bottom: int) -> None:
    """`width` and the rows are those of `small`."""
    for row in range(top, bottom):
        for column in range(0, width, 16):
            y, x = MARGIN + COARSE * row, MARGIN + COARSE * column
            left, right = _column_means(plane, y, x), _column_means(plane, y, x + 32)
            pairs = even_lanes(left, right) + odd_lanes(left, right)
            # The upper half lands where the next step or the margin overwrites it.
            store(
                small,
                (MARGIN + row, MARGIN + column),
                add_saturating(even_lanes(pairs, pairs), odd_lanes(pairs, pairs)),
            )


@helper
def _between(nearest: Array, second: Array, share: Array) -> Array:
    return add_saturating(nearest, scaled(subtract_saturating(second, nearest), share))


@kernel
def add_change(
    plane: Array,
    small: tuple[Array, Array],
    rows: Array,
    pictures: tuple[Samples, Samples],
    dither: tuple[Array, int],
    top: int,
    bottom: int,
) -> None:
    """Write the plane plus the change from the first coarse plane to the second. `rows` is room for two.

    `pictures` are the original, which may be the output too, and the output.
    """
    (before, after), (original, output), (offsets, step) = small, pictures, dither
    for y in range(top, bottom):
        widen_row(original, y, rows, 1)
        mirror_sides(rows, 1, output.width)
        nearest = MARGIN + y // COARSE
        second = nearest + (1 if y % COARSE > 1 else -1)
        for x in range(0, 2 * MARGIN + output.width // COARSE, 32):
            near = subtract_saturating(load32(after, (nearest, x)), load32(before, (nearest, x)))
            far = subtract_saturating(load32(after, (second, x)), load32(before, (second, x)))
            store(rows, (0, x), _between(near, far, _SHARES[y % COARSE]))
        shares = load32(_SHARES_ACROSS, 0)
        for x in range(0, output.width, 32):
            at = MARGIN + x // COARSE
            prefetch(plane, (MARGIN + y + 2, MARGIN + x))
            prefetch_samples(original, y + 2, x)
            prefetch_samples(output, y + 1, x)
            own, sides = load8(rows, (0, at)), _second_nearest(load8(rows, (0, at - 1)), load8(rows, (0, at + 1)))
            change = _between(_second_nearest(own, own), sides, shares)
            result = add_saturating(load32(plane, (MARGIN + y, MARGIN + x)), change)
            result = dithered(result, load32(rows, (1, MARGIN + x)), load32(offsets, (y % SIDE, 0)), step)
            store(rows, (1, MARGIN + x), result)
        narrow_row(rows, 1, output, y)


@kernel
def interpolable_change(planes: tuple[Array, Array], shape: Shape, rows: Array, target: Array) -> None:
    """The coarse plane whose interpolation has, as its means, the second less the first. `rows` is room for one."""
    for y in range(MARGIN, MARGIN + shape[0]):
        for x in range(0, 2 * MARGIN + shape[1], 32):
            total = splat(0, load32(rows, (0, x)))
            for tap in range(len(_INVERSE)):
                at = y + tap - len(_INVERSE) // 2, x
                change = subtract_saturating(load32(planes[1], at), load32(planes[0], at))
                total = add_saturating(total, scaled(change, _INVERSE[tap]))
            store(rows, (0, x), add_saturating(total, total))
        for x in range(MARGIN, MARGIN + shape[1], 32):
            total = splat(0, load32(rows, (0, x)))
            for tap in range(len(_INVERSE)):
                total = add_saturating(total, scaled(load32(rows, (0, x + tap - len(_INVERSE) // 2)), _INVERSE[tap]))
            store(target, (y, x), add_saturating(total, total))


def coarse_shape(shape: Shape) -> Shape:
    return -(-shape[0] // COARSE), -(-shape[1] // COARSE)


def reduce(plane: Padded, small: Padded, top: int, bottom: int) -> None:
    """Fill the part of `small` that lies on these rows of `plane`."""
    rows = top // COARSE, -(-bottom // COARSE)
    reduce_rows(plane.memory, small.memory, small.shape[1], *rows)
    small.mirror(*rows)


class CoarseFilter:
    """Find a change with `shrink` or `restore_means`, then `write` the planes with it."""

    def __init__(self, shapes: Sequence[Shape], steps: Sequence[int], workers: Workers) -> None:
        self._shapes, self._workers, small = shapes, workers, [coarse_shape(shape) for shape in shapes]
        self._before, self._after, self._wanted, self._nothing = (
            [Padded(shape, reach=CELL) for shape in small] for _ in range(4)
        )
        self._base = self._before
        self._blocks = BlockFilter(small, [LATTICES[2]] * len(small), False, workers)
        self._rows = [padded_rows(2, shapes[0][1]) for _ in range(workers.count)]
        self._dithers = [(bayer_offsets(step), step) for step in steps]

    def shrink(self, planes: Sequence[Padded], controls: Sequence[Controls]) -> None:
        self._reduce(planes, self._before)
        self._blocks.run(self._before, self._before, controls, self._after)
        self._base = self._before

    def restore_means(self, planes: Sequence[Padded], originals: Sequence[Padded]) -> None:
        self._reduce(planes, self._before)
        self._reduce(originals, self._wanted)
        for before, wanted, after in zip(self._before, self._wanted, self._after, strict=True):
            interpolable_change((before.memory, wanted.memory), after.shape, self._rows[0], after.memory)
            after.mirror(0, after.shape[0])
        self._base = self._nothing

    def write(self, planes: Sequence[Padded], originals: Sequence[Samples], outputs: Sequence[Samples]) -> None:
        def write_band(worker: int, plane: int, top: int, bottom: int) -> None:
            small, pictures = (
                (self._base[plane].memory, self._after[plane].memory),
                (originals[plane], outputs[plane]),
            )
            add_change(planes[plane].memory, small, self._rows[worker], pictures, self._dithers[plane], top, bottom)

        self._workers.bands(write_band, self._shapes, _BANDING)

    def _reduce(self, planes: Sequence[Padded], targets: Sequence[Padded]) -> None:
        def reduce_band(worker: int, plane: int, top: int, bottom: int) -> None:
            reduce(planes[plane], targets[plane], top, bottom)

        self._workers.bands(reduce_band, self._shapes, _BANDING)
