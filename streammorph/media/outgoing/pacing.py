"""Evens out frames that come in bursts.

An RTSP server tells a new player how the tracks line up from when the last keyframe and the last audio reached it. If
one of the two was later than usual, that player's audio is out of step by as much until the first RTCP report.
"""

from collections import deque
from fractions import Fraction

WINDOW_FRAMES = 100
LEEWAY = 0.03
"""Seconds of jitter that are let through, so that an even source gets no delay."""
LONGEST_HOLD = 0.25


class Pacer:
    def __init__(self) -> None:
        self._lateness: deque[float] = deque(maxlen=WINDOW_FRAMES)
        self._last = Fraction(0)

    def due(self, frame_time: Fraction, now: float) -> float:
        """When to send a frame that is ready now: about as late as all but the latest twentieth were."""
        if frame_time - self._last > 1:
            self._lateness.clear()  # after a gap the source's clock is set anew
        self._last = frame_time
        self._lateness.append(now - frame_time)
        usual = sorted(self._lateness, reverse=True)[len(self._lateness) // 20]
        return min(max(frame_time + usual - LEEWAY, now), now + LONGEST_HOLD)
