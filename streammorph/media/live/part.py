"""`--start`, `--duration` and `--frames` for sources that cannot seek and may never end."""

import threading
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

from ..frames import Frame
from ..timeline import Part, shift_packet, time_base_of
from .capture import Capture

OVERTIME_SECONDS = 2.0


class _StopOrDeadline(threading.Event):
    """For a source that polls `is_set`."""

    def __init__(self, stop: threading.Event, seconds: float) -> None:
        super().__init__()
        self._stop, self._deadline = stop, time.monotonic() + seconds

    def is_set(self) -> bool:
        return self._stop.is_set() or time.monotonic() > self._deadline


class LivePart:
    """A part of a camera or a stream, counted from its first frame."""

    def __init__(self, source: Capture, part: Part) -> None:
        self._source, self._part = source, part
        self.info, self.first, self.close = source.info, source.first, source.close
        self._shift: Fraction | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def take_audio(self) -> list[av.Packet]:
        """Once there has been a frame."""
        packets = self._source.take_audio()
        for packet in packets:
            shift_packet(packet, -round((self._shift or 0) / time_base_of(packet)))
        return [packet for packet in packets if (packet.pts or 0) + (packet.duration or 0) >= 0]

    def frames(self, stop: threading.Event) -> Iterator[Frame]:
        part, count = self._part, 0
        if part.end is not None:
            stop = _StopOrDeadline(stop, float(part.end) + OVERTIME_SECONDS)  # in case the stream is lost for good
        for frame in self._source.frames(stop):
            if frame.time < part.start:
                continue
            self._shift = frame.time if self._shift is None else self._shift
            frame.time -= self._shift
            if part.duration is not None and frame.time >= part.duration:
                return
            yield frame
            count += 1
            if count == part.frames:
                return
