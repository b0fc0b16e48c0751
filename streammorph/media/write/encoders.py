"""The choice of encoder and its settings, checked before any work is done."""

import io
import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import av
from av.codec.codec import UnknownCodecError
from av.codec.context import Flags
from av.video.reformatter import ColorRange

from ...core.errors import Error, UsageError, quoted, unknown
from ...core.parameters import Choice, read_values
from ..fields import PROGRESSIVE, field_order
from ..fitting import Constraints, Fitter
from ..frames import COLOUR_TAGS, Frame, VideoInfo
from ..pixels import RGB_MATRIX, UNSPECIFIED, is_full_range, traits
from ..side_data import side_data_of
from .containers import KINDS
from .priority import keeping_priority

_ALIASES = {"h264": "libx264", "hevc": "libx265", "h265": "libx265", "vp9": "libvpx-vp9", "vp8": "libvpx"}
_ALIASES |= {"av1": "libsvtav1", "prores": "prores_ks", "webp": "libwebp"}
_FINE_QUANTISER = {"flags": "+qscale", "global_quality": "236", "qmin": "2", "qmax": "2"}
# Close to transparent, so that the encoder does not put back more than the filter took out, and quick.
_DEFAULTS: dict[str, dict[str, str]] = {
    "libx264": {"crf": "14", "preset": "veryfast"},
    "libx264rgb": {"crf": "14", "preset": "veryfast"},
    "libx265": {"crf": "15", "preset": "veryfast"},
    "libvpx-vp9": {"crf": "14", "deadline": "good", "cpu-used": "5", "row-mt": "1"},
    "libvpx": {"crf": "6", "b": "50M", "cpu-used": "4", "auto-alt-ref": "0"},
    "libsvtav1": {"crf": "16", "preset": "9"},
    "ffv1": {"level": "3"},
    "mpeg4": _FINE_QUANTISER,
    "mpeg2video": _FINE_QUANTISER,
    "mjpeg": _FINE_QUANTISER,
    "libwebp": {"quality": "95"},
}
_LIVE: dict[str, dict[str, str]] = {
    "libx264": {"tune": "zerolatency", "preset": "superfast", "crf": "18"},
    "libx265": {"tune": "zerolatency", "preset": "ultrafast"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"},
    "libvpx": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"},
}
_HIGHEST_CRF = {"libx264": 51, "libx264rgb": 51, "libx265": 51, "libvpx-vp9": 63, "libvpx": 63, "libsvtav1": 63}
_FOR_PLAYERS = ("libx264", "libx265", "libvpx-vp9", "libvpx", "libsvtav1")
_ANY_SIZE = ("ffv1", "libvpx-vp9", "libvpx", "mjpeg", "mpeg4", "gif", "rawvideo", "prores_ks", "libwebp", "tiff")
_STORES_ASPECT = ("libx264", "libx264rgb", "libx265", "ffv1", "mpeg4", "mpeg2video", "mjpeg", "png")
_CODES_FIELDS = ("libx264", "libx264rgb", "mpeg2video", "mpeg4", "prores_ks", "dnxhd")
_DEPTH = Choice("depth", None, "", (8, 10, 12, 16))


def checked_depth(depth: object) -> int | None:
    return read_values("output", [_DEPTH], {"depth": depth}).get("depth")


@dataclass(frozen=True)
class Encoding:
    """What the user asked of the encoder."""

    codec: str | None = None
    crf: float | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    depth: int | None = None

    def codec_for(self, extension: str) -> str:
        """The encoder's name, once it is known to suit the container and the settings."""
        kind = KINDS[extension]
        name = (self.codec or kind.codecs[0]).lower()
        name = _ALIASES.get(name, name)
        if not _is_video_encoder(name):
            raise unknown("codec", name, [*kind.codecs, *_ALIASES], f"{extension} takes {', '.join(kind.codecs)}")
        if not _holds(extension, name):
            homes = [other for other in (".mkv", ".mov", ".avi") if _holds(other, name)]
            elsewhere = f", or write {' or '.join(homes)}" if homes else ""
            raise UsageError(f"{extension} cannot hold {name}; use --codec {' or '.join(kind.codecs[:3])}{elsewhere}")
        self._check_settings(name)
        return name

    def check_depth(self, extension: str) -> None:
        """Refuse an encoder that has neither the depth that was asked for nor a greater one."""
        if self.depth is None:
            return
        codec, forced = self.codec_for(extension), self.options.get("pix_fmt")
        if forced and traits(forced)[1] != self.depth:
            raise UsageError(
                f"pix_fmt={forced} has {traits(forced)[1]} bits, not {self.depth}; leave it or --depth out"
            )
        if forced or (most := _greatest_depth(codec, extension)) >= self.depth:
            return
        kind = KINDS[extension]
        able = [one for one in kind.codecs if _is_video_encoder(one) and _greatest_depth(one, extension) >= self.depth]
        elsewhere = "write .png or .tif" if kind.muxer == "image" else "write .mkv with --codec ffv1"
        way_out = f"use --codec {' or '.join(able[:2])}" if able else elsewhere
        raise UsageError(f"{codec} in {extension} holds {most} bits a sample, not {self.depth}; {way_out}")

    def _check_settings(self, name: str) -> None:
        if self.crf is not None and name not in _HIGHEST_CRF:
            raise UsageError(f"{name} has no --crf; leave it out, or use --encoder-option")
        if self.crf is not None and not 0 <= self.crf <= _HIGHEST_CRF[name]:
            raise UsageError(f"--crf for {name} goes from 0 (best) to {_HIGHEST_CRF[name]}, not {self.crf:g}")
        if self.options:
            supported = av.CodecContext.create(name, "w").supported_options
            known = ["pix_fmt", *(option.name for option in (*supported.generic, *supported.private))]
            for key in self.options:
                if key not in known:
                    raise unknown(f"{name} option", key, known, f"'ffmpeg -h encoder={name}' lists them")
        if "pix_fmt" in self.options and self.options["pix_fmt"] not in _formats(name):
            raise unknown(f"{name} pixel format", self.options["pix_fmt"], _formats(name))

    def settings(self, codec: str, live: bool = False) -> dict[str, str]:
        settings = _DEFAULTS.get(codec, {}) | (_LIVE.get(codec, {}) if live else {})
        if self.options.keys() & {"b", "qp"}:
            settings = {key: value for key, value in settings.items() if key not in ("crf", *_FINE_QUANTISER)}
        if self.crf is not None:
            settings["crf"] = f"{self.crf:g}"
        return settings | {key: str(value) for key, value in self.options.items() if key != "pix_fmt"}


def _is_video_encoder(name: str) -> bool:
    try:
        return av.Codec(name, "w").type == "video"
    except (UnknownCodecError, UnicodeError):
        return False


def _holds(extension: str, codec: str) -> bool:
    kind = KINDS[extension]
    family = av.Codec(codec, "w").canonical_name
    if any(_is_video_encoder(name) and av.Codec(name, "w").canonical_name == family for name in kind.codecs):
        return True
    if kind.only_these or (extension == ".mov" and family in ("vp8", "vp9", "av1")):
        return False
    with av.open(io.BytesIO(), "w", kind.muxer) as trial:
        return codec in trial.supported_codecs


def _formats(codec: str) -> list[str]:
    return [entry.name for entry in av.Codec(codec, "w").video_formats or ()]


def _greatest_depth(codec: str, extension: str) -> int:
    formats = [] if extension == ".y4m" else _usable_formats(codec, extension)
    return max((traits(name)[1] for name in formats), default=16)


def _usable_formats(codec: str, extension: str, is_rgb: bool = False, depth: int | None = None) -> list[str]:
    """Empty where any will do."""
    formats = _formats(codec)
    if codec == "gif":
        return ["pal8"]
    if codec == "rawvideo":
        return [] if extension == ".nut" else ["yuv420p", "yuv422p", "yuv444p", "gray"]
    if codec == "mjpeg":
        return [name for name in formats if name.startswith("yuvj")]
    if codec == "libwebp":
        return ["bgra"]
    if codec == "tiff":
        return [name for name in formats if not name.startswith(("yuv", "mono", "pal"))]
    if codec in _FOR_PLAYERS:
        # Alpha needs Matroska's side channel, which only libvpx fills.
        has_alpha = codec.startswith("libvpx") and extension in (".webm", ".mkv")
        formats = [name for name in formats if not traits(name)[2] or (has_alpha and name == "yuva420p")]
        if is_rgb and extension != ".mkv":
            return [
                name for name in formats if name.startswith(("yuv420p", "yuva420p")) and (depth or traits(name)[1] == 8)
            ]
    return [name for name in formats if not name.startswith(("nv", "mono", "pal", "bayer"))]


class Encoder:
    """Encodes frames like `first`, keeping their times, tags and fields."""

    def __init__(self, first: Frame, info: VideoInfo, extension: str, encoding: Encoding) -> None:
        self._kind, self._info, self._encoding = KINDS[extension], info, encoding
        self.codec = codec = encoding.codec_for(extension)
        forced, is_rgb = encoding.options.get("pix_fmt"), first.picture.layout.model == "rgb"
        constraints = Constraints(
            codec,
            [forced] if forced else _usable_formats(codec, extension, is_rgb, encoding.depth),
            even_size=codec not in _ANY_SIZE,
            holds_rotation=self._kind.holds_rotation,
            holds_aspect=codec in _STORES_ASPECT or self._kind.muxer in ("mp4", "mov", "avi", "nut"),
            full_range_only=codec == "mjpeg" or self._kind.muxer == "image",
            depth=encoding.depth,
        )
        self._fitter = Fitter(first, info, constraints)
        counts_frames = self._kind.fixed_rate or codec in ("mpeg1video", "mpeg2video")
        self.time_base = 1 / info.rate if counts_frames else info.time_base
        if codec == "gif":
            self.time_base = Fraction(1, 100)
        elif codec == "mpeg4" and self.time_base.denominator > 65535:
            self.time_base = Fraction(1, 60000)
        self._frames = 0
        self._last_timestamp: int | None = None
        self._durations: dict[int, int] = {}

    def open(self, context: av.VideoCodecContext) -> None:
        video, info = self._fitter.first, self._info
        context.width, context.height, context.pix_fmt = video.width, video.height, video.format.name
        context.time_base, context.framerate = self.time_base, info.rate
        context.thread_type = "SLICE" if info.live or self._kind.muxer == "image" else "AUTO"
        if self._fitter.aspect:
            context.sample_aspect_ratio = self._fitter.aspect
        self._tag_colour(context, video)
        context.field_order = field_order(video)
        if context.field_order != PROGRESSIVE and self.codec in _CODES_FIELDS:
            context.flags |= Flags.interlaced_dct | Flags.interlaced_me
        if self.codec == "libx265" and self._kind.muxer in ("mp4", "mov"):
            context.codec_tag = "hvc1"  # the only tag that Apple's players take
        context.options = self._settings(video)
        os.environ.setdefault("SVT_LOG", "1")  # SVT-AV1 prints its settings unless told not to
        try:
            with keeping_priority():
                context.open()
        except av.FFmpegError as error:
            asked = "".join(f" {quoted(f'{key}={value}')}" for key, value in self._encoding.options.items())
            what = f"{self.codec} cannot encode {video.width}x{video.height} {video.format.name}"
            if asked:
                raise UsageError(f"{what} with{asked}; check --encoder-option") from None
            raise Error(f"{what} ({error.strerror}); try another --codec") from None
        self._context = context

    def encode(self, frame: Frame | None) -> list[av.Packet]:
        """The packets that are ready; all that remain for None."""
        packets = self._context.encode(None if frame is None else self._timestamp(frame))
        self._frames += frame is not None
        for packet in packets:
            if self.codec == "libx265" and self._frames <= 2:
                packet.dts = packet.pts  # x265 takes it from memory that only a third frame would have set
            # Without its duration, the last frame would fall outside an MP4 file's edit list.
            packet.duration = self._durations.pop(packet.pts or 0, 0)
        return packets

    def _timestamp(self, frame: Frame) -> av.VideoFrame:
        video = self._fitter.apply(frame)
        timestamp = round(frame.time / self.time_base)
        if self._last_timestamp is not None:
            timestamp = max(timestamp, self._last_timestamp + 1)
        video.pts = self._last_timestamp = timestamp
        video.time_base, video.pict_type = self.time_base, av.video.frame.PictureType.NONE
        video.duration = self._durations[timestamp] = max(round(frame.duration / self.time_base), 1)
        return video

    def _tag_colour(self, context: av.VideoCodecContext, video: av.VideoFrame) -> None:
        for tag in COLOUR_TAGS:
            setattr(context, tag, getattr(video, tag))
        if siting := getattr(video, "chroma_location", 0):
            context.chroma_sample_location = siting  # type: ignore[attr-defined]
        if is_full_range(video):
            context.color_range = ColorRange.JPEG
        if video.colorspace == RGB_MATRIX and traits(video.format.name)[0] != "rgb":
            context.colorspace = UNSPECIFIED

    def _settings(self, video: av.VideoFrame) -> dict[str, str]:
        settings = self._encoding.settings(self.codec, self._info.live)
        if self._info.live:
            settings.setdefault("g", str(max(round(2 * self._info.rate), 1)))
        if self._kind.muxer == "avi":
            settings.setdefault("bf", "0")  # AVI has no way to say that frames are stored out of order
        if self.codec == "ffv1" and min(video.width, video.height) < 4 and "level" not in self._encoding.options:
            settings["level"] = "1"  # too small to be cut into slices
        key = {"libx264": "x264-params", "libx265": "x265-params", "libsvtav1": "svtav1-params"}.get(self.codec)
        if key:
            quiet = ["log-level=none"] if self.codec == "libx265" else []
            parts = [*quiet, *_light_levels(video, self.codec), *filter(None, [settings.get(key)])]
            settings |= {key: ":".join(parts)} if parts else {}
        return settings


def _light_levels(video: av.VideoFrame, codec: str) -> list[str]:
    """A frame's HDR10 metadata in an encoder's own words: they read it only when they are opened."""
    settings, side_data = [], side_data_of(video)
    if (stored := side_data.get("MASTERING_DISPLAY_METADATA")) is not None:
        *terms, has_primaries, has_luminance = struct.unpack_from("22i", stored)
        if has_primaries and has_luminance:
            *points, darkest, brightest = (a / (b or 1) for a, b in zip(terms[::2], terms[1::2], strict=True))
            if codec != "libsvtav1":
                points = [round(value * 50000) for value in points]
                darkest, brightest = round(darkest * 10000), round(brightest * 10000)
            text = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({8},{9})".format(*points, brightest, darkest)
            settings.append(f"{'master-display' if codec == 'libx265' else 'mastering-display'}={text}")
    if (stored := side_data.get("CONTENT_LIGHT_LEVEL")) is not None:
        key = {"libx264": "cll", "libx265": "max-cll", "libsvtav1": "content-light"}[codec]
        settings.append("{}={},{}".format(key, *struct.unpack_from("2I", stored)))
    return settings
