"""A stream's audio, moved onto the timeline of its frames."""

import logging
from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

import av
from av.container import InputContainer

from ..codec_parameters import CodecParameters
from ..timeline import time_base_of

log = logging.getLogger("streammorph")

Received: TypeAlias = tuple[av.Packet, float]
"""A packet, and when it arrived."""

_MAX_SKEW = 3.0
"""Seconds. No camera sends audio so long before or after its picture: a timestamp that says so is on another clock."""
_MAX_WAITING = 4096


class AudioCapture:
    """Gathers the packets between frames, over all connections. The first connection decides what audio there is."""

    def __init__(self, name: str) -> None:
        self.parameters: CodecParameters | None = None
        self._name, self._is_first = name, True
        self._waiting: deque[Received] = deque(maxlen=_MAX_WAITING)

    def choose(self, container: InputContainer) -> av.AudioStream | None:
        """The stream to read from a new connection."""
        self._waiting.clear()
        stream = next(iter(container.streams.audio), None)
        found = CodecParameters.of_audio(stream.codec_context) if stream else None
        if self._is_first:
            self.parameters = found
            if stream and not found:
                log.warning(f"the audio of {self._name} cannot be decoded, and is left out")
        elif found != self.parameters:
            if found:
                log.warning(f"the audio of {self._name} has changed, and is left out until the run is started again")
            return None
        return stream if found else None

    def settle(self) -> None:
        """A connection has given a picture, so outputs may have been made for its audio."""
        self._is_first = False

    def add(self, packet: av.Packet, arrived: float) -> None:
        if packet.size:
            self._waiting.append((packet, arrived))

    def take(self) -> list[Received]:
        taken = list(self._waiting)
        self._waiting.clear()
        return taken


class AudioClock:
    """Shifts audio as the video beside it was shifted, which keeps the two in step whatever the video's clock does."""

    def __init__(self, parameters: CodecParameters) -> None:
        self._tick = parameters.time_base
        self._offset = self._end = 0.0

    def place(self, received: Iterable[Received], by_timestamp: float | None, by_arrival: float) -> list[av.Packet]:
        """The two numbers are what was added to the frame's timestamp, and to its arrival, to give its time."""
        packets = []
        for packet, arrived in received:
            tick, expected = float(time_base_of(packet)), arrived + by_arrival
            timestamp, duration = packet.pts and packet.pts * tick, (packet.duration or 0) * tick
            # The timestamps of one stream may wrap round or jump before the other's do.
            offsets = () if timestamp is None else (by_timestamp, self._offset)
            times = [*((timestamp or 0) + offset for offset in offsets if offset is not None), self._end, expected]
            time = next(one for one in times if abs(one - expected) < _MAX_SKEW)
            self._offset, self._end = time - (timestamp or 0), time + duration
            packet.time_base, packet.duration = self._tick, round(duration / self._tick)
            packet.pts = packet.dts = round(time / self._tick)
            packets.append(packet)
        return packets
