"""A stream's audio, moved onto the timeline of its frames."""

import threading
from collections import deque

import av

from ..codec_parameters import CodecParameters
from ..frames import Frame
from ..timeline import time_base_of
from .audio_format import silent_packet

_MAX_SKEW = 3.0
"""Seconds. No camera sends audio so long before or after its picture: a timestamp that says so is on another clock."""
_MAX_MISSING = 1.5
"""Seconds of frames without audio, after which silence stands in: players wait for a track that they were promised."""
_MAX_WAITING = 4096


class AudioClock:
    """Shifts audio as the video beside it was shifted, which keeps the two in step whatever the video's clock does.

    Audio does not travel with the frames: what comes while one is being filtered can then go out with it.
    """

    def __init__(self, parameters: CodecParameters) -> None:
        self._parameters, self._tick, self._lock = parameters, parameters.time_base, threading.Lock()
        self._received: deque[tuple[av.Packet, float, int]] = deque(maxlen=_MAX_WAITING)
        self._placed: deque[av.Packet] = deque(maxlen=_MAX_WAITING)
        self._connection = 0
        self._by_timestamp: float | None = None
        self._by_arrival = self._own_shift = self._end = self._missing = 0.0
        self._silence: tuple[bytes, int] | None = None

    def add(self, packet: av.Packet, arrived: float, connection: int) -> None:
        with self._lock:
            self._received.append((packet, arrived, connection))

    def follow(self, frame: Frame, timestamp: float | None, connection: int) -> None:
        """Take note of each frame. It has its time already, and `timestamp` is the one that it came with."""
        with self._lock:
            self._connection, self._missing = connection, self._missing + float(frame.duration)
            self._by_timestamp = None if timestamp is None else frame.time - timestamp
            self._by_arrival = frame.time - frame.arrived
            self._place_received()
            if self._missing > _MAX_MISSING:
                self._add_silence(float(frame.time + frame.duration))

    def take(self) -> list[av.Packet]:
        with self._lock:
            self._place_received()
            packets = list(self._placed)
            self._placed.clear()
        return packets

    def _place_received(self) -> None:
        while self._received and self._received[0][2] <= self._connection:
            packet, arrived, connection = self._received.popleft()
            if connection == self._connection:
                self._missing = 0.0
                self._place(packet, arrived + self._by_arrival)

    def _place(self, packet: av.Packet, expected: float) -> None:
        tick = float(time_base_of(packet))
        timestamp = (packet.pts or 0) * tick
        # The timestamps of one track may wrap round or jump before the other's do.
        shifts = () if packet.pts is None else (self._by_timestamp, self._own_shift)
        times = [*(timestamp + shift for shift in shifts if shift is not None), self._end, expected]
        time = next(one for one in times if abs(one - expected) < _MAX_SKEW)
        self._own_shift = time - timestamp
        self._append(packet, time, (packet.duration or 0) * tick)

    def _add_silence(self, until: float) -> None:
        data, samples = self._silence = self._silence or silent_packet(self._parameters)
        self._end = max(self._end, until - 2 * _MAX_MISSING)
        while self._end < until:
            packet = av.Packet(len(data))
            packet.update(data)
            self._append(packet, self._end, float(samples * self._tick))

    def _append(self, packet: av.Packet, time: float, seconds: float) -> None:
        packet.time_base, packet.duration = self._tick, round(seconds / self._tick)
        packet.pts = packet.dts = round(time / self._tick)
        self._placed.append(packet)
        self._end = time + seconds
