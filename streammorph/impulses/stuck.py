"""Single samples that are too few for the detector: stray impulses, and a sensor's stuck pixels.

A lens blurs every point of a scene, so one sample that stands far out in calm surroundings is no part of it. A
lesser spike is watched, and counts as stuck once it has held its value through frames in which its surroundings moved.
"""

import numpy as np

from ..core.picture import Plane
from ..jit.kernel import Array
from .detection import padded_for_kernels
from .detection_kernels import find_spikes

CONFIRMATIONS = 4
"""Frames in which a sample must behave as a stuck one before it is repaired."""

_FLOOR = 20  # 8-bit levels, as the next two
_HOLD = 24
_DRIFT = 16
_MAX_WATCHED = 2048
_MEMORY = 3 * CONFIRMATIONS
_IDLE_FRAMES, _IDLE_INTERVAL = 8, 4  # after so many frames without a find, one frame in so many is searched

# The centre, then the sides, the corners, and the rest of a 7×7 square.
_OFFSETS = np.array(sorted(np.ndindex(7, 7), key=lambda at: (at[0] - 3) ** 2 + (at[1] - 3) ** 2)).T - 3
_WATCHED = np.dtype([("at", np.intp), ("evidence", np.intp), ("first", np.float32, 2), ("last", np.float32, 9)])


def _around(plane: Plane, positions: Array, count: int) -> Array:
    """Each position's sample and its nearest others. One past the border is taken from the opposite side."""
    indices = []
    for centres, offsets, side in zip(
        np.divmod(positions[:, None], plane.shape[1]), _OFFSETS, plane.shape, strict=True
    ):
        index = centres + offsets[:count]
        indices.append(np.where((index < 0) | (index >= side), centres - offsets[:count], index))
    return plane[tuple(indices)].astype(np.float32)


def _standing(plane: Plane, positions: Array) -> tuple[Array, Array]:
    """How far each sample lies beyond all others in its 7×7 square, and their range."""
    square = _around(plane, positions, 49)
    low, high = square[:, 1:].min(1), square[:, 1:].max(1)
    return np.maximum(square[:, 0] - high, low - square[:, 0]), high - low


def _among(values: Array, ordered: Array) -> Array:
    return ordered[np.searchsorted(ordered[:-1], values)] == values if len(ordered) else np.zeros(len(values), bool)


class StuckPixels:
    """For one plane of a video. `ends` are its black and white."""

    def __init__(self, shape: tuple[int, int], ends: tuple[int, int]) -> None:
        self._ends = ends
        self._idle = 0
        self._found = np.empty(max(1024, shape[0] * shape[1] // 64), np.int32)
        self._spikes = np.empty(0, np.intp)
        self._watched = np.empty(0, _WATCHED)

    @property
    def count(self) -> int:
        """The pixels that have proved to be stuck."""
        return int(np.count_nonzero(self._watched["evidence"] >= CONFIRMATIONS))

    def find(self, source: Plane, depth: int, roughness: float) -> tuple[tuple[Array, Array], Array] | None:
        """Take in the next frame. Returns the index of the samples to repair, and their values.

        `roughness` is the detector's. It keeps the peaks of strong noise off the list.
        """
        self._idle += 1
        if self._idle > _IDLE_FRAMES and self._idle % _IDLE_INTERVAL:
            return None
        plane, level = padded_for_kernels(source), 1 << (depth - 8)
        found = self._found[: find_spikes(plane, round(max(_FLOOR, 5 * roughness) * level), self._found)]
        earlier, self._spikes = self._spikes, (found >> 1).astype(np.intp)
        damaged = self._spikes[found & 1 == 1][:_MAX_WATCHED]
        if len(damaged):
            jumps, ranges = _standing(plane, damaged)
            damaged = damaged[jumps > 2 * _FLOOR * level + 2 * ranges]
        if len(self._watched):
            self._judge(plane, level)
            damaged = np.concatenate([damaged, self._watched["at"][self._watched["evidence"] >= CONFIRMATIONS]])
        if len(found):
            self._admit(plane, self._spikes[_among(self._spikes, earlier)])
        if len(damaged) or (self._watched["evidence"] > 1).any():
            self._idle = 0
        if not len(damaged):
            return None
        rows, columns = np.divmod(damaged, plane.shape[1])
        inside = (rows < source.shape[0]) & (columns < source.shape[1])
        # The median of the four sides keeps to an edge that runs past the sample.
        values = np.rint(np.median(_around(plane, damaged[inside], 5)[:, 1:], axis=1))
        return (rows[inside], columns[inside]), values

    def _admit(self, plane: Plane, positions: Array) -> None:
        positions = positions[~_among(positions, np.sort(self._watched["at"]))][: _MAX_WATCHED - len(self._watched)]
        if len(positions):
            new = np.zeros(len(positions), _WATCHED)
            new["at"], new["last"] = positions, _around(plane, positions, 9)
            new["first"] = np.stack([new["last"][:, 0], new["last"][:, 1:].mean(1)], axis=1)
            self._watched = np.concatenate([self._watched, new])

    def _judge(self, plane: Plane, level: int) -> None:
        watched = self._watched
        now = _around(plane, watched["at"], 9)
        value, others, changes = now[:, 0], now[:, 1:], np.abs(now - watched["last"])
        own, theirs = changes[:, 0], changes[:, 1:].mean(1)
        is_spike, held = _among(watched["at"], self._spikes), np.abs(value - watched["first"][:, 0]) <= _HOLD * level
        steady = 8 * own + 2 * level < theirs
        pinned = (own == 0) & ((value <= self._ends[0]) | (value >= self._ends[1]))
        left_behind = np.abs(others.mean(1) - watched["first"][:, 1]) > _DRIFT * level + np.ptp(others, axis=1) / 2
        confirms = is_spike & held & (steady | pinned | left_behind)
        if confirms.any():  # the dot of a caption's `i` holds still too, but it is not alone
            confirms[confirms] = _standing(plane, watched["at"][confirms])[0] > _FLOOR * level / 2
        lively = (2 * own > theirs + level) & (watched["evidence"] < CONFIRMATIONS)
        refutes = ~held | lively | (~is_spike & (watched["evidence"] == 0))
        watched["evidence"] = np.minimum(watched["evidence"] + np.where(confirms, 1 + pinned, -2 * refutes), _MEMORY)
        watched["last"] = now
        self._watched = watched[watched["evidence"] >= 0]
