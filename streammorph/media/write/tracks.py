"""Everything in a file but the filtered video: audio, subtitles, other video, data, cover art, chapters and tags."""

import io
import logging
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Discard

from ..read.decoding import Decoding
from ..read.opening import ANY_TAGS, is_cover
from ..read.reader import FileSource
from ..timeline import copy_of
from .audio import AudioConverter
from .containers import KINDS
from .timecode import moved
from .track import Track, codec_of

log = logging.getLogger("streammorph")

# Tags about how the old file was made, which would be false of the new one.
_STALE_TAGS = re.compile(
    r"major_brand|minor_version|compatible_brands|encoder|duration|alpha_mode|(bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_MP4_TAGS = re.compile(
    r"title|artist|album|album_artist|composer|date|comment|genre|copyright|grouping|lyrics|description|synopsis|show"
    r"|episode_id|network|keywords|track|disc|creation_time|location(-\w+)?|media_type|compilation|timecode|software",
    re.IGNORECASE,
)
_TRANSPORT_DATA = ("klv", "timed_id3", "smpte_2038", "bin_data")


def _timecode_of(container: InputContainer) -> str | None:
    tags = (tag for holder in (*container.streams, container) for tag in holder.metadata.items())  # type: ignore[attr-defined]
    return next((value for key, value in tags if key.lower() == "timecode"), None)


def _is_rebuilt(stream: Any) -> bool:
    """QuickTime stores chapters and the time code as tracks, which the muxer makes again."""
    if stream.type != "data":
        return False
    is_chapter_list = stream.discard == Discard.all  # the demuxer has read it already
    return is_chapter_list or ("timecode" in stream.metadata and stream.frames <= 1)


def _label(stream: Any) -> str:
    if is_cover(stream):
        return "cover art"
    kind = codec_of(stream) if stream.codec_context else stream.metadata.get("handler_name", "").strip()
    return f"{stream.type} track {stream.index}" + (f" ({kind})" if kind and kind.isprintable() else "")


def _others(decoding: Decoding, audio: bool) -> list[Any]:
    streams = (one for one in decoding.container.streams if audio or one.type != "audio")
    return [one for one in streams if one.index != decoding.stream.index and not _is_rebuilt(one)]


def warn_of_lost_tracks(source: object, holder: str, audio: bool, but: int | None = None) -> None:
    """For outputs that hold nothing but pictures, and perhaps one other track. `audio` says that it was wanted."""
    if but is None and audio and getattr(source, "audio", None):
        _warn_of(["the audio"], holder)
    if decoding := getattr(source, "decoding", None):
        container = decoding.container
        lost = [_label(one) for one in _others(decoding, audio) if one.index != but]
        lost += ["chapters"] * bool(container.chapters()) + ["the time code"] * bool(_timecode_of(container))
        _warn_of(lost, holder)


def _warn_of(lost: list[str], extension: str) -> None:
    if lost:
        log.warning(f"left out, since {extension} cannot hold it: {', '.join(lost)}")


class Tracks:
    """Adds a source's other tracks to an output that already has its video stream, and feeds them."""

    def __init__(self, source: FileSource, output: OutputContainer, extension: str, audio: bool) -> None:
        self._source, self._output, self._extension, self._kind = source, output, extension, KINDS[extension]
        self._tracks: dict[int, Track] = {}
        self._covers: list[av.Packet] = []
        self._remaining = source.add_reader()
        container, video = source.decoding.container, source.decoding.stream
        tags = self._fresh(video.metadata)
        # The encoder has set the stereo mode where it still holds, from side data. Anaglyphs have none.
        if (mode := tags.pop("stereo_mode", "")).startswith("anaglyph") and self._kind.muxer == "matroska":
            tags["stereo_mode"] = mode
        elif mode.startswith("anaglyph"):
            _warn_of(["the stereo 3D layout"], extension)
        output.streams[0].metadata.update(tags)
        output.streams[0].disposition = video.disposition
        output.metadata.update(self._fresh(container.metadata))
        others = _others(source.decoding, audio)
        others.sort(key=lambda stream: stream.type == "attachment" or is_cover(stream))
        lost = [stream for stream in others if not self._add(stream)]
        if self._kind.holds_data and (data := [_label(stream) for stream in lost if stream.type == "data"]):
            log.warning(f"left out, since FFmpeg cannot write this kind of data to {extension}: {', '.join(data)}")
            lost = [stream for stream in lost if stream.type != "data"]
        _warn_of([*map(_label, lost), *self._add_chapters(), *self._add_timecode(), *self._allow_any_tags()], extension)

    def copy(self, packets: Iterable[av.Packet], time: Fraction) -> None:
        """Take packets from the source, and write those that are over by `time`."""
        self._output.mux(self._covers)
        self._covers = []
        for packet in packets:
            if track := self._tracks.get(packet.stream_index):
                track.add(self._own(packet))
        for track in self._tracks.values():
            self._output.mux(track.release(time))

    def finish(self, end: Fraction | None) -> None:
        """Write what the source has left, up to `end` if there is one."""
        for packet in self._remaining if self._tracks else ():
            if track := self._tracks.get(packet.stream_index):
                track.add(self._own(packet))
                self._output.mux(track.release(end))
        self.cut_off(end)

    def cut_off(self, end: Fraction | None) -> None:
        """Write what was already taken, up to `end`."""
        for track in self._tracks.values():
            self._output.mux(track.release(end, last=True))

    def _own(self, packet: av.Packet) -> av.Packet:
        """Writing a packet changes its times and its stream."""
        return copy_of(packet) if self._source.readers > 1 else packet

    def _fresh(self, tags: Mapping[str, str]) -> dict[str, str]:
        fresh = {key: value for key, value in tags.items() if not _STALE_TAGS.fullmatch(key)}
        for key in [key for key in fresh if key.lower() == "timecode"]:
            if (timecode := moved(fresh.pop(key), self._source.shift, self._source.info.rate)) is None:
                log.warning(f"the time code {tags[key]!r} is left out, since it cannot be moved to the new start")
            else:
                fresh[key] = timecode
        return fresh

    def _add(self, stream: Any) -> bool:
        if is_cover(stream):
            return self._add_cover(stream)
        if stream.type == "attachment" and self._kind.muxer == "matroska":
            self._output.add_stream_from_template(stream)
            return True
        converter = None
        if self._can_copy(stream):
            target = self._output.add_stream_from_template(stream, opaque=True)
        elif stream.type == "audio" and self._kind.audio_encoder and _can_decode(stream):
            log.warning(
                f"{self._extension} cannot hold {_label(stream)}; it is converted to {self._kind.audio_encoder}"
            )
            converter = AudioConverter(stream, self._output, self._kind.audio_encoder)
            target = converter.stream
        else:
            return False
        target.metadata.update(self._fresh(stream.metadata))
        target.disposition = stream.disposition
        self._tracks[stream.index] = Track(stream, target, converter, self._source.shift, self._kind.muxer)
        return True

    def _can_copy(self, stream: Any) -> bool:
        kind, codec = self._kind, codec_of(stream)
        if stream.type == "data":
            return self._can_copy_data(stream)
        if stream.codec_context is None or kind.audio_encoder is None:
            return False
        if stream.type == "audio" and kind.audio is not None:
            writes_header_first = kind.muxer == "avi" or (kind.muxer in ("mp4", "mov") and self._source.info.live)
            lacks_header = codec == "aac" and writes_header_first and not stream.codec_context.extradata
            if codec not in kind.audio or lacks_header:
                return False
        elif kind.muxer == "mpegts" and codec not in ("h264", "hevc", "mpeg2video", "dvb_subtitle"):
            return False  # it would be written as private data, which nothing plays
        elif kind.muxer == "avi":
            return False
        return self._muxer_takes(stream)

    def _can_copy_data(self, stream: Any) -> bool:
        """Muxers take more than they can describe, and then write a track that nothing reads."""
        if self._kind.muxer == "mpegts":
            return stream.name in _TRANSPORT_DATA and self._muxer_takes(stream)
        is_gpmd = stream.name == "bin_data" and "mov" in stream.container.format.name
        return self._kind.holds_data and is_gpmd and self._muxer_takes(stream)

    def _muxer_takes(self, stream: Any) -> bool:
        try:
            with av.open(io.BytesIO(), "w", self._kind.muxer, **ANY_TAGS) as trial:
                trial.add_stream_from_template(stream, opaque=True)
                trial.start_encoding()
        except (ValueError, av.FFmpegError):
            return False
        return True

    def _add_cover(self, stream: Any) -> bool:
        packet, codec = self._source.decoding.covers.get(stream.index), codec_of(stream)
        if packet is None or codec not in ("mjpeg", "png", "bmp"):
            return False
        if self._kind.muxer == "matroska":
            subtype = "jpeg" if codec == "mjpeg" else codec
            name = stream.metadata.get("filename", f"cover.{subtype.replace('jpeg', 'jpg')}")
            attachment = self._output.add_attachment("cover", f"image/{subtype}", bytes(packet))
            attachment.metadata.update(stream.metadata | {"filename": name})
        elif self._kind.muxer == "mp4" and not self._source.info.live:
            packet.stream = self._output.add_stream_from_template(stream, opaque=True)
            packet.stream.disposition = stream.disposition
            packet.pts = packet.dts = 0
            self._covers.append(packet)
        return self._kind.muxer == "matroska" or bool(self._covers)

    def _add_chapters(self) -> list[str]:
        source, kept = self._source, []
        ends = [source.end, source.part.frames and source.part.frames / source.info.rate]
        length = min((end for end in ends if end), default=None)
        for chapter in source.decoding.container.chapters():
            stated: Any = chapter["time_base"]
            tick = Fraction(stated.numerator, stated.denominator)
            shift = round((source.decoding.origin + source.shift) / tick)
            start, end = max(chapter["start"] - shift, 0), chapter["end"] - shift
            end = end if length is None else min(end, round(length / tick))
            if end > start or (end == start and chapter["start"] == chapter["end"]):
                kept.append(chapter | {"start": start, "end": end})
        if self._kind.holds_chapters:
            self._output.set_chapters(kept)
        return ["chapters"] if kept and not self._kind.holds_chapters else []

    def _add_timecode(self) -> list[str]:
        container, muxer = self._source.decoding.container, self._kind.muxer
        if (timecode := _timecode_of(container)) is None:
            return []
        if not self._kind.holds_timecode:
            return ["the time code"]
        video = self._output.streams[0].metadata
        # AVI and FLV have tags only for the whole file.
        tags = self._output.metadata if muxer in ("avi", "flv") else video
        if not any(key.lower() == "timecode" for key in (*tags, *self._output.metadata)):
            tags.update(self._fresh({"timecode": timecode}))
        for stream in container.streams.data:
            if "reel_name" in stream.metadata:
                video["reel_name"] = stream.metadata["reel_name"]
        return []

    def _allow_any_tags(self) -> list[str]:
        """MP4 has a short list of tags that all players read, and a free form that rules out cover art."""
        unusual = [key for key in self._output.metadata if not _MP4_TAGS.fullmatch(key)]
        if self._covers:
            return [f"the tag {key!r}" for key in unusual]
        if unusual and self._kind.muxer in ("mp4", "mov"):
            options = self._output.container_options
            options["movflags"] = options.get("movflags", "") + "+use_metadata_tags"
        return []


def _can_decode(stream: Any) -> bool:
    context = stream.codec_context
    return bool(context and context.sample_rate and context.format and context.layout.nb_channels)
