"""Repairs timestamps as they are read, so that everything later sees time that starts near 0 and always rises."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

import av

from ..core.errors import UsageError
from .frames import fraction

LONGEST_STEP_BACK = 0.5
LONGEST_GAP = 10.0
LONGEST_TIE = 16


@dataclass(frozen=True)
class Part:
    """A part of an input, in seconds from its start."""

    start: Fraction = Fraction(0)
    duration: Fraction | None = None
    frames: int | None = None
    keep_times: bool = False
    """Frames keep the times that they have in the whole, and do not start again from 0."""

    def __post_init__(self) -> None:
        if self.start < 0:
            raise UsageError("the start must not be negative")
        if self.duration is not None and self.duration <= 0:
            raise UsageError("the duration must be more than 0")
        if self.frames is not None and not (isinstance(self.frames, Integral) and self.frames >= 1):
            raise UsageError("the number of frames must be a whole number, at least 1")

    @property
    def end(self) -> Fraction | None:
        return None if self.duration is None else self.start + self.duration


def time_base_of(item: av.Packet | av.stream.Stream) -> Fraction:
    return fraction(item.time_base) or Fraction(1, 90000)


def shift_packet(packet: av.Packet, ticks: int) -> None:
    if packet.pts is not None:
        packet.pts += ticks
    if packet.dts is not None:
        packet.dts += ticks


class Splicer:
    """Moves packets to start at `origin`, and closes the jumps where recordings were joined or a clock was reset."""

    def __init__(self, origin: Fraction, closes_gaps: bool) -> None:
        self._closes_gaps = closes_gaps
        self._latest_offset = float(-origin)
        self._offsets: dict[int, float] = {}
        self._expected: dict[int, tuple[float, float]] = {}

    def move(self, packet: av.Packet) -> None:
        index, tick = packet.stream_index, float(packet.time_base or 0)
        timestamp = packet.pts if packet.dts is None else packet.dts
        if timestamp is None or not tick:
            return
        offset = self._latest_offset
        if packet.stream.type in ("video", "audio"):
            offset = self._offsets[index] = self._offset(index, timestamp * tick)
            self._expected[index] = timestamp * tick + offset, (packet.duration or 0) * tick
        shift_packet(packet, round(offset / tick))

    def _offset(self, index: int, timestamp: float) -> float:
        if index not in self._expected:
            return self._latest_offset
        last, duration = self._expected[index]
        step = timestamp + self._offsets[index] - last
        if step >= -LONGEST_STEP_BACK and not (self._closes_gaps and step > duration + LONGEST_GAP):
            return self._offsets[index]
        # Streams stay in step by sharing the offset that the first of them needed.
        if not -LONGEST_STEP_BACK < timestamp + self._latest_offset - last < 2:
            self._latest_offset = last + duration - timestamp
        return self._latest_offset


def rising_times(
    videos: Iterable[av.VideoFrame], time_base: Fraction, period: Fraction
) -> Iterator[tuple[av.VideoFrame, Fraction]]:
    """Each frame with its time. A missing time follows the last; frames that share one are spread up to the next."""
    last: Fraction | None = None
    step = period
    tied: list[av.VideoFrame] = []
    for video in videos:
        timestamp = video.best_effort_timestamp
        time = None if timestamp is None else timestamp * time_base
        if last is not None and time is not None and time <= last and len(tied) < LONGEST_TIE:
            tied.append(video)
            continue
        if last is not None:
            gap = step if time is None or time <= last else min(period, (time - last) / (len(tied) + 1))
            for waiting in tied:
                last += gap
                yield waiting, last
            tied.clear()
        if time is None or (last is not None and time <= last):
            time = Fraction(0) if last is None else last + step
        last, step = time, video.duration * time_base if timestamp is None and video.duration > 0 else period
        yield video, time
    for count, waiting in enumerate(tied, 1):
        yield waiting, (last or Fraction(0)) + count * period
