"""The patch distances that nonlocal stages share: computed once for each frame and plane, or kept from the last."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import Error
from ...core.picture import Plane
from ...core.stage import Context, Setup
from ...core.workers import Banding, Workers
from ...jit.buffers import aligned_zeros, round_up
from ...jit.kernel import Array
from ...jit.simd import VECTOR_BYTES
from ...noise.level import NoiseEstimator
from .changed_tiles import ChangedTiles, boxes_of
from .patch_distances import patch_distances
from .rows import Distances
from .small_patches import LARGEST_DIVISOR, TILE_ROWS, distances_in_floats, distances_in_words, division_by, tile_size
from .steps import WeightRequest

MAX_BYTES = 3 << 29  # the default window on 8K 4:2:0 at 16 bits fits
_H_SQUARED_PER_SIGMA = 2.5  # for each pixel of the patch
_MIN_SIGMA = 0.05
SLAB_ROWS = 128

# Weights from another frame do not follow this one's noise, and remove a fifth more energy. Of 0.6 to 1, only this
# lost to fresh weights on no training clip, smooth or detailed, at sigma 4 to 20.
KEPT_STRENGTH = 0.9
MOST_CHANGED = 0.5  # beyond this share of tiles it is a cut or a pan; 0.3 to 0.8 did alike on still training clips
ESTIMATE_INTERVAL = 16  # frames; an estimate takes as long as filtering a 640×360 frame
SIGMA_TOLERANCE = 0.1  # three times as far as the estimate wandered on the training clips

Supply = Callable[[int, int, int], Iterable[tuple[Distances, int, int]]]
"""From a worker and its band's top and bottom: each part of that band, with the distances that hold for it."""


def forward_offsets(search: int) -> list[tuple[int, int]]:
    """Half of the window. Distances are symmetric, so the other half needs no memory."""
    reach = search // 2
    return [(dy, dx) for dy in range(reach + 1) for dx in range(-reach, reach + 1) if (dy, dx) > (0, 0)]


def check_memory(requests: Iterable[tuple[WeightRequest, Setup]]) -> None:
    # A stage that keeps weights has a table of its own, and a reference picture.
    sizes = {
        (plane, request if request.keep else (request.patch, request.search)): (request.search**2 // 2 + request.keep)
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


def _whole_rows(plane: Plane, top: int, bottom: int) -> Array:
    return np.array([(top, bottom, 0, plane.shape[1])], np.int64)


class _Table:
    """Room for some rows of one plane's distances, for one patch and search size."""

    def __init__(self, rows: int, plane: Plane, request: WeightRequest) -> None:
        self._patch, self._reach = request.patch, request.search // 2
        self._offsets = np.array(forward_offsets(request.search), np.int64)
        # Rows above the first, and the gap after each row, keep the largest distance: such pairs take no part.
        stride = round_up(plane.shape[1] + self._reach + 16, VECTOR_BYTES)
        row = stride * len(self._offsets)
        values = aligned_zeros(((rows + self._reach + TILE_ROWS) * row + 3 * VECTOR_BYTES,), plane.dtype)
        values[:] = np.iinfo(plane.dtype).max
        self._distances = Distances(values, self._reach * row + VECTOR_BYTES, row, stride, 0.0)
        self._buffers: dict[object, Plane] = {}

    def view(self, first_row: int = 0, decay: float = 0.0) -> Distances:
        values, origin, row, stride, _ = self._distances
        return Distances(values, origin - first_row * row, row, stride, decay)

    def fill(self, plane: Plane, distances: Distances, divisor: float, worker: int, boxes: Array) -> None:
        def buffer(shape: tuple[int, ...], dtype: Any) -> Plane:
            if (worker, dtype) not in self._buffers:
                self._buffers[worker, dtype] = aligned_zeros(shape, dtype)
            return self._buffers[worker, dtype]

        given, tile = (plane, distances, self._offsets), (tile_size(self._reach),)
        if self._patch != 3:
            ring = 1 << (self._patch + self._reach).bit_length(), round_up(plane.shape[1], 128) + 192
            rows, sums = buffer(ring, plane.dtype), buffer(ring[1:], np.float32)
            patch_distances(*given, self._patch, 1 / divisor, rows, sums, boxes)
        elif plane.dtype == np.uint8 and divisor % 1 == 0 and 2 <= divisor <= LARGEST_DIVISOR:
            distances_in_words(*given, division_by(int(divisor)), buffer(tile, np.uint8), boxes)
        else:
            distances_in_floats(*given, 1 / divisor, buffer(tile, np.float32), boxes)

    def fill_plane(self, plane: Plane, divisor: float, workers: Workers, boxes: Array | None = None) -> None:
        """All of it, or `boxes` in order from the top. Each goes to the band in which it starts."""
        distances = self.view()

        def band(worker: int, _: int, top: int, bottom: int) -> None:
            if boxes is None:
                own = _whole_rows(plane, top, bottom)
            else:
                own = boxes[boxes[:, 0].searchsorted(top) : boxes[:, 0].searchsorted(bottom)]
            self.fill(plane, distances, divisor, worker, own)

        workers.bands(band, [plane.shape], Banding(TILE_ROWS))


class _Scale:
    """The noise level and h² for one plane. `noise` spares the estimate."""

    def __init__(
        self, plane: Plane, request: WeightRequest, setup: Setup, context: Context, noise: float | None = None
    ) -> None:
        self._setup, given = setup, _own_sigma(request, setup)
        if noise is None:
            noise = given or NoiseEstimator(plane.shape, setup.layout).sigma(plane)
        self._sigma = given or max(noise * setup.strength, _MIN_SIGMA)
        if request.h:
            self._h_squared = request.h**2 * max(setup.strength, 1e-3)
        else:
            self._h_squared = max(round(_H_SQUARED_PER_SIGMA * request.patch**2 * self._sigma), 2)
        # An estimate may fall on either side of the limit of word arithmetic, so precompiling takes both first.
        others = (LARGEST_DIVISOR, LARGEST_DIVISOR + 1) if context.precompiling and not given else ()
        self.divisors = [h_squared * setup.layout.scale for h_squared in (*others, self._h_squared)]

    def decay(self, request: WeightRequest) -> float:
        """What turns a stored distance into the mean squared difference over sigma²."""
        sigma = _own_sigma(request, self._setup) or self._sigma
        return self._h_squared / (self._setup.layout.scale * request.patch**2 * sigma**2)


def _own_sigma(request: WeightRequest, setup: Setup) -> float | None:
    if request.sigma is not None:
        return max(request.sigma * setup.strength, _MIN_SIGMA)
    if request.h is not None:
        return max(request.h**2 / (_H_SQUARED_PER_SIGMA * request.patch**2) * setup.strength, _MIN_SIGMA)
    return None


class _KeptTable:
    """One stage's distances for one plane, computed anew only where the picture or its noise level changed."""

    def __init__(self, plane: Plane, request: WeightRequest, setup: Setup) -> None:
        self.table, self._request, self._setup = _Table(len(plane), plane, request), request, setup
        self._tiles = ChangedTiles(plane, request.patch // 2, request.patch // 2 + request.search // 2)
        self._noise: float | None = None
        self._frames = 0
        self._kept_scale: _Scale | None = None

    def update(self, plane: Plane, context: Context) -> _Scale:
        self._frames += 1
        if self._noise is None:
            return self._restart(plane, self._noise_of(plane), context)
        if self._frames % ESTIMATE_INTERVAL == 0:
            noise = self._noise_of(plane)
            if abs(noise - self._noise) > SIGMA_TOLERANCE * self._noise:
                return self._restart(plane, noise, context)
        setup, reference = self._setup, self._tiles.reference
        tiles = self._tiles.find(plane, self._noise * setup.layout.scale, setup.workers)
        changed = int(np.count_nonzero(tiles))
        if changed > MOST_CHANGED * tiles.size and not context.precompiling:
            return self._restart(plane, self._noise_of(plane), context)
        if self._kept_scale is None:
            gentler = setup if self._request.h else replace(setup, strength=setup.strength * KEPT_STRENGTH)
            self._kept_scale = self._fill(reference, gentler, self._noise, context)
            return self._kept_scale
        if changed:
            self.table.fill_plane(reference, self._kept_scale.divisors[-1], setup.workers, boxes_of(tiles, plane.shape))
        context.tiles_computed += changed
        context.tiles_kept += tiles.size - changed
        return self._kept_scale

    def _noise_of(self, plane: Plane) -> float:
        """Neither `h` nor the strength has a say: they set how hard to filter, not what counts as a change."""
        given = self._request.sigma
        return NoiseEstimator(plane.shape, self._setup.layout).sigma(plane) if given is None else given

    def _restart(self, plane: Plane, noise: float, context: Context) -> _Scale:
        """The frame gets the weights that it would have without `keep`."""
        self._noise, self._frames, self._kept_scale = noise, 0, None
        np.copyto(self._tiles.reference, plane)
        return self._fill(plane, self._setup, noise, context)

    def _fill(self, plane: Plane, setup: Setup, noise: float, context: Context) -> _Scale:
        scale = _Scale(plane, self._request, setup, context, noise)
        for divisor in scale.divisors:
            self.table.fill_plane(plane, divisor, setup.workers)
        context.tiles_computed += self._tiles.count
        return scale


class WeightStore:
    """A chain's weights, for whole planes. Stages share them for as long as one picture's context lasts."""

    def __init__(self) -> None:
        self._tables: dict[tuple[int, int, int], _Table] = {}
        self._kept: dict[tuple[int, WeightRequest], _KeptTable] = {}
        self._latest: dict[tuple[int, int, int], tuple[Context, _Table, _Scale]] = {}

    def fetch(
        self, index: int, plane: Plane, request: WeightRequest, setup: Setup, context: Context, uses: int
    ) -> Supply:
        key = index, request.patch, request.search
        fresh = request.refresh or key not in self._latest or self._latest[key][0] is not context
        if fresh:
            make = self._update if request.keep else self._compute
            self._latest[key] = context, *make(index, plane, request, setup, context)
        context.weights_computed += fresh
        context.weights_reused += uses - fresh
        _, table, scale = self._latest[key]
        distances = table.view(decay=scale.decay(request))
        return lambda worker, top, bottom: [(distances, top, bottom)]

    def _compute(
        self, index: int, plane: Plane, request: WeightRequest, setup: Setup, context: Context
    ) -> tuple[_Table, _Scale]:
        key = index, request.patch, request.search
        if key not in self._tables:
            self._tables[key] = _Table(len(plane), plane, request)
        scale = _Scale(plane, request, setup, context)
        for divisor in scale.divisors:
            self._tables[key].fill_plane(plane, divisor, setup.workers)
        return self._tables[key], scale

    def _update(
        self, index: int, plane: Plane, request: WeightRequest, setup: Setup, context: Context
    ) -> tuple[_Table, _Scale]:
        if (index, request) not in self._kept:
            self._kept[index, request] = _KeptTable(plane, request, setup)
        kept = self._kept[index, request]
        return kept.table, kept.update(plane, context)


class PassingWeights:
    """Weights that no other pass shares. They are made a slab at a time, and used while still in the cache.

    The pass reads its input from `above` rows before a slab to `below` rows after it.
    """

    def __init__(self, above: int, below: int) -> None:
        self._above, self._below = above, below
        self._tables: dict[tuple[int, int], _Table] = {}

    def fetch(
        self, index: int, plane: Plane, request: WeightRequest, setup: Setup, context: Context, uses: int
    ) -> Supply:
        scale = _Scale(plane, request, setup, context)
        context.weights_computed += 1
        context.weights_reused += uses - 1

        def slabs(worker: int, top: int, bottom: int) -> Iterator[tuple[Distances, int, int]]:
            if (index, worker) not in self._tables:
                self._tables[index, worker] = _Table(TILE_ROWS + self._above + SLAB_ROWS + self._below, plane, request)
            table = self._tables[index, worker]
            for start in range(top, bottom, SLAB_ROWS):
                stop = min(start + SLAB_ROWS, bottom)
                # Sums of floats depend on where a tile starts, and the result must not.
                first = max(start - self._above, 0) // TILE_ROWS * TILE_ROWS
                end = min(stop + self._below - request.search // 2, len(plane))
                distances = table.view(first, scale.decay(request))
                for divisor in scale.divisors:
                    table.fill(plane, distances, divisor, worker, _whole_rows(plane, first, end))
                yield distances, start, stop

        return slabs
