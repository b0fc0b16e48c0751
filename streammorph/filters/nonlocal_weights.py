"""The patch distances that nonlocal stages share: computed once for each frame and plane."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ..errors import Error
from ..frame import Plane
from ..kernels.buffers import aligned_zeros, round_up
from ..kernels.patch_distances import patch_distances
from ..kernels.rows import Distances
from ..kernels.simd import VECTOR_BYTES
from ..kernels.small_patches import (
    LARGEST_DIVISOR,
    TILE_ROWS,
    distances_in_floats,
    distances_in_words,
    division_by,
    tile_size,
)
from .noise_level import estimate_sigma
from .stage import Context, Setup
from .steps import WeightRequest

MAX_BYTES = 3 << 29  # the default window on 8K 4:2:0 at 16 bits fits
_H_SQUARED_PER_SIGMA = 2.5  # for each pixel of the patch
_LEAST_SIGMA = 0.05


def forward_offsets(search: int) -> list[tuple[int, int]]:
    """Half of the window. Distances are symmetric, so the other half needs no memory."""
    reach = search // 2
    return [(dy, dx) for dy in range(reach + 1) for dx in range(-reach, reach + 1) if (dy, dx) > (0, 0)]


def check_memory(requests: Iterable[tuple[WeightRequest, Setup]]) -> None:
    sizes = {
        (plane, request.patch, request.search): (request.search**2 // 2)
        * int(np.prod(setup.shapes[plane]))
        * setup.layout.dtype.itemsize
        for request, setup in requests
        for plane in setup.planes
    }
    if sum(sizes.values()) > MAX_BYTES:
        raise Error(
            f"nonlocal weights would take {sum(sizes.values()) >> 20} MB, past the limit of {MAX_BYTES >> 20} MB; "
            "choose a smaller search, or planes=y"
        )


class _Weights:
    """One plane's distances for one patch and search size."""

    def __init__(self, plane: Plane, patch: int, search: int) -> None:
        (height, width), reach = plane.shape, search // 2
        self._patch, self._reach, self._offsets = patch, reach, np.array(forward_offsets(search), np.int64)
        # Rows above the frame, and the gap after each row, keep the largest distance: such pairs take no part.
        stride = round_up(width + reach + 16, VECTOR_BYTES)
        row = stride * len(self._offsets)
        values = aligned_zeros(((height + reach + TILE_ROWS) * row + 3 * VECTOR_BYTES,), plane.dtype)
        values[:] = np.iinfo(plane.dtype).max
        self.distances = Distances(values, reach * row + VECTOR_BYTES, row, stride, 0.0)
        self._buffers: dict[object, Plane] = {}
        self.context: Context | None = None
        self.sigma = self.h_squared = 0.0

    def compute(self, plane: Plane, request: WeightRequest, setup: Setup, rehearsal: bool) -> None:
        self.sigma = _own_sigma(request, setup) or max(
            estimate_sigma(plane, setup.layout) * setup.strength, _LEAST_SIGMA
        )
        if request.h:
            self.h_squared = request.h**2 * max(setup.strength, 1e-3)
        else:
            self.h_squared = max(round(_H_SQUARED_PER_SIGMA * self._patch**2 * self.sigma), 2)
        # An estimate may fall on either side of the limit of word arithmetic.
        others = (LARGEST_DIVISOR, LARGEST_DIVISOR + 1) if rehearsal and not _own_sigma(request, setup) else ()
        for h_squared in (*others, self.h_squared):
            setup.workers.bands(partial(self._fill, plane, h_squared * setup.layout.scale), plane.shape, TILE_ROWS)

    def _fill(self, plane: Plane, divisor: float, worker: int, top: int, bottom: int) -> None:
        def buffer(shape: tuple[int, ...], dtype: Any) -> Plane:
            if (worker, dtype) not in self._buffers:
                self._buffers[worker, dtype] = aligned_zeros(shape, dtype)
            return self._buffers[worker, dtype]

        given, band, tile = (plane, self.distances, self._offsets), (top, bottom), (tile_size(self._reach),)
        if self._patch != 3:
            ring = 1 << (self._patch + self._reach).bit_length(), round_up(plane.shape[1], 128) + 192
            rows, sums = buffer(ring, plane.dtype), buffer(ring[1:], np.float32)
            patch_distances(*given, self._patch, 1 / divisor, rows, sums, band)
        elif plane.dtype == np.uint8 and divisor % 1 == 0 and 2 <= divisor <= LARGEST_DIVISOR:
            distances_in_words(*given, division_by(int(divisor)), buffer(tile, np.uint8), band)
        else:
            distances_in_floats(*given, 1 / divisor, buffer(tile, np.float32), band)

    def decay(self, request: WeightRequest, setup: Setup) -> float:
        """What turns a stored distance into the mean squared difference over sigma²."""
        sigma = _own_sigma(request, setup) or self.sigma
        return self.h_squared / (setup.layout.scale * self._patch**2 * sigma**2)


def _own_sigma(request: WeightRequest, setup: Setup) -> float | None:
    if request.sigma is not None:
        return max(request.sigma * setup.strength, _LEAST_SIGMA)
    if request.h is not None:
        return max(request.h**2 / (_H_SQUARED_PER_SIGMA * request.patch**2) * setup.strength, _LEAST_SIGMA)
    return None


class WeightStore:
    """A chain's weights. They hold for as long as one picture's context does."""

    def __init__(self) -> None:
        self._weights: dict[tuple[int, int, int], _Weights] = {}

    def fetch(
        self, index: int, plane: Plane, request: WeightRequest, setup: Setup, context: Context, uses: int
    ) -> Distances:
        key = index, request.patch, request.search
        if key not in self._weights:
            self._weights[key] = _Weights(plane, request.patch, request.search)
        weights = self._weights[key]
        fresh = request.refresh or weights.context is not context
        if fresh:
            weights.compute(plane, request, setup, context.rehearsal)
            weights.context = context
        context.weights_computed += fresh
        context.weights_reused += uses - fresh
        return weights.distances._replace(decay=weights.decay(request, setup))
