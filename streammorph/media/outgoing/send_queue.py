"""The packets on their way to a server. Where some have to be given up, it starts again at a keyframe."""

import bisect
import math
import threading
import time
from collections.abc import Sequence
from fractions import Fraction

from .interleaving import AUDIO_LEAD, LONGEST_WAIT
from .muxing import Packet
from .pacing import Pacer


class SendQueue:
    def __init__(self, longest_backlog: float, paced: bool = False) -> None:
        self._longest_backlog, self._changed = longest_backlog, threading.Condition()
        self._pacer, self._due = Pacer() if paced else None, 0.0
        self._dues: list[float] = []
        self._packets: list[Packet] = []
        self._accepts = self._awaits_keyframe = self._asks = True
        self.is_closed = False

    def asks_for_keyframe(self) -> bool:
        """True once for each new start."""
        with self._changed:
            asks, self._asks = self._asks, False
        return asks

    def put(self, packets: Sequence[Packet]) -> None:
        with self._changed:
            if self._backlog() > self._longest_backlog:
                self.restart()
            for packet in packets if self._accepts else ():
                self._awaits_keyframe &= not (packet.is_video and packet.is_keyframe)
                if self._pacer and packet.is_video:  # audio goes with the frame before it
                    self._due = max(self._due, self._pacer.due(packet.time, time.monotonic()))
                if not self._awaits_keyframe:
                    self._packets.append(packet)
                    self._dues.append(self._due)
            self._changed.notify_all()

    def restart(self, accepts: bool = True) -> None:
        with self._changed:
            self._packets, self._dues = [], []
            self._awaits_keyframe, self._accepts, self._asks = True, accepts, accepts

    def wait_for_start(self) -> bool:
        """Until there is something to send. False at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self.is_closed or self._packets)
            return bool(self._packets)

    def line_up_tracks(self) -> None:
        """A server may time each track from its first packet, so those must be of one time, and go together."""
        with self._changed:
            audio = self._wait_for_audio()
            if audio and audio[0].time - self._packets[0].time > audio[0].seconds and not self.is_closed:
                self.restart()
                audio = self._wait_for_audio()
            count = self._packets.index(audio[:AUDIO_LEAD][-1]) + 1 if audio else 0
            self._dues[:count] = [0.0] * count

    def _wait_for_audio(self) -> list[Packet]:
        self._changed.wait_for(
            lambda: self.is_closed or len(self._first_audio()) >= AUDIO_LEAD or self._backlog() > LONGEST_WAIT
        )
        return self._first_audio()

    def _first_audio(self) -> list[Packet]:
        return [one for one in self._packets if not one.is_video and one.time >= self._packets[0].time]

    def take(self) -> list[Packet]:
        """All that is due. Empty at the end."""
        with self._changed:
            while not (self.is_closed or (self._dues and self._dues[0] <= time.monotonic())):
                self._changed.wait(self._dues[0] - time.monotonic() if self._dues else None)
            count = bisect.bisect(self._dues, math.inf if self.is_closed else time.monotonic())
            packets, self._packets, self._dues = self._packets[:count], self._packets[count:], self._dues[count:]
        return packets

    def pause(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_closed, seconds)

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def _backlog(self) -> Fraction:
        """Counted in durations, since a gap in the source is no backlog."""
        return sum((packet.seconds for packet in self._packets if packet.is_video), Fraction(0))
