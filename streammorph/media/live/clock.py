"""Times for live frames: as even as the sender's stamps, and as true as the wall clock."""

from fractions import Fraction

TICK = Fraction(1, 90000)
_MOST_EARLY = 0.25
_MOST_LATE = 5.0
_LEAST_STEP = 0.002  # Matroska counts in milliseconds


class LiveClock:
    """Follows the sender's stamps while they agree with the times of arrival, and the arrivals where they do not."""

    def __init__(self) -> None:
        self._origin: float | None = None
        self._stamp: float | None = None
        self._time = -_LEAST_STEP

    def time_of(self, stamp: float | None, arrived: float) -> Fraction:
        """Seconds since the first frame, strictly rising. A stamp of None also breaks with the stamps before it."""
        if self._origin is None:
            self._origin = arrived
        elapsed = time = arrived - self._origin
        if stamp is not None and self._stamp is not None and stamp > self._stamp:
            by_stamp = self._time + stamp - self._stamp
            if by_stamp > elapsed - _MOST_LATE:
                time = min(by_stamp, elapsed + _MOST_EARLY)
        self._stamp, self._time = stamp, max(time, self._time + _LEAST_STEP)
        return round(self._time / TICK) * TICK

    def reconnected(self) -> None:
        self._stamp = None
