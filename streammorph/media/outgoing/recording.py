"""A recording of a camera or a stream with its audio: one file, or one for each segment."""

import contextlib
import os
import queue
import threading
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from ...core.errors import Error
from ..frames import Frame, Outcome, Source
from ..write.containers import KINDS, extension_of
from ..write.encoders import Encoding
from ..write.safe_output import SafeOutput, despite_interrupts, writing
from ..write.writer import SYNC_SECONDS, create_container
from .audio import AudioTrack, SourceAudio
from .encoding import EncoderPool
from .muxing import Muxer, Packet
from .recorded_video import RecordedVideo
from .segments import Segments

LONGEST_SILENCE = 30.0
"""Seconds. Some players go by the count of samples, so gaps are filled; but an hour's would hold up the frames."""
LATEST_AUDIO = 2
"""Seconds for which a segment stays open for audio that comes after its last frame."""
_COPIED = ("aac", "mp3", "mp2", "ac3", "eac3", "opus", "flac", "pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be")
_G711 = ("pcm_alaw", "pcm_mulaw")


class _File:
    def __init__(self, output: SafeOutput, extension: str) -> None:
        self.output, self.frames = output, 0
        self.container = create_container(output, extension, live=True)

    def start(self, video: object, audio: object) -> None:
        self.muxer = Muxer(video, audio)
        self.container.start_encoding()

    def write(self, packet: Packet) -> None:
        with writing(self.output.name):
            self.muxer.write(packet)
        self.frames += packet.is_video

    def close(self, outcome: Outcome) -> str | None:
        try:
            with writing(self.output.name):
                self.container.close()
        except (Error, BrokenPipeError):
            if self.frames and outcome is not Outcome.FAILED:
                outcome = Outcome.FAILED
                raise
        finally:
            is_empty = not self.frames or (os.path.isfile(self.output.path) and not self.output.path.stat().st_size)
            location = self.output.finish(outcome, empty=is_empty)
        return location


class Recording:
    def __init__(
        self,
        name: str,
        source: Source,
        encoding: Encoding,
        pool: EncoderPool,
        overwrite: bool,
        segment: Fraction | None,
    ) -> None:
        info, self._extension = source.info, extension_of(name)
        self.location: str | None = None
        self.files = 0
        self.resumes = segment is not None
        """Whether it is worth writing on after a failure."""
        self._name, self._kind = name, KINDS[self._extension]
        self._live = info.live
        self._segments = Segments(name, segment, info.rate, info.live) if segment else None
        if segment and encoding.codec_for(self._extension) == "ffv1":  # it makes no keyframe on request
            encoding = replace(encoding, options={"g": "1", **encoding.options})
        self._video = RecordedVideo(source, self._extension, encoding.measured(source), pool, self._segments)
        self.codec = self._video.shape.description.codec
        self._audio = self._audio_of(source, encoding)
        self._end = Fraction(0)
        self._file: _File | None = None
        self._previous: _File | None = None
        if not self._segments:
            self._file = self._open(name, overwrite)
        self._finished: queue.Queue[_File | None] = queue.Queue()
        self._failure: Error | None = None
        self._syncing = threading.Thread(target=self._keep_synced, name="streammorph-sync", daemon=True)
        self._syncing.start()

    @property
    def has_file(self) -> bool:
        return self._file is not None

    def _audio_of(self, source: Source, encoding: Encoding) -> AudioTrack | None:
        audio, kind = SourceAudio(source, "a segment", encoding.audio), self._kind
        if not audio.parameters:
            return None
        assert kind.audio_encoder
        # AVI has no timestamps, so its audio needs the gaps filled.
        copied = [codec for codec in _COPIED if not kind.fixed_rate and codec in (kind.audio or _COPIED)]
        copied += [codec for codec in _G711 if kind.muxer == "mov"]
        return AudioTrack(audio, copied, kind.audio_encoder, LONGEST_SILENCE)

    def _open(self, name: str, overwrite: bool = False) -> _File:
        with writing(name):
            file = _File(SafeOutput(name, overwrite, recording=self._live), self._extension)
            try:
                shape = self._video.shape
                video = shape.description.add_encoded(file.container, shape.encoder.parameters)
                if shape.description.is_3d and self._kind.muxer == "mp4":
                    file.container.container_options["strict"] = "unofficial"
                file.start(video, self._audio and self._audio.parameters.add_to(file.container))
            except BaseException:
                file.close(Outcome.FAILED)
                raise
        return file

    def write(self, frame: Frame) -> None:
        if self._audio:
            self._audio.add(frame.packets)
        self._write(self._video.encode(frame))

    def _write(self, videos: Iterable[Packet], last: bool = False) -> None:
        shown_to = self._end
        try:
            for video in videos:
                shown_to = max(shown_to, video.end)
                if self._segments and video.is_keyframe and self._segments.starts_at(video.time):
                    self._write_audio(video.time)
                    self._retire()
                    self._previous, self._file = self._file, None
                    self._file = self._open(self._segments.next_name(video.time))
                if self._file:
                    self._file.write(video)
                    self.files += self._file.frames == 1
                self._end = max(self._end, (video.dts + video.duration) * video.time_base)
                self._write_audio(self._end)
            if last:
                self._write_audio(max(self._end, shown_to), last)
            if failure := self._failure:
                self._failure = None
                raise failure
        except Error:
            if self._segments and self._live:
                self._retire()
                self._previous, self._file = self._file, None
                self._retire()
            raise

    def _write_audio(self, until: Fraction, last: bool = False) -> None:
        origin = self._file.muxer.origin if self._file else None
        for packet in self._audio.release(until, last) if self._audio else ():
            if origin is not None and packet.time >= origin:
                self._retire()
            if file := self._previous or self._file:
                file.write(packet)
        if origin is not None and (not self._audio or until > origin + LATEST_AUDIO):
            self._retire()

    def _retire(self) -> None:
        if self._previous:
            self._finished.put(self._previous)
            self._previous = None

    def _keep_synced(self) -> None:
        # Against a power cut, and in a thread of its own, since a memory card can take seconds.
        while True:
            try:
                if (file := self._finished.get(timeout=SYNC_SECONDS)) is None:
                    return
                file.close(Outcome.COMPLETE)
            except queue.Empty:
                with contextlib.suppress(OSError):
                    if file := self._file:
                        file.output.sync()
            except Error as error:
                self._failure = error if self._file else None

    def close(self, outcome: Outcome) -> None:
        if interrupt := despite_interrupts(lambda: self._close(outcome)):
            raise interrupt

    def _close(self, outcome: Outcome) -> None:
        try:
            if outcome is not Outcome.FAILED:
                self._write(self._video.encode(None), last=True)
        except BaseException:
            outcome = Outcome.FAILED
            raise
        finally:
            self._retire()
            self._finished.put(None)
            self._syncing.join()
            self.location = self._name if self._segments and self.files else None
            if self._file:
                location = self._file.close(outcome)
                if location is None and self._file.frames:
                    self.files -= 1  # a file's broken segment is not kept
                self.location = self._name if self._segments and self.files else location
        if self._failure and outcome is not Outcome.FAILED:
            raise self._failure
