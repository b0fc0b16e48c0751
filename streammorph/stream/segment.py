"""Filters a stretch of a file just as a run over the whole would, so that stretches can be joined."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from fractions import Fraction

from ..chain import Chain
from ..media.encoders import Encoding
from ..media.frames import Frame, Outcome, Sink
from ..media.reader import FileSource
from ..media.timeline import Part
from ..media.writer import open_output
from .controls import Controls
from .delivery import Delivery
from .feed import Feed, Job
from .loop import Loop
from .steering import Steering


class _Stretch(Feed):
    """Ends with the frames that the chain wants to see past the last one written."""

    def __init__(self, source: FileSource, end: Fraction | None, lookahead: int) -> None:
        super().__init__(source)
        self._end, self._lookahead = end, lookahead

    def jobs(self, stop: threading.Event) -> Iterator[Job]:
        beyond = 0
        for job in super().jobs(stop):
            beyond += self._end is not None and job.before.time >= self._end
            if beyond > self._lookahead:
                return
            yield job


class _Window:
    def __init__(self, sink: Sink, start: Fraction, end: Fraction | None) -> None:
        self._sink, self._start, self._end, self.close = sink, start, end, sink.close
        self.frames = 0

    def write(self, frame: Frame) -> None:
        if (frame.time >= self._start or not self._start) and (self._end is None or frame.time < self._end):
            self._sink.write(frame)
            self.frames += 1


def run_segment(
    input: str,
    output: str,
    chain: Chain,
    start: Fraction,
    end: Fraction | None,
    lead_in: Fraction,
    encoding: Encoding,
    on_tick: Callable[[], None] | None = None,
) -> int:
    """Write the video from `start` up to `end`, with the times of a whole run, and return its number of frames.

    The `lead_in` seconds before it are filtered and not written. An error raised by `on_tick` ends the work.
    """
    part, controls = Part(max(start - lead_in, Fraction(0)), keep_times=True), Controls()
    with (
        FileSource(input, part, as_stored=True) as source,
        contextlib.closing(Steering(chain, controls, None)) as steering,
    ):
        window = _Window(open_output(output, source, encoding, overwrite=True, tracks=False), start, end)
        outcome = Outcome.FAILED
        try:
            loop = Loop(_Stretch(source, end, chain.lookahead), steering, Delivery(source.first, [window]), controls)
            loop.run(on_tick)
            if loop.failure:
                raise loop.failure
            outcome = Outcome.COMPLETE
        finally:
            window.close(outcome)
    return window.frames
