"""An INPUT with its options: checked at once, and opened later as the source that its name stands for."""

import gc
import itertools
import math
import numbers
import os
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeAlias

from ..core.errors import UsageError, quoted
from .addresses import with_scheme
from .frames import Source
from .live.part import LivePart
from .live.sources import Paced, is_live, open_live
from .read.reader import FileSource
from .timeline import Part

Name: TypeAlias = str | os.PathLike[str]
Number: TypeAlias = float | Fraction
OnProgress: TypeAlias = Callable[[int, int | None], object]
"""Takes the frames done, and the frames expected if that is known."""

_opened = itertools.count()


class Input:
    """The keywords are those of `sm.run`, but for `audio`: whether a stream's is wanted."""

    def __init__(
        self,
        name: Name,
        *,
        start: Number = 0,
        duration: Number | None = None,
        frames: int | None = None,
        stream: int | None = None,
        live: bool = False,
        size: tuple[int, int] | None = None,
        fps: Number | None = None,
        insecure: bool = False,
        audio: bool = False,
        hardware: bool = False,
    ) -> None:
        self._audio, self._hardware = audio, hardware
        self.name, self._insecure = checked_name("input", name), insecure
        if stream is not None and not isinstance(stream, numbers.Integral):
            raise UsageError(f"the stream must be a whole number, not {quoted(stream)}")
        self.part = Part(_exact("start", start) or Fraction(0), _exact("duration", duration), frames)
        self._stream, self._paced, self._size, self._rate = stream, live, _checked_size(size), checked_rate("fps", fps)

    def open(self) -> Source:
        if next(_opened):
            gc.collect()  # PyAV keeps an earlier run's codecs in cycles, and they hold hundreds of megabytes
        insecure, hardware = self._insecure, self._hardware
        if is_live(self.name) and (
            source := open_live(self.name, self._size, self._rate, insecure, self._audio, hardware)
        ):
            return LivePart(source, self.part)
        if self._size:
            raise UsageError("--size chooses a camera's mode; a file keeps its own size")
        file = FileSource(
            self.name, self.part, self._stream, rate=self._rate, as_stored=True, insecure=insecure, hardware=hardware
        )
        if self._rate and file.info.rate != self._rate:
            file.close()
            raise UsageError("--fps is for cameras, numbered images and raw streams; this input has its own times")
        return Paced(file) if self._paced else file


def checked_name(what: str, name: Name) -> str:
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    if isinstance(text, str):
        return with_scheme(text)
    way_out = f"; for a camera, write 'camera:{name}'" if isinstance(name, int) and what == "input" else ""
    raise UsageError(f"the {what} must be a name or a path, not {type(text).__name__}{way_out}")


def _checked_size(size: tuple[int, int] | None) -> tuple[int, int] | None:
    if size is None:
        return None
    sides = list(size) if isinstance(size, Iterable) else []
    if len(sides) != 2 or not all(isinstance(side, numbers.Integral) and side >= 1 for side in sides):
        raise UsageError(f"the size must be a width and a height, such as (1280, 720), not {quoted(size)}")
    return int(sides[0]), int(sides[1])


def _exact(what: str, value: Number | None) -> Fraction | None:
    """A float is taken for the decimal that was typed: 0.1 is a tenth."""
    if value is None or isinstance(value, Fraction):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UsageError(f"the {what} must be a number, not {quoted(value)}")
    return Fraction(str(value))


def checked_segment(value: Number | None) -> Fraction | None:
    seconds = _exact("segment", value)
    if seconds is not None and seconds <= 0:
        raise UsageError("a segment must be longer than 0 seconds")
    return seconds


def checked_rate(what: str, value: Number | None) -> Fraction | None:
    rate = _exact(what, value)
    if rate is not None and not Fraction(1, 1000) <= rate <= 10000:
        raise UsageError(f"the {what} must be between 0.001 and 10000")
    return rate and rate.limit_denominator(1001)
