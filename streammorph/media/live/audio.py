"""A stream's audio, moved onto the timeline of its frames."""

import logging
from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

import av
from av.container import InputContainer

from ..codec_parameters import CodecParameters
from ..frames import Frame
from ..timeline import time_base_of
from .audio_codec import Transcoder, passed_on_as, silent_packet

log = logging.getLogger("streammorph")

Received: TypeAlias = tuple[av.Packet, float]
"""A packet, and when it arrived."""

_MAX_SKEW = 3.0
"""Seconds. No camera sends audio so long before or after its picture: a timestamp that says so is on another clock."""
_MAX_WAITING = 4096
_MAX_MISSING = 1.5
"""Seconds of frames without audio, after which silence stands in: players wait for a track that they were promised."""


class AudioCapture:
    """Gathers the packets between frames, over all connections. The first connection decides their format."""

    def __init__(self, name: str) -> None:
        self.parameters: CodecParameters | None = None
        self._name, self._is_first = name, True
        self._waiting: deque[Received] = deque(maxlen=_MAX_WAITING)
        self._transcoder: Transcoder | None = None

    def choose(self, container: InputContainer) -> av.AudioStream | None:
        """The stream to read from a new connection."""
        self._waiting.clear()
        stream = next(iter(container.streams.audio), None)
        found = CodecParameters.of_audio(stream.codec_context) if stream else None
        if self._is_first:
            self.parameters = found and passed_on_as(found)
        if stream and not found:
            log.warning(f"the audio of {self._name} cannot be decoded, and is left out")
        elif found and not self.parameters:
            log.warning(f"{self._name} has come back with audio, which is left out until the run is started again")
        if not (stream and found and self.parameters):
            return None
        self._transcoder = None if found == self.parameters else Transcoder(stream.codec_context, self.parameters)
        return stream

    def settle(self) -> None:
        """A connection has given a picture, so outputs may have been made for its audio."""
        self._is_first = False

    def add(self, packet: av.Packet, arrived: float) -> None:
        if packet.size:
            self._waiting += (
                (one, arrived) for one in (self._transcoder.convert(packet) if self._transcoder else [packet])
            )

    def take(self) -> list[Received]:
        taken = list(self._waiting)
        self._waiting.clear()
        return taken


class AudioClock:
    """Shifts audio as the video beside it was shifted, which keeps the two in step whatever the video's clock does."""

    def __init__(self, parameters: CodecParameters) -> None:
        self._parameters, self._tick = parameters, parameters.time_base
        self._offset = self._end = self._missing = 0.0
        self._silence: tuple[bytes, int] | None = None

    def packets_for(self, frame: Frame, timestamp: float | None, received: list[Received]) -> list[av.Packet]:
        """`frame` has its time already, and `timestamp` is the one that it came with."""
        self._missing = 0.0 if received else self._missing + float(frame.duration)
        if self._missing > _MAX_MISSING:
            return self._silent_until(float(frame.time + frame.duration))
        return self.place(received, None if timestamp is None else frame.time - timestamp, frame.time - frame.arrived)

    def _silent_until(self, time: float) -> list[av.Packet]:
        data, samples = self._silence = self._silence or silent_packet(self._parameters)
        self._end, packets = max(self._end, time - 2 * _MAX_MISSING), []
        while self._end < time:
            packets.append(packet := av.Packet(len(data)))
            packet.update(data)
            packet.pts = packet.dts = round(self._end / self._tick)
            packet.time_base, packet.duration = self._tick, samples
            self._end += float(samples * self._tick)
        return packets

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
