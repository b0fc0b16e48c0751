"""Filters a segment of a file just as a run over the whole would, so that segments can be joined."""

import contextlib
import hashlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ..chain import Chain
from ..display.controls import Controls
from ..media.frames import Frame, Outcome, Sink
from ..media.read.keyframes import Segment, UncuttableError
from ..media.read.reader import FileSource
from ..media.timeline import Part
from ..media.write.encoders import Encoding
from ..media.write.joining import SegmentSink
from .delivery import Delivery
from .feed import Feed, Job
from .loop import Loop
from .switching import ChainSwitcher


@dataclass(frozen=True)
class Seams:
    """Digests of a segment's first input frame, and of the one after its last.

    Where one segment's `end` is the next one's `start`, seeking gave just what reading on from before gives.
    """

    start: str | None
    end: str | None


def _digest(frame: Frame) -> str:
    digest = hashlib.sha256(repr((frame.time, frame.picture.layout)).encode())
    for plane in frame.picture.planes:
        digest.update(plane.tobytes())
    return digest.hexdigest()


class _SegmentFeed(Feed):
    """Ends with the frames that the chain wants to see past the last one written."""

    def __init__(self, source: FileSource, segment: Segment, lookahead: int, depth: int | None) -> None:
        super().__init__(source, depth=depth)
        self._segment, self._lookahead = segment, lookahead
        self.start: str | None = None
        self.end: str | None = None
        self._decoding, self._damage_before = source.decoding, 0

    @property
    def is_damaged(self) -> bool:
        """Frames that lack their references after the seek do not count."""
        return self._decoding.damaged > self._damage_before

    def jobs(self, stop: threading.Event) -> Iterator[Job]:
        start, end, beyond = self._segment.start, self._segment.end, 0
        for job in super().jobs(stop):
            if self.start is None and start is not None and job.before.time >= start:
                self.start, self._damage_before = _digest(job.before), self._decoding.damaged
            if end is not None and job.before.time >= end:
                self.end, beyond = self.end or _digest(job.before), beyond + 1
            if beyond > self._lookahead:
                return
            yield job


class _Window:
    def __init__(self, sink: Sink, segment: Segment) -> None:
        self._sink, self._start, self._end, self.close = sink, segment.start, segment.end, sink.close
        self.frames = 0

    def write(self, frame: Frame) -> None:
        if (self._start is None or frame.time >= self._start) and (self._end is None or frame.time < self._end):
            self._sink.write(frame)
            self.frames += 1


def run_segment(
    input: str,
    segment: Segment,
    chain: Chain,
    output: Path,
    extension: str,
    encoding: Encoding,
    progress: Callable[[int, int | None], None],
) -> tuple[Seams, bool]:
    """Encode a segment for a file with that `extension`. Returns its seams, and whether the input is damaged there.

    An error raised by `progress` ends the work.
    """
    part, controls = Part(max(segment.lead_in or Fraction(0), Fraction(0)), keep_times=True), Controls()
    with (
        FileSource(input, part, as_stored=True) as source,
        contextlib.closing(ChainSwitcher(chain, controls, None)) as switcher,
    ):
        feed = _SegmentFeed(source, segment, chain.lookahead, encoding.depth)
        sink = SegmentSink(output, source, extension, encoding, segment.frames)
        window, outcome = _Window(sink, segment), Outcome.FAILED
        try:
            loop = Loop(feed, switcher, Delivery(feed.first, window), controls)
            loop.run(lambda: progress(window.frames, segment.frames))
            if loop.failure:
                raise loop.failure
            if not window.frames:
                raise UncuttableError("one of its segments cannot be decoded")
            outcome = Outcome.COMPLETE
        finally:
            window.close(outcome)
        return Seams(feed.start, feed.end), feed.is_damaged
