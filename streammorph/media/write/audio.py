"""Audio that a container cannot hold as it is, encoded anew."""

import contextlib
from fractions import Fraction
from typing import Any, cast

import av
from av.container import OutputContainer

from ..timeline import time_base_of

_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_BITS_PER_CHANNEL = 96_000
_LONGEST_DRIFT = 0.05


class AudioConverter:
    def __init__(self, source: av.AudioStream, output: OutputContainer, codec: str) -> None:
        self._decoder = source.codec_context
        rate, channels = self._decoder.sample_rate, self._decoder.layout.nb_channels
        rates = av.Codec(codec, "w").audio_rates or [rate]
        self._rate = min((candidate for candidate in rates if candidate >= rate), default=max(rates))
        self.stream = cast(av.AudioStream, output.add_stream(codec, self._rate))
        self._encoder: Any = self.stream.codec_context
        self._encoder.layout = _LAYOUTS.get(channels, "stereo")
        self._encoder.time_base = Fraction(1, self._rate)
        if codec in ("aac", "libopus"):
            self._encoder.bit_rate = min(_BITS_PER_CHANNEL, 4 * self._rate) * self._encoder.layout.nb_channels
        if codec == "flac" and self._decoder.format.bytes > 2:
            self._encoder.format = "s32"
        self._resampler: av.AudioResampler | None = None
        self._shape: tuple[object, ...] = ()
        self._position: int | None = None

    def convert(self, packet: av.Packet | None) -> list[av.Packet]:
        """The packets that are ready; all that remain for None."""
        decoded: list[av.AudioFrame] = []
        with contextlib.suppress(av.FFmpegError):  # a damaged packet leaves a gap
            decoded = self._decoder.decode(packet)
        packets = []
        for frame in decoded:
            if packet is not None and frame.pts is not None:
                packets += self._catch_up(round(frame.pts * time_base_of(packet) * self._rate))
            packets += self._encode(self._resample(frame))
        if packet is None:
            packets += self._encode(self._resampler.resample(None) if self._resampler else [])
            packets += self.stream.encode(None)
        return packets

    def _resample(self, frame: av.AudioFrame) -> list[av.AudioFrame]:
        shape = frame.format.name, frame.layout.name, frame.sample_rate
        if self._resampler is None or shape != self._shape:
            self._resampler = av.AudioResampler(self._encoder.format, self._encoder.layout, self._rate)
            self._shape = shape
        frame.pts = None
        return self._resampler.resample(frame)

    def _catch_up(self, due: int) -> list[av.Packet]:
        """Fill a gap with silence, so that what follows stays in step."""
        if self._position is None:
            self._position = due
        packets = []
        if due - self._position > _LONGEST_DRIFT * self._rate:
            while self._position < due:
                count = min(due - self._position, self._rate)
                silence = av.AudioFrame(self._encoder.format.name, self._encoder.layout.name, count)
                silence.sample_rate = self._rate
                for plane in silence.planes:
                    plane.update(bytes(plane.buffer_size))
                packets += self._encode([silence])
        return packets

    def _encode(self, frames: list[av.AudioFrame]) -> list[av.Packet]:
        packets = []
        for frame in frames:
            frame.pts, frame.time_base = self._position or 0, Fraction(1, self._rate)
            self._position = (self._position or 0) + frame.samples
            packets += self.stream.encode(frame)
        return packets
