"""Audio that a container cannot hold as it is, encoded anew."""

import contextlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any, cast

import av
from av.container import OutputContainer

from ..timeline import time_base_of

_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_BITS_PER_CHANNEL = 96_000
_LONGEST_DRIFT = 0.05


def rate_for(codec: str, rate: int) -> int:
    """The least that the encoder has and that loses nothing."""
    rates = av.Codec(codec, "w").audio_rates or [rate]
    return min((candidate for candidate in rates if candidate >= rate), default=max(rates))


class AudioEncoder:
    """Encodes what `decoder` gives as one unbroken row of samples. `encoder` has its sample rate, and is not open."""

    def __init__(self, decoder: Any, encoder: Any, encode: Callable[[Any], list[av.Packet]]) -> None:
        self._decoder, self._encoder, self._encode = decoder, encoder, encode
        self.rate: int = encoder.sample_rate
        self.position: int | None = None
        """Of the next sample."""
        encoder.layout = _LAYOUTS.get(decoder.layout.nb_channels, "stereo")
        encoder.time_base = Fraction(1, self.rate)
        if encoder.name in ("aac", "libopus"):
            encoder.bit_rate = min(_BITS_PER_CHANNEL, 4 * decoder.sample_rate) * encoder.layout.nb_channels
        if encoder.name == "flac" and decoder.format.bytes > 2:
            encoder.format = "s32"
        self._resampler: av.AudioResampler | None = None
        self._shape: tuple[object, ...] = ()

    def decode(self, packet: av.Packet | None) -> list[av.AudioFrame]:
        with contextlib.suppress(av.FFmpegError):  # a damaged packet leaves a gap
            return list(self._decoder.decode(packet))
        return []

    def add(self, frame: av.AudioFrame) -> list[av.Packet]:
        shape = frame.format.name, frame.layout.name, frame.sample_rate
        if self._resampler is None or shape != self._shape:
            self._resampler = av.AudioResampler(self._encoder.format, self._encoder.layout, self.rate)
            self._shape = shape
        frame.pts = None
        return self._append(self._resampler.resample(frame))

    def add_silence(self, until: int) -> list[av.Packet]:
        packets = []
        while (count := min(until - (self.position or 0), self.rate)) > 0:
            silence = av.AudioFrame(self._encoder.format.name, self._encoder.layout.name, count)
            silence.sample_rate = self.rate
            for plane in silence.planes:
                plane.update(bytes(plane.buffer_size))
            packets += self._append([silence])
        return packets

    def flush(self) -> list[av.Packet]:
        return self._append(self._resampler.resample(None) if self._resampler else []) + self._encode(None)

    def _append(self, frames: list[av.AudioFrame]) -> list[av.Packet]:
        packets = []
        for frame in frames:
            frame.pts, frame.time_base = self.position or 0, Fraction(1, self.rate)
            self.position = (self.position or 0) + frame.samples
            packets += self._encode(frame)
        return packets


class AudioConverter:
    """For a file's track."""

    def __init__(self, source: av.AudioStream, output: OutputContainer, codec: str) -> None:
        self.stream = cast(av.AudioStream, output.add_stream(codec, rate_for(codec, source.codec_context.sample_rate)))
        self._encoder = AudioEncoder(source.codec_context, self.stream.codec_context, self.stream.encode)
        self._counts_samples = output.format.name == "avi"

    def convert(self, packet: av.Packet | None) -> list[av.Packet]:
        """The packets that are ready; all that remain for None."""
        encoder, packets = self._encoder, []
        for frame in encoder.decode(packet):
            if packet is not None and frame.pts is not None:
                due = round(frame.pts * time_base_of(packet) * encoder.rate)
                if encoder.position is None:
                    encoder.position = min(due, 0) if self._counts_samples else due
                if due - encoder.position > _LONGEST_DRIFT * encoder.rate:
                    packets += encoder.add_silence(due)  # so that what follows stays in step
            packets += encoder.add(frame)
        return packets + (encoder.flush() if packet is None else [])
