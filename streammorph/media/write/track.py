"""One copied track on its way to an output: moved to the output's timeline, and cut where the video is."""

import math
import re
from collections import deque
from fractions import Fraction
from typing import Any

import av

from ..timeline import shift_packet, time_base_of
from .audio import AudioConverter
from .silence import Silence

LONGEST_PRIMING = Fraction(1, 20)


def codec_of(stream: Any) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else "unknown"


class Track:
    """Holds a track's packets back until the video has got as far, since a run may end anywhere."""

    def __init__(self, source: Any, target: Any, converter: AudioConverter | None, shift: Fraction, muxer: str) -> None:
        self._target, self._converter = target, converter
        self._time_base, self._type = time_base_of(source), source.type
        self._shift = round(shift / self._time_base)
        self._before_start = shift > 0
        edits = muxer in ("mp4", "mov")  # an edit list hides what comes before time 0
        self._silence = Silence(source) if muxer == "avi" and self._type == "audio" else None
        self._earliest = -math.inf if edits or self._type != "audio" else -LONGEST_PRIMING / self._time_base
        self._waiting: deque[av.Packet] = deque()
        self._next_timestamp = 0
        self._last_written: int | None = None
        self._sample_bytes = 0
        if re.fullmatch(r"pcm_([suf]\d+([lb]e)?|alaw|mulaw)", codec_of(source)):
            bits = re.search(r"\d+", codec_of(source))
            self._sample_bytes = (int(bits[0]) // 8 if bits else 1) * source.codec_context.layout.nb_channels

    def add(self, packet: av.Packet) -> None:
        shift_packet(packet, -self._shift)
        if packet.dts is None and self._type != "video":
            packet.dts = self._next_timestamp if packet.pts is None else packet.pts
        if packet.pts is None:
            packet.pts = packet.dts
        self._next_timestamp = (packet.pts or 0) + (packet.duration or 0)
        if self._before_start:
            if self._type == "video":
                self._before_start = not packet.is_keyframe or (packet.pts or 0) < 0
                self._waiting += [] if self._before_start else [packet]
            else:
                self._waiting += self._within(packet, 0, None)
        elif self._next_timestamp >= self._earliest:
            self._waiting.append(packet)

    def release(self, time: Fraction | None, last: bool = False) -> list[av.Packet]:
        """The packets that are over by `time`. If these are the `last`, the one across it is cut."""
        limit = None if time is None else round(time / self._time_base)
        ready = []
        while self._waiting and (limit is None or self._end_of(self._waiting[0]) <= limit):
            ready.append(self._waiting.popleft())
        if last and self._type != "video":
            ready += [cut for packet in self._waiting for cut in self._within(packet, None, limit)]
        if self._converter:
            return [new for packet in [*ready, *[None] * last] for new in self._converter.convert(packet)]
        if self._silence:
            ready = [one for packet in ready for one in (*self._silence.before(packet), packet)]
        for packet in ready:
            packet.stream = self._target
            self._keep_in_order(packet)
        return ready

    def _end_of(self, packet: av.Packet) -> int:
        start = (packet.pts if packet.dts is None else packet.dts) or 0
        return start + (1 if self._type == "subtitle" else packet.duration or 1)

    def _within(self, packet: av.Packet, start: int | None, end: int | None) -> list[av.Packet]:
        """The part of a packet between two times. Compressed audio is kept or dropped whole, whichever is nearer."""
        head, length = packet.pts or 0, packet.duration or 0
        first = head if start is None else max(head, start)
        last = head + length if end is None else min(head + length, end)
        if (first, last) == (head, head + length) and (end is None or head < end):
            return [packet]
        if last <= first or not (self._sample_bytes or self._type in ("subtitle", "data")):
            return [packet] if 2 * (last - first) > length else []
        if self._sample_bytes:
            samples = packet.size // self._sample_bytes
            begin, stop = (
                round(samples * (timestamp - head) / length) * self._sample_bytes for timestamp in (first, last)
            )
            whole, packet = packet, av.Packet(bytes(packet)[begin:stop])
            packet.time_base, packet.is_keyframe = whole.time_base, True
        packet.pts = packet.dts = first
        packet.duration = last - first
        return [packet] if packet.size else []

    def _keep_in_order(self, packet: av.Packet) -> None:
        """Muxers refuse a packet that is not later than the one before."""
        if packet.dts is None:
            return
        scale = self._time_base / time_base_of(self._target)
        timestamp = int(packet.dts * scale + Fraction(1, 2))
        if self._last_written is not None and timestamp < self._last_written + (self._type != "subtitle"):
            timestamp = self._last_written + 1
            packet.duration = round((packet.duration or 0) * scale)
            packet.pts = max(round((packet.pts or 0) * scale), timestamp)
            packet.dts, packet.time_base = timestamp, time_base_of(self._target)
        self._last_written = timestamp
