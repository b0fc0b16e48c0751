"""The video of a recording, which follows a change of the input's size or format at the next segment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ..depth import deepened
from ..fitting import Conformer
from ..frames import Frame, Source
from ..write.encoders import Encoding
from ..write.video import Encoder
from .encoding import EncoderPool, SharedEncoder
from .muxing import Packet
from .segments import Segments


@dataclass(frozen=True)
class Shape:
    """What encodes the frames of one size and format."""

    description: Encoder
    encoder: SharedEncoder
    conformer: Conformer

    def encode(self, frame: Frame | None) -> list[Packet]:
        if frame and not self.conformer.fits(frame):
            frame = self.conformer.apply(frame.unscaled or frame)
        return self.encoder.encode(frame)


@dataclass
class _Change:
    """The old encoder may be shared, so it cannot be drained. It is fed until it has given all before `time`."""

    time: Fraction
    shape: Shape
    held: list[Packet]


class RecordedVideo:
    def __init__(
        self, source: Source, extension: str, encoding: Encoding, pool: EncoderPool, segments: Segments | None
    ) -> None:
        self._info = source.info
        self._extension = extension
        self._encoding = encoding
        self._segments = segments
        self._first = deepened(source.first, encoding.depth)
        self._change: _Change | None = None
        self.shape = self._shape_of(self._first, pool)
        """That of the packet which `encode` gave last."""

    def encode(self, frame: Frame | None) -> Iterator[Packet]:
        """The packets that are ready; all that remain for None."""
        if frame and self._segments and self._segments.needs_keyframe(frame.time) and not self._change:
            own = frame.unscaled or frame
            if not self.shape.conformer.fits(own):
                self._change = _Change(frame.time, self._shape_of(own, EncoderPool()), [])
        packets = self.shape.encode(frame)
        change = self._change
        if change is None:
            yield from packets
            return
        change.held += change.shape.encode(frame)
        # A packet's time is the frame's, rounded to the encoder's ticks.
        earlier = [packet for packet in packets if packet.time < change.time - packet.time_base / 2]
        yield from earlier
        if frame is None or len(earlier) < len(packets):
            self.shape = change.shape
            self._change = None
            yield from change.held

    def _shape_of(self, frame: Frame, pool: EncoderPool) -> Shape:
        info = replace(self._info, pixel_aspect=self._pixel_aspect_of(frame))
        description = Encoder(frame, info, self._extension, self._encoding)
        encoder = pool.like(description)
        if self._segments:
            encoder.keyframe_rules.append(self._segments.needs_keyframe)
        return Shape(description, encoder, Conformer(frame, warns=False))

    def _pixel_aspect_of(self, frame: Frame) -> Fraction | None:
        """PyAV does not show a frame's own. Square pixels stay so, and others keep the shape of the picture."""
        aspect = self._info.pixel_aspect
        if not aspect or aspect == 1:
            return aspect
        first, picture = self._first.picture, frame.picture
        return aspect * Fraction(first.width, first.height) / Fraction(picture.width, picture.height)
