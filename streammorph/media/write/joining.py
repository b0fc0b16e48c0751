"""Encoded segments, and their joining into one output without a second encoding.

A segment is a bare row of packets. Every container would round, shift or forget some of their times.
"""

import dataclasses
import hashlib
import io
import itertools
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import av

from ..frames import Frame, Outcome
from ..read.keyframes import MIN_FRAMES, UncuttableError
from ..read.reader import FileSource
from .containers import KINDS
from .encoders import Encoding
from .safe_output import SafeOutput, writing
from .video import Encoder
from .writer import ContainerSink

_MUXERS = ("mp4", "mov", "matroska", "webm", "avi", "mpegts", "nut", "flv")
_CODECS = (
    *("libx264", "libx264rgb", "libx265", "libsvtav1", "libvpx-vp9", "libvpx", "mpeg4", "mpeg2video"),
    *("ffv1", "ffvhuff", "huffyuv", "utvideo", "prores_ks", "mjpeg", "png"),
)
_PACKET = struct.Struct("<qqqI?")  # time shown, time decoded, duration, size, whether a keyframe
_HEVC_NOTE = b"\0\0\1\x4e\1"


def check_joinable(source: FileSource, extension: str, encoding: Encoding) -> None:
    codec = encoding.codec_for(extension)
    if KINDS[extension].muxer not in _MUXERS:
        raise UncuttableError(f"{extension} files are not joined")
    if codec not in _CODECS:
        raise UncuttableError(f"{codec} is not joined")
    if codec.startswith("libvpx") and source.first.picture.layout.alpha:
        raise UncuttableError(f"{codec} keeps alpha outside its packets")


def _signature(context: Any) -> bytes:
    """What has to be equal for two encoders' packets to form one stream."""
    header = bytes(context.extradata or b"")
    if context.name == "libx265":
        header = header.partition(_HEVC_NOTE)[0]  # x265 notes its thread count there
    traits = context.name, context.width, context.height, context.pix_fmt, str(context.time_base), header
    return hashlib.sha256(repr(traits).encode()).digest()


class SegmentSink:
    """Encodes as the sink for an output with this `extension` would."""

    def __init__(self, path: Path, source: FileSource, extension: str, encoding: Encoding, frames: int) -> None:
        info = dataclasses.replace(source.info, expected_frames=frames)
        self._encoder = Encoder(source.first, info, extension, encoding.measured(source))
        # The container decides whether the codec's header goes in front of the stream or into it.
        self._container = av.open(io.BytesIO(), "w", KINDS[extension].muxer)
        stream = self._encoder.add_to(self._container)
        self._output = SafeOutput(path, overwrite=True)
        with writing(path):
            self._file = self._output.path.open("wb")
            self._file.write(_signature(stream.codec_context))

    def write(self, frame: Frame | None) -> None:
        with writing(self._output.name):
            for packet in self._encoder.encode(frame):
                decoded = packet.pts if packet.dts is None else packet.dts
                self._file.write(_PACKET.pack(packet.pts, decoded, packet.duration, packet.size, packet.is_keyframe))
                self._file.write(packet)

    def close(self, outcome: Outcome) -> None:
        ending = Outcome.FAILED
        try:
            with writing(self._output.name), self._file:
                if outcome is Outcome.COMPLETE:
                    self.write(None)
                    self._file.flush()
                    self._output.sync()
                    ending = outcome
        finally:
            self._output.finish(ending)


class _Joiner(ContainerSink):
    def append(self, segments: Iterable[Path], on_packet: Callable[[], None]) -> int:
        count, tick = 0, self._encoder.time_base
        for packet in self._in_order(segments):
            on_packet()
            assert packet.pts is not None and packet.dts is not None
            decoded, count = packet.dts * tick, count + 1
            self._end = max(self._end or decoded, (packet.pts + (packet.duration or 0)) * tick)
            with writing(self._output.name):
                self._mux([packet])
                if self._tracks:
                    self._tracks.copy(self._others_up_to_next_frame(), decoded)
        self._source.is_exhausted = True
        return count

    def _in_order(self, segments: Iterable[Path]) -> Iterator[av.Packet]:
        """With B-frames, a segment's first packets are decoded while the last frames before it are shown."""
        shown: list[Any] = []
        for segment in segments:
            packets = self._read(segment)
            head: list[Any] = list(itertools.islice(packets, MIN_FRAMES))
            first = min(packet.pts for packet in head)
            early = [packet for packet in head if packet.dts < first]
            if shown and (first <= shown[-1] or len(early) > len(shown)):
                raise UncuttableError("the times of its segments overlap")
            for packet, timestamp in zip(reversed(early), reversed(shown), strict=False):
                packet.dts = timestamp
            for packet in itertools.chain(head, packets):
                shown = sorted([*shown, packet.pts or 0])[-MIN_FRAMES:]
                yield packet

    def _read(self, segment: Path) -> Iterator[av.Packet]:
        with segment.open("rb") as file:
            if file.read(len(self.signature)) != self.signature:
                raise UncuttableError("its segments differ in size, format or the encoder's version")
            while fields := file.read(_PACKET.size):
                *times, size, is_keyframe = _PACKET.unpack(fields)
                packet = av.Packet(size)
                file.readinto(packet)
                packet.pts, packet.dts, packet.duration = times
                packet.time_base, packet.is_keyframe = self._encoder.time_base, is_keyframe
                yield packet

    @property
    def signature(self) -> bytes:
        return _signature(self._stream.codec_context)

    def _others_up_to_next_frame(self) -> Iterator[av.Packet]:
        """Reads the input alongside, so that its other tracks are stored near the frames that they belong to."""
        source = self._source
        for waiting in (source.first.packets, source.decoding.others):
            yield from waiting
            waiting.clear()
        if len(source.decoding.container.streams) > 1:
            video = source.decoding.stream.index
            yield from itertools.takewhile(lambda packet: packet.stream_index != video, source.decoding.packets)


def join_segments(
    input: str, segments: Iterable[Path], output: str, encoding: Encoding, on_packet: Callable[[], None]
) -> int:
    """Write the segments' video with the input's other tracks, tags and chapters. Returns the number of frames."""
    with FileSource(input, as_stored=True) as source:
        joiner, outcome = _Joiner(output, source, encoding, overwrite=True, tracks=True), Outcome.FAILED
        try:
            frames = joiner.append(segments, on_packet)
            outcome = Outcome.COMPLETE
        finally:
            joiner.close(outcome)
    return frames
