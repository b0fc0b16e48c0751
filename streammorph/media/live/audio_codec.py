"""Makes packets in the format that a run's outputs were set up for: out of other audio, or of silence."""

import contextlib
from dataclasses import replace
from typing import Any

import av

from ..codec_parameters import CodecParameters

# Any other may need more to be decoded than PyAV tells of a stream, as G.726 does its bits a sample.
_PASSED_ON = ("aac", "mp3", "mp2", "ac3", "eac3", "opus", "pcm_alaw", "pcm_mulaw", "pcm_s16le", "pcm_s16be")


def passed_on_as(found: CodecParameters) -> CodecParameters:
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


class Transcoder:
    def __init__(self, decoder: Any, wanted: CodecParameters) -> None:
        self._decoder, self._encoder = decoder, _encoder(wanted)

    def convert(self, packet: av.Packet) -> list[av.Packet]:
        with contextlib.suppress(av.FFmpegError, ValueError):  # a damaged packet leaves a gap
            return [new for frame in self._decoder.decode(packet) for new in self._encoder.encode(frame)]
        return []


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
