"""Reads numbered images as packets. FFmpeg's own reader stops at the first that is missing or empty."""

import io
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction

import av

from ...core.errors import Error
from ..addresses import Pattern
from .samples import check_stored


class ImageSequence:
    """An image's time is its distance from the first, so a gap moves none of those after it."""

    def __init__(self, pattern: Pattern, stream: av.VideoStream, period: Fraction) -> None:
        self._pattern = pattern
        self._stream = stream
        self._period = period
        self.numbers = pattern.numbers()
        self._next = 0

    def number_at(self, time: Fraction | float) -> int:
        return self.numbers[0] + round(time / self._period)

    def name_at(self, time: float) -> str:
        return self._pattern.name(self.number_at(time))

    def seek(self, time: Fraction) -> None:
        self._next = max(bisect_left(self.numbers, self.number_at(time)) - 1, 0)

    def packets(self) -> Iterator[av.Packet]:
        for number in self.numbers[self._next :]:
            path = self._pattern.folder / self._pattern.name(number)
            try:
                content = path.read_bytes()
            except OSError as error:
                raise Error(f"cannot read {path}: {error.strerror}") from None
            check_stored(io.BytesIO(content), str(path))
            # An empty packet would end the decoding, where a byte that is no image costs only its frame.
            packet = av.Packet(len(content) or 1)
            packet.update(content or b"\0")
            packet.stream = self._stream
            packet.time_base = self._period
            packet.pts = packet.dts = number - self.numbers[0]
            packet.duration = 1
            packet.is_keyframe = True
            yield packet
