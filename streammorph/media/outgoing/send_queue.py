"""The packets on their way to a server. Where some have to be given up, it starts again at a keyframe."""

import threading
from collections.abc import Sequence
from fractions import Fraction

from .interleaving import AUDIO_LEAD, LONGEST_WAIT
from .muxing import Packet


class SendQueue:
    def __init__(self, longest_backlog: float) -> None:
        self._longest_backlog, self._changed = longest_backlog, threading.Condition()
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
                self._packets += [] if self._awaits_keyframe else [packet]
            self._changed.notify_all()

    def restart(self, accepts: bool = True) -> None:
        with self._changed:
            self._packets, self._awaits_keyframe, self._accepts, self._asks = [], True, accepts, accepts

    def wait_for_start(self, has_audio: bool) -> bool:
        """Until there is enough to begin with: a server times each track from its first packet. False at the end."""

        def is_enough() -> bool:
            audio = [one for one in self._packets if not one.is_video and one.time >= self._packets[0].time]
            return len(audio) >= AUDIO_LEAD or self._backlog() > LONGEST_WAIT if has_audio else bool(self._packets)

        with self._changed:
            self._changed.wait_for(lambda: self.is_closed or is_enough())
            return bool(self._packets)

    def take(self) -> list[Packet]:
        """All that is waiting. Empty at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._packets or self.is_closed)
            packets, self._packets = self._packets, []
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
