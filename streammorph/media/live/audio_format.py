"""Keeps a stream's audio in the format that its first connection had, which is what the outputs were set up for."""

import contextlib
import logging
from dataclasses import replace
from typing import Any

import av
from av.container import InputContainer

from ..codec_parameters import CodecParameters

log = logging.getLogger("streammorph")

# Any other may need more to be decoded than PyAV tells of a stream, as G.726 does its bits a sample.
_PASSED_ON = ("aac", "mp3", "mp2", "ac3", "eac3", "opus", "pcm_alaw", "pcm_mulaw", "pcm_s16le", "pcm_s16be")


class AudioFormat:
    def __init__(self, name: str) -> None:
        self.parameters: CodecParameters | None = None
        self._name = name
        self._transcoding: tuple[Any, Any] | None = None

    def choose(self, container: InputContainer, is_first: bool) -> av.AudioStream | None:
        """The stream to read from a new connection."""
        stream = next(iter(container.streams.audio), None)
        found = CodecParameters.of_audio(stream.codec_context) if stream else None
        if is_first:
            self.parameters = found and _passed_on_as(found)
        if stream and not found:
            log.warning(f"the audio of {self._name} cannot be decoded, and is left out")
        elif found and not self.parameters:
            log.warning(f"{self._name} has come back with audio, which is left out until the run is started again")
        if not (stream and found and self.parameters):
            return None
        self._transcoding = None if found == self.parameters else (stream.codec_context, _encoder(self.parameters))
        return stream

    def convert(self, packet: av.Packet) -> list[av.Packet]:
        if self._transcoding is None:
            return [packet]
        decoder, encoder = self._transcoding
        with contextlib.suppress(av.FFmpegError, ValueError):  # a damaged packet leaves a gap
            return [new for frame in decoder.decode(packet) for new in encoder.encode(frame)]
        return []


def _passed_on_as(found: CodecParameters) -> CodecParameters:
    """The format itself, or else plain samples at its rate."""
    if found.codec in _PASSED_ON:
        return found
    fields = {"sample_rate": found.fields["sample_rate"], "layout": found.fields["layout"], "format": "s16"}
    return replace(found, codec="pcm_s16le", extradata=None, fields=fields, profile=None)


def _encoder(wanted: CodecParameters) -> Any:
    context: Any = av.CodecContext.create(wanted.codec, "w")
    context.sample_rate, context.layout = wanted.fields["sample_rate"], wanted.fields["layout"]
    context.format, context.time_base = context.codec.audio_formats[0], wanted.time_base
    context.open()
    return context


def silent_packet(wanted: CodecParameters) -> tuple[bytes, int]:
    """One that can be repeated, and its number of samples."""
    encoder = _encoder(wanted)
    samples = encoder.frame_size or encoder.sample_rate // 50
    packets: list[av.Packet] = []
    while len(packets) < 3:  # the first ones name the encoder
        frame = av.AudioFrame(encoder.format.name, encoder.layout.name, samples)
        frame.sample_rate = encoder.sample_rate
        for plane in frame.planes:
            plane.update(bytes(plane.buffer_size))
        packets += encoder.encode(frame)
    return bytes(packets[-1]), samples
