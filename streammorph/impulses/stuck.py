"""Single samples that are too few for the detector: stray impulses, and a sensor's stuck pixels.

A lens blurs every point of a scene, so one sample that stands far out in calm surroundings is no part of it, unless it
has a skirt or its like do. A lesser spike is watched, and counts as stuck once it has held its value through frames in
which its surroundings moved.
"""

import numpy as np

from ..core.picture import Plane
from ..jit.kernel import Array
from .points import PointSources
from .spikes import FLOOR, SpikeFinder, Spikes, around, standing

CONFIRMATIONS = 4
"""Frames in which a sample must behave as a stuck one before it is repaired."""

_HOLD, _DRIFT = 24, 16  # 8-bit levels
_MAX_WATCHED = 2048
_MEMORY = 3 * CONFIRMATIONS
_IDLE_FRAMES, _IDLE_INTERVAL = 8, 4  # after so many frames without a find, one frame in so many is searched

_WATCHED = np.dtype([("at", np.intp), ("evidence", np.intp), ("first", np.float32, 2), ("last", np.float32, 9)])


def _among(values: Array, ordered: Array) -> Array:
    return ordered[np.searchsorted(ordered[:-1], values)] == values if len(ordered) else np.zeros(len(values), bool)


class StuckPixels:
    """For one plane of a video. `ends` are its black and white."""

    def __init__(self, ends: tuple[int, int], finder: SpikeFinder, points: PointSources) -> None:
        self._ends, self._finder, self._points = ends, finder, points
        self._idle = 0
        self._spikes = np.empty(0, np.intp)
        self._watched = np.empty(0, _WATCHED)
        self.count = 0
        """The pixels that have proved to be stuck."""

    def find(self, source: Plane, depth: int, roughness: float) -> tuple[tuple[Array, Array], Array] | None:
        """Take in the next frame. Returns the index of the samples to repair, and their values."""
        self._idle += 1
        if self._idle > _IDLE_FRAMES and self._idle % _IDLE_INTERVAL:
            return None
        spikes = self._finder.find(source, depth, roughness)
        plane, earlier, self._spikes = spikes.plane, self._spikes, spikes.positions
        if not (len(self._spikes) or len(self._watched)):
            return None
        damaged = self._spikes[spikes.is_prominent][:_MAX_WATCHED]
        if len(damaged):
            jumps, ranges = standing(plane, damaged)
            damaged = damaged[jumps > 2 * FLOOR * spikes.level + 2 * ranges]
        if len(damaged):
            self._idle = 0
            damaged = damaged[self._points.are_strays(spikes, damaged)]
        if len(self._watched):
            self._judge(spikes)
            stuck = self._watched["at"][self._watched["evidence"] >= CONFIRMATIONS]
            damaged, self.count = np.concatenate([damaged, stuck]), len(stuck)
        if len(self._spikes) and len(earlier):
            self._admit(plane, self._spikes[_among(self._spikes, earlier)])
        if len(damaged) or (self._watched["evidence"] > 1).any():
            self._idle = 0
        if not len(damaged):
            return None
        rows, columns = np.divmod(damaged, plane.shape[1])
        inside = (rows < source.shape[0]) & (columns < source.shape[1])
        # The median of the four sides keeps to an edge that runs past the sample.
        values = np.rint(np.median(around(plane, damaged[inside], 5)[:, 1:], axis=1))
        return (rows[inside], columns[inside]), values

    def _admit(self, plane: Plane, positions: Array) -> None:
        positions = positions[~_among(positions, np.sort(self._watched["at"]))][: _MAX_WATCHED - len(self._watched)]
        if len(positions):
            new = np.zeros(len(positions), _WATCHED)
            new["at"], new["last"] = positions, around(plane, positions, 9)
            new["first"] = np.stack([new["last"][:, 0], new["last"][:, 1:].mean(1)], axis=1)
            self._watched = np.concatenate([self._watched, new])

    def _judge(self, spikes: Spikes) -> None:
        watched, plane, level = self._watched, spikes.plane, spikes.level
        now = around(plane, watched["at"], 9)
        value, others, changes = now[:, 0], now[:, 1:], np.abs(now - watched["last"])
        own, theirs = changes[:, 0], changes[:, 1:].mean(1)
        is_spike, held = _among(watched["at"], self._spikes), np.abs(value - watched["first"][:, 0]) <= _HOLD * level
        steady = 8 * own + 2 * level < theirs
        pinned = (own == 0) & ((value <= self._ends[0]) | (value >= self._ends[1]))
        left_behind = np.abs(others.mean(1) - watched["first"][:, 1]) > _DRIFT * level + np.ptp(others, axis=1) / 2
        confirms = is_spike & held & (steady | pinned | left_behind)
        if confirms.any():  # a star that is burnt out, or fixed behind moving cloud, holds its value too
            confirms[confirms] = ~self._points.may_be_stars(spikes, watched["at"][confirms])
        if confirms.any():  # the dot of a caption's `i` holds still too, but it is not alone
            confirms[confirms] = standing(plane, watched["at"][confirms])[0] > FLOOR * level / 2
        lively = (2 * own > theirs + level) & (watched["evidence"] < CONFIRMATIONS)
        refutes = ~held | lively | (~is_spike & (watched["evidence"] == 0))
        watched["evidence"] = np.minimum(watched["evidence"] + np.where(confirms, 1 + pinned, -2 * refutes), _MEMORY)
        watched["last"] = now
        self._watched = watched[watched["evidence"] >= 0]
