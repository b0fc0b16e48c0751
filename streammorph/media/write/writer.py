"""Sinks that write files: a container with its tracks, Y4M, or images."""

import contextlib
import functools
import threading
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Protocol

import av
from av.container import OutputContainer

from ..frames import Frame, Outcome, Sink, Source
from ..read.opening import ANY_TAGS
from ..read.still_losses import warn_of_still_losses
from .containers import KINDS, extension_of
from .encoders import Encoding
from .images import open_images
from .safe_output import SafeOutput, check_target, despite_interrupts, writing
from .side_data.boxes import blank_apple_boxes
from .tracks import Tracks, warn_of_lost_tracks
from .video import Encoder
from .y4m import Y4mSink

DEFAULT_ENCODING = Encoding()
SYNC_SECONDS = 2.0


class FileSink(Sink, Protocol):
    location: str | None
    """Where the result is, after `close`. None if nothing was kept."""


def check_output(name: str, inputs: Iterable[str], encoding: Encoding, overwrite: bool) -> None:
    """Everything that can be refused before an input is opened."""
    if name != "-":
        check_target(name, inputs, overwrite=True)
    encoding.codec_for(extension_of(name))
    encoding.check_depth(extension_of(name))
    if name != "-":
        check_target(name, (), overwrite)


def open_output(
    name: str, source: Source, encoding: Encoding = DEFAULT_ENCODING, overwrite: bool = False, tracks: bool = True
) -> FileSink:
    """The sink for a name that has passed `check_output`. Without `tracks` it holds only the video."""
    extension = extension_of(name)
    muxer = KINDS[extension].muxer
    warn_of_still_losses(getattr(source, "path", ""), source.info.name)
    if muxer not in ("image", "y4m"):
        return ContainerSink(name, source, encoding, overwrite, tracks)
    if tracks:
        warn_of_lost_tracks(source, extension, encoding.audio)
    if muxer == "y4m":
        return Y4mSink(name, source, overwrite, encoding.depth)
    return open_images(name, source, encoding, overwrite)


def create_container(output: SafeOutput, extension: str, live: bool = False) -> OutputContainer:
    kind = KINDS[extension]
    options = {"flush_packets": "1"}  # PyAV does not report a failure to write what is left in the buffer at the end
    if kind.muxer in ("mp4", "mov"):
        options["movflags"] = "+faststart" if output.is_file else "+frag_keyframe+delay_moov+skip_trailer"
    if kind.muxer in ("matroska", "webm"):
        options["avoid_negative_ts"] = "disabled"  # or the priming of the audio would delay every frame
    if live:
        options["max_interleave_delta"] = "500000"
        options |= kind.live_options if output.is_file else {}
    return av.open(f"file:{output.path}", "w", kind.muxer, container_options=options, **ANY_TAGS)


class ContainerSink:
    def __init__(self, name: str, source: Any, encoding: Encoding, overwrite: bool, tracks: bool) -> None:
        extension, info = extension_of(name), source.info
        self.location: str | None = None
        self._source = source
        self._end: Fraction | None = None
        self._encoder = Encoder(source.first, info, extension, encoding.measured(source))
        self.codec = self._encoder.codec
        self._output = SafeOutput(name, overwrite, recording=info.live)
        self._closing = threading.Event()
        self._syncing = threading.Thread(target=self._keep_synced, name="streammorph-sync", daemon=True)
        try:
            with writing(name):
                self._container = create_container(self._output, extension, info.live)
                self._stream = self._encoder.add_to(self._container)
                has_tracks = tracks and hasattr(source, "decoding")
                self._tracks = Tracks(source, self._container, extension, encoding.audio) if has_tracks else None
                if tracks and not has_tracks:
                    warn_of_lost_tracks(source, extension, encoding.audio)
                # Copied video may have a 360° projection or a stereo layout too.
                may_be_3d = self._encoder.is_3d or len(self._container.streams.video) > 1
                self._has_3d_boxes = may_be_3d and KINDS[extension].muxer == "mp4"
                if self._has_3d_boxes:
                    self._container.container_options["strict"] = "unofficial"
                self._container.start_encoding()
        except BaseException:
            self._output.finish(Outcome.FAILED, empty=True)
            raise
        if info.live:
            self._syncing.start()

    def write(self, frame: Frame) -> None:
        with writing(self._output.name):
            self._mux(self._encoder.encode(frame))
            self._end = frame.time + frame.duration
            if self._tracks:
                self._tracks.copy(frame.packets, frame.time)

    def close(self, outcome: Outcome) -> None:
        self._closing.set()
        if self._syncing.is_alive():
            self._syncing.join()
        interrupt = None
        try:
            if outcome is not Outcome.FAILED and self._end is not None:
                # This takes a while for a large file, and Ctrl-C now must not cost all of it.
                interrupt = despite_interrupts(functools.partial(self._finish, outcome))
                outcome = Outcome.INTERRUPTED if interrupt else outcome
        except BaseException:
            outcome = Outcome.FAILED
            raise
        finally:
            with contextlib.suppress(OSError, av.FFmpegError):
                self._container.close()
            self.location = self._output.finish(outcome, empty=self._end is None)
        if interrupt:
            raise interrupt

    def _finish(self, outcome: Outcome) -> None:
        with writing(self._output.name):
            self._mux(self._encoder.encode(None))
            if self._tracks and outcome is Outcome.COMPLETE and self._source.is_exhausted:
                self._tracks.finish(self._source.end)
            elif self._tracks:
                self._tracks.cut_off(self._end)
            self._container.close()
            if self._has_3d_boxes and self._output.is_file:
                blank_apple_boxes(self._output.path)

    def _mux(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            packet.stream = self._stream
            self._container.mux_one(packet)

    def _keep_synced(self) -> None:
        # Against a power cut, and in a thread of its own, since a memory card can take seconds.
        with contextlib.suppress(OSError):
            while not self._closing.wait(SYNC_SECONDS):
                self._output.sync()
