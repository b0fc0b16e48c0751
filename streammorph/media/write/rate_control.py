"""Makes an encoder meet a bit rate in one pass of the filter.

Encoders correct their rate as they go, and miss by a third on a clip of a few seconds. Such a clip is held in memory,
and encoded again until it fits.
"""

import logging
import math
from collections.abc import Callable
from fractions import Fraction

import av

from ..frames import VideoInfo
from .hardware import api_of

log = logging.getLogger("streammorph")

MAX_HELD_BYTES = 256 << 20
MAX_HELD_FRAMES = 600
ATTEMPTS = 5
CLOSE_ENOUGH = 0.03
TOLERANCE = 0.15
_HEEDS_TIMESTAMPS = ("libx264", "libx264rgb", "libvpx", "libvpx-vp9")
_HIGHEST = {"libsvtav1": 100 * 10**6}


class RateControl:
    def __init__(self, codec: str, bitrate: int, info: VideoInfo, model: av.VideoFrame) -> None:
        self._codec, self._bitrate = codec, bitrate
        self._seconds = info.expected_frames and info.expected_frames / (info.mean_rate or info.rate)
        # The others give each frame its share at the nominal frame rate.
        scale = info.rate / info.mean_rate if info.mean_rate and codec not in _HEEDS_TIMESTAMPS else 1
        self.nominal = self._usable(float(bitrate * scale))
        """What the encoder is asked for."""
        self._room = min(MAX_HELD_BYTES // sum(plane.buffer_size for plane in model.planes), MAX_HELD_FRAMES)
        # Whatever length the header states, which may be far off. A device may have no room for a second encoder.
        self.holds, self._is_live = not (info.live or api_of(codec)), info.live
        self._held: list[av.VideoFrame] = []
        self._bytes = 0
        self._start: Fraction | None = None
        self._end = Fraction(0)

    def settings(self, nominal: int) -> dict[str, str]:
        settings = {"b": str(nominal), "bt": str(min(4 * nominal, 2**31 - 1))}
        if self._is_live and self._codec in ("libx264", "libx265"):  # a link has to carry the peaks too
            settings |= {"maxrate": str(nominal), "bufsize": str(min(2 * nominal, 2**31 - 1))}
        return settings

    def parameters(self) -> list[str]:
        if self._codec == "libx265":
            return ["info=0"]  # or its header would name the rate, and differ between attempts
        if self._codec.startswith("libx264") and self._seconds:
            # x264's leeway grows with the root of the time, so a short video needs a tighter rein.
            return [f"ratetol={min(max(math.sqrt(self._seconds) / 20, 0.1), 1):.2f}"]
        return []

    def encode(
        self, context: av.VideoCodecContext, video: av.VideoFrame | None, reopen: Callable[[int], av.VideoCodecContext]
    ) -> list[av.Packet]:
        """As `context.encode`. `reopen` gives another such encoder, at another nominal rate."""
        if video is not None:
            tick = Fraction(video.time_base.numerator, video.time_base.denominator)  # type: ignore[union-attr]
            time = (video.pts or 0) * tick
            self._start, self._end = time if self._start is None else self._start, time + video.duration * tick
            self._held.append(video)
            if self.holds and len(self._held) <= self._room:
                return []
            self.holds = False
        held, self._held = self._held, []
        packets = [packet for frame in held for packet in context.encode(frame)]
        if video is None:
            packets += context.encode(None)
            packets = self._best(packets, held, context, reopen) if held else packets
        self._bytes += sum(packet.size for packet in packets)
        if video is None and self._start is not None and self._ratio(self._bytes) > 1 + TOLERANCE:
            log.warning(
                f"{self._codec} went more than {TOLERANCE:.0%} over --bitrate; ask for less, or try another --codec"
            )
        return packets

    def _best(
        self,
        best: list[av.Packet],
        frames: list[av.VideoFrame],
        context: av.VideoCodecContext,
        reopen: Callable[[int], av.VideoCodecContext],
    ) -> list[av.Packet]:
        def error_of(packets: list[av.Packet]) -> float:
            return math.log(self._ratio(max(sum(packet.size for packet in packets), 1)))

        nominal, error, slope = self.nominal, error_of(best), 1.0
        for _ in range(ATTEMPTS - 1):
            earlier, nominal = nominal, self._usable(nominal * math.exp(min(max(-error / slope, -2), 2)))
            if abs(error) < CLOSE_ENOUGH or nominal == earlier:
                break
            other = reopen(nominal)
            if other.extradata != context.extradata:
                break  # the rate has changed the level, and the container's header is written
            packets = [packet for frame in [*frames, None] for packet in other.encode(frame)]
            slope = min(max((error_of(packets) - error) / math.log(nominal / earlier), 0.3), 2)
            error = error_of(packets)
            best = packets if abs(error) < abs(error_of(best)) else best
        return best

    def _ratio(self, size: int) -> float:
        return float(8 * size / (self._end - (self._start or 0)) / self._bitrate)

    def _usable(self, nominal: float) -> int:
        return min(max(round(nominal), 1000), _HIGHEST.get(self._codec, 2 * 10**9))
