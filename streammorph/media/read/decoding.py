"""One pass over a container: decodes its video, sets the other packets aside, and keeps count of damage."""

from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import InputContainer

from ...core.errors import Error
from ..frames import fraction
from ..timeline import Splicer, has_flag, time_base_of
from .hardware import Decoder, Decoders
from .opening import is_cover, open_decoder

MAX_READ_ERRORS = 20


def origin_of(container: InputContainer, stream: av.VideoStream) -> Fraction:
    """The time in the container that becomes 0. Audio may start before it: that is its encoder's priming."""
    origin = Fraction(max(container.start_time or 0, 0), av.time_base)
    if stream.start_time is None:
        return origin
    video_start = stream.start_time * time_base_of(stream)
    return video_start if video_start - origin < Fraction(1, 10**5) else origin


def rate_of(stream: av.VideoStream) -> Fraction:
    guessed, average = fraction(stream.guessed_rate), fraction(stream.average_rate)
    if guessed and average:
        counts_fields = stream.codec_context.field_order > 1 and abs(guessed / average - 2) < 0.01
        return average if counts_fields or guessed > 240 else guessed
    if guessed and guessed >= 1000:
        guessed = None  # with no usable timestamps, FFmpeg's guess is the tick of the container's clock
    return guessed or average or Fraction(25)


class Decoding:
    def __init__(self, container: InputContainer, stream: av.VideoStream, name: str, decoders: Decoders) -> None:
        self.container, self.stream, self._name, self._decoders = container, stream, name, decoders
        self.origin = origin_of(container, stream)
        self.covers: dict[int, av.Packet] = {}
        self.others: list[av.Packet] = []
        """Packets of other tracks, for the reader to take away."""
        self.described: av.VideoFrame | None = None
        """A frame with the stream's side data, where the decoder in use knows nothing of the stream."""
        self.damaged = 0
        self.earliest = self.furthest = 0.0
        self.reached_end = False
        self._needs_keyframe = False
        self.splicer = Splicer(container, self.origin)
        self.packets = self._packets()

    def seek(self, time: Fraction) -> bool:
        """Go to a keyframe before `time`, if the container allows it. Only before reading."""
        if has_flag(self.container, av.format.Flags.no_timestamps):
            return False
        try:
            self.container.seek(int((time + self.origin) / time_base_of(self.stream)), stream=self.stream)
        except av.FFmpegError:
            return False
        self._needs_keyframe = True
        return True

    def videos(self) -> Iterator[av.VideoFrame]:
        decoder = self._decoders.open(open_decoder(self.stream))
        earliest, needs_description = None, decoder is not self.stream.codec_context
        for packet in self.packets:
            if packet.stream_index != self.stream.index:
                self.others.append(packet)
            elif packet.is_keyframe or not self._needs_keyframe:
                if self._needs_keyframe:
                    # Frames that are shown before this keyframe lack their references.
                    self._needs_keyframe, earliest = False, packet.pts
                if needs_description and packet.is_keyframe:
                    needs_description, self.described = False, self._describe(packet)
                for video in self._decode(decoder, packet):
                    if earliest is None or video.pts is None or video.pts >= earliest:
                        earliest, needs_description = None, False
                        yield video
        yield from self._decode(decoder, None)

    def _describe(self, keyframe: av.Packet) -> av.VideoFrame | None:
        """The stream's own decoder is left as new, since it may yet stand in for a device."""
        own = self.stream.codec_context
        videos = self._decode(own, keyframe) or self._decode(own, None)
        own.flush_buffers()
        return next(iter(videos), None)

    def _decode(self, decoder: Decoder, packet: av.Packet | None) -> list[av.VideoFrame]:
        try:
            videos = decoder.decode(packet)
        except MemoryError:
            raise
        except av.FFmpegError:
            self.damaged += 1
            return []
        self.damaged += sum(video.is_corrupt for video in videos) or bool(packet is not None and packet.is_corrupt)
        return videos

    def _packets(self) -> Iterator[av.Packet]:
        covers = {stream.index for stream in self.container.streams.video if is_cover(stream)}
        read_to = 0
        for packet in self._demux():
            if packet.stream_index in covers:
                self.covers.setdefault(packet.stream_index, packet)
            elif packet.size:
                self.splicer.move(packet)
                read_to = (packet.pos or 0) + packet.size
                timestamp = packet.dts if packet.pts is None else packet.pts
                if timestamp is not None and packet.time_base:
                    tick = float(packet.time_base)
                    self.earliest = min(self.earliest, timestamp * tick)
                    self.furthest = max(self.furthest, (timestamp + (packet.duration or 0)) * tick)
                yield packet
        self.reached_end = True
        # FFmpeg drops the half of a Y4M frame without a word.
        self.damaged += self.container.format.name == "yuv4mpegpipe" and 0 < read_to < (self.container.size or 0)

    def _demux(self) -> Iterator[av.Packet]:
        for _ in range(MAX_READ_ERRORS):
            try:
                yield from self.container.demux()
                return
            except av.InvalidDataError:
                self.damaged += 1
            except av.FFmpegError as error:
                raise Error(f"cannot read {self._name}: {error.strerror}") from None
