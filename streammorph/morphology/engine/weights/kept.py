"""Distances that last from frame to frame, where the picture stands still."""

from dataclasses import replace

import numpy as np

from ....core.picture import Plane
from ....core.stage import Context, Setup
from ....noise.level import NoiseEstimator
from ..steps import WeightRequest
from .changed_tiles import ChangedTiles, boxes_of
from .scale import Scale
from .table import Table

# Weights from another frame do not follow this one's noise, and remove a fifth more energy. Of 0.6 to 1, only this
# lost to fresh weights on no training clip, smooth or detailed, at sigma 4 to 20.
KEPT_STRENGTH = 0.9
MOST_CHANGED = 0.5  # beyond this share of tiles it is a cut or a pan; 0.3 to 0.8 did alike on still training clips
ESTIMATE_INTERVAL = 16  # frames
SIGMA_TOLERANCE = 0.1  # three times as far as the estimate wandered on the training clips


class KeptTable:
    """One stage's distances for one plane, computed anew only where the picture or its noise level changed."""

    def __init__(self, plane: Plane, request: WeightRequest, setup: Setup) -> None:
        self.table, self._request, self._setup = Table(len(plane), plane, request), request, setup
        self._tiles = ChangedTiles(plane, request.patch // 2, request.patch // 2 + request.search // 2)
        self._estimator = NoiseEstimator(plane.shape, setup.layout) if request.sigma is None else None
        self._noise: float | None = None
        self._frames = 0
        self._kept_scale: Scale | None = None

    def update(self, plane: Plane, context: Context) -> Scale:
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

    def _restart(self, plane: Plane, noise: float, context: Context) -> Scale:
        """The frame gets the weights that it would have without `keep`."""
        self._noise, self._frames, self._kept_scale = noise, 0, None
        np.copyto(self._tiles.reference, plane)
        return self._fill(plane, self._setup, noise, context)

    def _fill(self, plane: Plane, setup: Setup, noise: float, context: Context) -> Scale:
        scale = Scale(self._request, setup, context, noise)
        for divisor in scale.divisors:
            self.table.fill_plane(plane, divisor, setup.workers)
        context.tiles_computed += self._tiles.count
        return scale
