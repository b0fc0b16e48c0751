"""The patch distances that nonlocal stages share: computed once for each frame and plane, or kept from the last."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import Error
from ...core.picture import Plane
from ...core.stage import Context, Setup
from ...core.workers import Banding, Workers
from ...jit.buffers import aligned_zeros, round_up
from ...jit.kernel import Array, Kernel
from ...jit.simd import CACHE_LINE
from ...noise.level import NoiseEstimator
from .changed_tiles import ChangedTiles, boxes_of
from .patch_distances import patch_distances
from .rows import Distances
from .small_patches import (
    LARGEST_DIVISOR,
    SUMS_SIZE,
    TILE_ROWS,
    distances_in_floats,
    distances_in_words,
    division_by,
    tile_size,
)
from .steps import WeightRequest

MAX_BYTES = 3 << 29  # the default window on 8K 4:2:0 at 16 bits fits
_H_SQUARED_PER_SIGMA = 2.5  # for each pixel of the patch
_MIN_SIGMA = 0.05
SLAB_ROWS = 128

# Weights from another frame do not follow this one's noise, and remove a fifth more energy. Of 0.6 to 1, only this
# lost to fresh weights on no training clip, smooth or detailed, at sigma 4 to 20.
KEPT_STRENGTH = 0.9
MOST_CHANGED = 0.5  # beyond this share of tiles it is a cut or a pan; 0.3 to 0.8 did alike on still training clips
ESTIMATE_INTERVAL = 16  # frames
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
        stride = round_up(plane.shape[1] + self._reach + 16, CACHE_LINE)
        row = stride * len(self._offsets)
        values = aligned_zeros(((rows + self._reach + TILE_ROWS) * row + 3 * CACHE_LINE,), plane.dtype)
        values[:] = np.iinfo(plane.dtype).max
        self._distances = Distances(values, self._reach * row + CACHE_LINE, row, stride, 0.0)
        self._calls: dict[tuple[int, Kernel], tuple[Any, tuple[Array, Array]]] = {}

    def view(self, first_row: int = 0, decay: float = 0.0) -> Distances:
        values, origin, row, stride, _ = self._distances
        return Distances(values, origin - first_row * row, row, stride, decay)

    def fill(self, plane: Plane, distances: Distances, divisor: float, worker: int, boxes: Array) -> None:
        gain: object = 1 / divisor
        if self._patch != 3:
            kernel, gain = patch_distances, (self._patch, gain)
        elif plane.dtype == np.uint8 and divisor % 1 == 0 and 2 <= divisor <= LARGEST_DIVISOR:
            kernel, gain = distances_in_words, division_by(int(divisor))
        else:
            kernel = distances_in_floats
        given = plane, distances, self._offsets, gain
        if (worker, kernel) not in self._calls:
            memory = self._memory(kernel, plane)
            self._calls[worker, kernel] = kernel.entry_point((*given, memory, boxes)), memory
        entry, memory = self._calls[worker, kernel]
        entry(*given, memory, boxes)

    def _memory(self, kernel: Kernel, plane: Plane) -> tuple[Array, Array]:
        """For samples, and for sums."""
        if kernel is patch_distances:
            ring = 1 << (self._patch + self._reach).bit_length(), round_up(plane.shape[1], 128) + 192
            return aligned_zeros(ring, plane.dtype), aligned_zeros(ring[1:], np.float32)
        samples, sums = (np.uint8, np.uint16) if kernel is distances_in_words else (np.float32, np.float32)
        return aligned_zeros((tile_size(self._reach),), samples), aligned_zeros((SUMS_SIZE,), sums)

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
    """The noise level and h² for one plane. `noise` counts only if the request sets no level of its own."""

    def __init__(self, request: WeightRequest, setup: Setup, context: Context, noise: float) -> None:
        self._setup, given = setup, _own_sigma(request, setup)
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


class _Estimators:
    """One for each plane."""

    def __init__(self) -> None:
        self._estimators: dict[int, NoiseEstimator] = {}

    def scales(
        self, planes: Sequence[Plane], indices: Iterable[int], request: WeightRequest, setup: Setup, context: Context
    ) -> dict[int, _Scale]:
        noise = dict.fromkeys(indices, 0.0)

        def estimate(worker: int, index: int) -> None:
            if index not in self._estimators:
                self._estimators[index] = NoiseEstimator(planes[index].shape, setup.layout)
            noise[index] = self._estimators[index].sigma(planes[index])

        if _own_sigma(request, setup) is None:
            setup.workers.share(estimate, [(index,) for index in noise], sum(planes[index].size for index in noise))
        return {index: _Scale(request, setup, context, level) for index, level in noise.items()}


class _KeptTable:
    """One stage's distances for one plane, computed anew only where the picture or its noise level changed."""

    def __init__(self, plane: Plane, request: WeightRequest, setup: Setup) -> None:
        self.table, self._request, self._setup = _Table(len(plane), plane, request), request, setup
        self._tiles = ChangedTiles(plane, request.patch // 2, request.patch // 2 + request.search // 2)
        self._estimator = NoiseEstimator(plane.shape, setup.layout) if request.sigma is None else None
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
        return self._estimator.sigma(plane) if self._estimator else self._request.sigma or 0.0

    def _restart(self, plane: Plane, noise: float, context: Context) -> _Scale:
        """The frame gets the weights that it would have without `keep`."""
        self._noise, self._frames, self._kept_scale = noise, 0, None
        np.copyto(self._tiles.reference, plane)
        return self._fill(plane, self._setup, noise, context)

    def _fill(self, plane: Plane, setup: Setup, noise: float, context: Context) -> _Scale:
        scale = _Scale(self._request, setup, context, noise)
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
        self._estimators = _Estimators()

    def fetch(
        self, planes: Sequence[Plane], uses: Mapping[int, int], request: WeightRequest, setup: Setup, context: Context
    ) -> dict[int, Supply]:
        """`uses` has the count of nonlocal steps for each plane that needs weights."""
        keys = {index: (index, request.patch, request.search) for index in uses}
        stale = [
            index
            for index, key in keys.items()
            if request.refresh or key not in self._latest or self._latest[key][0] is not context
        ]
        if request.keep:
            for index in stale:
                self._latest[keys[index]] = context, *self._update(index, planes[index], request, setup, context)
        else:
            for index, scale in self._estimators.scales(planes, stale, request, setup, context).items():
                self._latest[keys[index]] = context, self._compute(index, planes[index], request, scale, setup), scale
        context.weights_computed += len(stale)
        context.weights_reused += sum(uses.values()) - len(stale)
        return {index: self._supply(key, request) for index, key in keys.items()}

    def _supply(self, key: tuple[int, int, int], request: WeightRequest) -> Supply:
        _, table, scale = self._latest[key]
        distances = table.view(decay=scale.decay(request))
        return lambda worker, top, bottom: [(distances, top, bottom)]

    def _compute(self, index: int, plane: Plane, request: WeightRequest, scale: _Scale, setup: Setup) -> _Table:
        key = index, request.patch, request.search
        if key not in self._tables:
            self._tables[key] = _Table(len(plane), plane, request)
        for divisor in scale.divisors:
            self._tables[key].fill_plane(plane, divisor, setup.workers)
        return self._tables[key]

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
        self._estimators = _Estimators()

    def fetch(
        self, planes: Sequence[Plane], uses: Mapping[int, int], request: WeightRequest, setup: Setup, context: Context
    ) -> dict[int, Supply]:
        scales = self._estimators.scales(planes, uses, request, setup, context)
        context.weights_computed += len(uses)
        context.weights_reused += sum(uses.values()) - len(uses)
        return {index: partial(self._slabs, index, planes[index], request, scales[index]) for index in uses}

    def _slabs(
        self, index: int, plane: Plane, request: WeightRequest, scale: _Scale, worker: int, top: int, bottom: int
    ) -> Iterator[tuple[Distances, int, int]]:
        """Lazily, since each slab takes the memory of the last."""
        if (index, worker) not in self._tables:
            self._tables[index, worker] = _Table(TILE_ROWS + self._above + SLAB_ROWS + self._below, plane, request)
        table, decay = self._tables[index, worker], scale.decay(request)
        for start in range(top, bottom, SLAB_ROWS):
            stop = min(start + SLAB_ROWS, bottom)
            # Sums of floats depend on where a tile starts, and the result must not.
            first = max(start - self._above, 0) // TILE_ROWS * TILE_ROWS
            end = min(stop + self._below - request.search // 2, len(plane))
            distances = table.view(first, decay)
            for divisor in scale.divisors:
                table.fill(plane, distances, divisor, worker, _whole_rows(plane, first, end))
            yield distances, start, stop
