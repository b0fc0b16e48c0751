"""AVI times its audio by counting samples, so a late start or a gap in a copied track has to be filled."""

from fractions import Fraction
from typing import Any

import av

from ..timeline import time_base_of

_ENCODERS = {"mp3": "libmp3lame", "mp2": "mp2", "ac3": "ac3", "aac": "aac"}
_PCM_SAMPLES = 256
_LONGEST_DRIFT = Fraction(1, 20)


class Silence:
    """Makes packets of silence in a track's own codec."""

    def __init__(self, source: av.AudioStream) -> None:
        self._source = source
        self._tick = time_base_of(source)
        self._position = Fraction(0)
        """Where the last packet ends, in seconds."""

    def before(self, packet: av.Packet) -> list[av.Packet]:
        """What has to go before a packet for it to be played at its time."""
        due = (packet.pts or 0) * self._tick
        start = self._position
        # A packet that comes too early is played after the last all the same.
        self._position = (start if due < start - _LONGEST_DRIFT else due) + (packet.duration or 0) * self._tick
        if not packet.duration or due - start <= _LONGEST_DRIFT or not (silent := _silent_packet(self._source)):
            return []
        content, seconds = silent
        packets = []
        for index in range(round((due - start) / seconds)):
            filler = av.Packet(content)
            filler.time_base = self._tick
            filler.pts = filler.dts = round((start + index * seconds) / self._tick)
            filler.duration = round(seconds / self._tick)
            filler.is_keyframe = True
            packets.append(filler)
        return packets


def _silent_packet(source: av.AudioStream) -> tuple[bytes, Fraction] | None:
    """Its bytes and its seconds. None where no encoder makes packets that can stand among the track's own."""
    decoder = source.codec_context
    codec = decoder.codec.canonical_name
    name = codec if codec.startswith("pcm_") else _ENCODERS.get(codec)
    if name is None or (codec == "aac" and decoder.profile != "LC"):
        return None
    encoder: Any = av.CodecContext.create(name, "w")
    encoder.sample_rate = decoder.sample_rate
    encoder.layout = f"{decoder.layout.nb_channels}c"
    encoder.format = encoder.codec.audio_formats[0]
    encoder.bit_rate = decoder.bit_rate or 0
    encoder.options = {"reservoir": "0"} if codec == "mp3" else {}
    try:
        encoder.open()
    except av.FFmpegError:
        return None
    samples = encoder.frame_size or _PCM_SAMPLES
    frame = av.AudioFrame(encoder.format.name, encoder.layout.name, samples)
    frame.sample_rate = decoder.sample_rate
    for plane in frame.planes:
        plane.update((b"\x80" if encoder.format.name == "u8" else b"\0") * plane.buffer_size)
    packets = encoder.encode(frame) + encoder.encode(None)
    return bytes(packets[-1]), Fraction(samples, decoder.sample_rate)
