"""The audio of one recording or published stream: copied or converted, and kept in step with the frames."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from typing import Any

import av

from ..codec_parameters import CodecParameters
from ..timeline import time_base_of
from ..write.audio import AudioEncoder, rate_for
from ..write.tracks import warn_of_lost_tracks
from . import adts
from .muxing import Packet

AAC_RATE = 48000
"""AAC holds back three frames of 1024 samples: 64 ms at this rate, and 384 ms at G.711's own."""
FLAC_FRAMES_PER_SECOND = 50
# A camera's timestamps jitter, and each correction is heard. So a small error counts only once it has lasted.
LASTING_ERROR, SUDDEN_ERROR, SMOOTHING_SECONDS = 0.015, 0.1, 0.25


class SourceAudio:
    """The one track of a source that goes out: a stream's own, or a file's main one."""

    def __init__(self, source: Any, holder: str, is_wanted: bool) -> None:
        """It warns of a file's other tracks, which `holder` will lack."""
        self.parameters: CodecParameters | None = getattr(source, "audio", None) if is_wanted else None
        self.index: int | None = None
        self._shift, self._file = Fraction(0), None
        if decoding := getattr(source, "decoding", None):
            self._file, self._remaining = source, source.add_reader()
            stream = decoding.container.streams.best("audio") if is_wanted else None
            if stream and (parameters := CodecParameters.of_audio(stream.codec_context)):
                self.parameters, self.index, self._shift = parameters, stream.index, source.shift
            warn_of_lost_tracks(source, holder, is_wanted, but=self.index)
        self._strips = False
        if self.parameters and (header := adts.stream_header(self.parameters)):
            self.parameters, self._strips = replace(self.parameters, extradata=header), True

    def remaining(self) -> Iterable[av.Packet]:
        """What a file that was read to its end has stored after its last frame."""
        return self._remaining if self._file and self._file.is_exhausted else ()

    def among(self, packets: Iterable[av.Packet]) -> Iterable[Packet]:
        """Its packets, on the frames' timeline and counted in samples."""
        assert self.parameters
        tick = self.parameters.time_base
        for packet in packets:
            if packet.pts is not None and self.index in (None, packet.stream_index):
                start = round((packet.pts * time_base_of(packet) - self._shift) / tick)
                length = round((packet.duration or 0) * time_base_of(packet) / tick)
                data = adts.without_header(bytes(packet)) if self._strips else bytes(packet)
                yield Packet(False, data, start, start, length, tick, True)


class AudioTrack:
    """Holds packets back until the video has got as far, since a segment or the run may end at any frame."""

    def __init__(self, source: SourceAudio, copied: Collection[str], encoder: str, longest_silence: float) -> None:
        """Codecs that are not `copied` go through `encoder`. A gap of up to `longest_silence` is then filled."""
        assert source.parameters
        self._source, self.parameters = source, source.parameters
        self._waiting: deque[Packet] = deque()
        self._previous: Packet | None = None
        self._converter = None
        if source.parameters.codec not in copied or adts.is_adts(source.parameters):
            self._converter = _Converter(source.parameters, encoder, longest_silence)
            self.parameters = self._converter.parameters

    def add(self, packets: Iterable[av.Packet]) -> None:
        self._waiting += self._source.among(packets)

    def release(self, time: Fraction, last: bool = False) -> list[Packet]:
        """What starts before `time`."""
        if last:
            self._waiting += takewhile(lambda packet: packet.time < time, self._source.among(self._source.remaining()))
        ready = []
        while self._waiting and self._waiting[0].time < time:
            packet = self._waiting.popleft()
            ready += self._converter.convert(packet) if self._converter else self._copy(packet)
        return ready + (self._converter.flush() if self._converter and last else [])

    def _copy(self, packet: Packet) -> list[Packet]:
        """Where the clock was set back, the packets that would overlap are left out."""
        if self._previous and packet.pts <= self._previous.pts + self._previous.duration // 2:
            return []
        self._previous = packet
        return [packet]


class _Converter:
    def __init__(self, source: CodecParameters, codec: str, longest_silence: float) -> None:
        context: Any = av.CodecContext.create(codec, "w")
        context.sample_rate = AAC_RATE if codec == "aac" else rate_for(codec, source.fields["sample_rate"])
        context.format = context.codec.audio_formats[0]
        context.flags |= av.codec.context.Flags.global_header
        if codec == "flac":
            context.options = {"frame_size": str(context.sample_rate // FLAC_FRAMES_PER_SECOND)}
        self._encoder = AudioEncoder(source.decoder(), context, context.encode)
        context.open()
        parameters = CodecParameters.of_audio(context)
        assert parameters
        self.parameters, self._longest_silence = parameters, longest_silence
        self._mean_error, self._is_adrift = 0.0, True

    def convert(self, packet: Packet) -> list[Packet]:
        encoder, packets, time = self._encoder, [], packet.time
        for frame in encoder.decode(packet.for_ffmpeg()):
            seconds, due = Fraction(frame.samples, frame.sample_rate), round(time * encoder.rate)
            time += seconds
            if encoder.position is None or due - encoder.position > self._longest_silence * encoder.rate:
                encoder.position = due
            error = (encoder.position - due) / encoder.rate
            self._mean_error += min(seconds / SMOOTHING_SECONDS, 1) * (error - self._mean_error)
            if self._is_adrift or abs(self._mean_error) > LASTING_ERROR or abs(error) > SUDDEN_ERROR:
                self._mean_error, self._is_adrift = 0.0, error > 0
                if self._is_adrift:
                    continue  # its place is taken
                packets += encoder.add_silence(due)
            packets += encoder.add(frame)
        return self._plain(packets)

    def flush(self) -> list[Packet]:
        return self._plain(self._encoder.flush())

    def _plain(self, packets: list[av.Packet]) -> list[Packet]:
        # FLAC ends with an empty packet that sums up the whole stream, which no segment is.
        return [Packet.of(packet, self.parameters.time_base, False) for packet in packets if packet.size]
