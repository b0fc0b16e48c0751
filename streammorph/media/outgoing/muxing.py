"""Encoded packets as plain values, and their way into a container that may start at any keyframe."""

from fractions import Fraction
from typing import Any, NamedTuple

import av


class Packet(NamedTuple):
    """Several outputs take the same one, and it can be sent to another process."""

    is_video: bool
    data: bytes
    pts: int
    dts: int
    duration: int
    time_base: Fraction
    is_keyframe: bool

    @classmethod
    def of(cls, packet: av.Packet, time_base: Fraction, is_video: bool) -> "Packet":
        pts = packet.pts or 0
        dts, is_keyframe = pts if packet.dts is None else packet.dts, packet.is_keyframe or not is_video
        return cls(is_video, bytes(packet), pts, dts, packet.duration or 0, time_base, is_keyframe)

    @property
    def time(self) -> Fraction:
        return self.pts * self.time_base

    @property
    def seconds(self) -> Fraction:
        return self.duration * self.time_base

    @property
    def end(self) -> Fraction:
        return self.time + self.seconds

    def for_ffmpeg(self, origin: Fraction = Fraction(0)) -> av.Packet:
        shift, packet = round(origin / self.time_base), av.Packet(len(self.data))
        packet.update(self.data)
        packet.pts, packet.dts, packet.duration = self.pts - shift, self.dts - shift, self.duration
        packet.time_base, packet.is_keyframe = self.time_base, self.is_keyframe
        return packet


class Muxer:
    """Its time starts at the first frame that it is given. Audio from before that is left out."""

    def __init__(self, video: Any, audio: Any) -> None:
        """The streams of one container. `audio` may be None."""
        self._container, self._streams = video.container, {True: video, False: audio}
        self._latest: dict[bool, int] = {}
        self.origin: Fraction | None = None

    def write(self, packet: Packet) -> None:
        if self.origin is None and packet.is_video:
            self.origin = packet.time
        if self.origin is None or (packet.time < self.origin and not packet.is_video):
            return
        stream, moved = self._streams[packet.is_video], packet.for_ffmpeg(self.origin)
        tick = Fraction(stream.time_base.numerator, stream.time_base.denominator)
        pts, dts, duration = (round((n or 0) * packet.time_base / tick) for n in (moved.pts, moved.dts, moved.duration))
        # Muxers refuse a packet that is not later than the one before, as counted in their own coarser ticks.
        self._latest[packet.is_video] = dts = max(dts, self._latest.get(packet.is_video, dts - 1) + 1)
        moved.pts, moved.dts, moved.duration, moved.time_base, moved.stream = max(pts, dts), dts, duration, tick, stream
        self._container.mux_one(moved)
