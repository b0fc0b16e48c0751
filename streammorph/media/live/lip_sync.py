"""Lines up an RTSP stream's tracks between a reconnection and the first RTCP reports, which take over from it.

Until those come, FFmpeg has only the server's word at PLAY. If one track had not begun by then, as when a camera has
just started, that is wrong by 0.1 s or more. But a camera sends its tracks in the same order as it did before.
"""

import statistics
from collections import deque

import av

from ..timeline import time_base_of

_FEWEST_FRAMES, _WINDOW_FRAMES = 10, 50
_TOLERANCE = 0.045
"""Seconds. The lead moves in steps of a packet, and that for most cameras' G.711 is 20 or 40 ms."""


class LipSync:
    """Compares the audio's lead, which is how far its timestamps are ahead as a frame comes, with the usual one."""

    def __init__(self) -> None:
        self._usual: deque[float] = deque(maxlen=_WINDOW_FRAMES)
        self.connected()

    def connected(self) -> None:
        self._leads: deque[float] = deque(maxlen=_WINDOW_FRAMES)
        self._audio_time: float | None = None
        self._audio_is_exact = self._video_is_exact = False
        self._shift = 0.0

    def note_video(self, packet: av.Packet) -> None:
        self._video_is_exact |= _has_report(packet)
        if packet.pts is None or self._audio_time is None:
            return
        lead = self._audio_time - float(packet.pts * time_base_of(packet))
        if self._is_exact:
            self._usual.append(lead)
        elif len(self._usual) == _WINDOW_FRAMES:
            self._leads.append(lead)
            if len(self._leads) >= _FEWEST_FRAMES:
                self._estimate()

    def shift_audio(self, packet: av.Packet) -> None:
        self._audio_is_exact |= _has_report(packet)
        if packet.pts is not None:
            tick = time_base_of(packet)
            self._audio_time = float(packet.pts * tick)
            if self._shift and not self._is_exact:
                packet.pts = packet.dts = packet.pts + round(self._shift / tick)

    @property
    def _is_exact(self) -> bool:
        return self._audio_is_exact and self._video_is_exact

    def _estimate(self) -> None:
        low, usual, high = statistics.quantiles(self._usual)
        shift = usual - statistics.median(self._leads)
        # Each change is heard, and the lead of a camera that sends in bursts says little.
        if abs(shift - self._shift) > max(_TOLERANCE, high - low):
            self._shift = shift


def _has_report(packet: av.Packet) -> bool:
    """FFmpeg adds the producer's reference time from a track's first RTCP report on."""
    return packet.has_sidedata("prft")
