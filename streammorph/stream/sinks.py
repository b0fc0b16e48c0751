"""The sinks that a run's OUTPUT names stand for, as one sink."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core.errors import Error, UsageError
from ..display.controls import Link
from ..media.addresses import Pattern, is_address, mistyped_address, with_scheme
from ..media.frames import Frame, Outcome, Source
from ..media.live.camera_sink import is_virtual_camera, open_virtual_camera
from ..media.outgoing.encoding import EncoderPool
from ..media.outgoing.protocols import ENCODED_AS, Destination, is_published
from ..media.outgoing.publisher import Publisher
from ..media.outgoing.recording import Recording
from ..media.outgoing.segments import check_pattern
from ..media.write.claims import Claim
from ..media.write.containers import KINDS, extension_of
from ..media.write.encoders import Encoding
from ..media.write.safe_output import check_target, is_pipe
from ..media.write.writer import check_output, open_output

log = logging.getLogger("streammorph")


@dataclass
class _Output:
    name: str
    """Without its secrets."""
    sink: Any
    failure: Error | None = None
    failures: int = 0
    is_closed: bool = False

    @property
    def link(self) -> Link:
        if isinstance(self.sink, Publisher):
            return Link(self.name, self.sink.state.is_up, self.sink.state.failures)
        return Link(self.name, not self.failure, self.failures)


class Sinks:
    """Checks names when it is made, and opens them later. In a live run, one that fails does not stop the others."""

    def __init__(
        self,
        names: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None,
        inputs: Sequence[str],
        encoding: Encoding,
        overwrite: bool,
        segment: Fraction | None = None,
        hardware: bool = False,
        insecure: bool = False,
    ) -> None:
        given = [] if names is None else [names] if isinstance(names, str | os.PathLike) else names
        self.names = [with_scheme(os.fspath(name)) for name in given]
        self._kept = [name for name in self.names if name not in ("null", os.devnull)]
        self._encoding, self._overwrite, self._segment, self._hardware = encoding, overwrite, segment, hardware
        for name in self._kept:
            _refuse_mistyped_address(name)
        if len(set(map(os.path.realpath, self._kept))) < len(self._kept):
            raise UsageError("an output is named twice")
        self._destinations = {name: Destination(name, encoding, insecure) for name in filter(is_published, self._kept)}
        files = [name for name in self._kept if not (is_virtual_camera(name) or name in self._destinations)]
        if segment and not files:
            raise UsageError("--segment cuts a recording; add one, as in -o 'door/%Y-%m-%d_%H-%M-%S.mkv'")
        for name in files:
            if segment:
                check_pattern(name)
            elif "%Y" in name or "%H" in name:
                log.warning(f"{name} is taken as it is spelt; only --segment fills in the time")
            check_output(name, inputs, encoding, overwrite or bool(segment))
        playlists = {name: one.playlist for name, one in self._destinations.items() if one.playlist}
        for name, playlist in playlists.items():
            check_target(name, inputs, overwrite)
            for path in playlist.old_segments():
                check_target(str(path), inputs, overwrite)
        self._claims = [self._claim_of(name) for name in files if not is_pipe(name)]
        self._claims += [Claim.of_file(name, makes_folder=True) for name in playlists]
        self.keeps_result = bool(files or playlists)
        """Whether one of them is a file or a pipe, and not only for watching."""
        self.is_watched = len(files) < len(self._kept)
        """Whether one of them is a camera or a stream, which takes its frames in real time."""
        self.may_stall = any(map(is_pipe, files))
        self._outputs: list[_Output] = []
        self._on_hardware: dict[tuple[str, bool], Encoding] = {}
        self._is_live = False
        self._take_audio: Callable[[], list[Any]] | None = None

    def _claim_of(self, name: str) -> Claim:
        if self._segment:
            return Claim.of_segments(name)
        if KINDS[extension_of(name)].muxer == "image" and (pattern := Pattern.parse(name)):
            return Claim.of_images(name, pattern)
        return Claim.of_file(name)

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keeps other runs from writing to these names."""
        with contextlib.ExitStack() as stack:
            for claim in dict.fromkeys(self._claims):
                stack.enter_context(claim.held())
            yield

    @contextlib.contextmanager
    def opened(self, source: Source) -> Iterator[None]:
        """Sinks that were not closed by the end count as failed."""
        self._is_live, pool = source.info.live, EncoderPool()
        self._take_audio = getattr(source, "take_audio", None)
        try:
            for name in self._kept:
                shown = self._destinations[name].name if name in self._destinations else name
                self._outputs.append(_Output(shown, self._open(name, source, pool)))
            yield
        finally:
            self.close(Outcome.FAILED)

    def _open(self, name: str, source: Source, pool: EncoderPool) -> object:
        if is_virtual_camera(name):
            return open_virtual_camera(name, source)
        if destination := self._destinations.get(name):
            return Publisher(destination, source, self._encoding_for(ENCODED_AS, source), pool)
        extension = extension_of(name)
        encoding = self._encoding_for(extension, source)
        # A file that is played live keeps all its tracks.
        if self._segment or (KINDS[extension].audio_encoder and not hasattr(source, "decoding")):
            return Recording(name, source, encoding, pool, self._overwrite, self._segment)
        return open_output(name, source, encoding, self._overwrite)

    def _encoding_for(self, extension: str, source: Source) -> Encoding:
        if not self._hardware or KINDS[extension].muxer in ("image", "y4m"):
            return self._encoding
        encoding = self._encoding.with_default_codec(extension, source.first)
        key = encoding.codec_for(extension), encoding.for_players
        if key not in self._on_hardware:
            self._on_hardware[key] = encoding.on_hardware(extension, source)
        return self._on_hardware[key]

    def write(self, frame: Frame) -> None:
        if self._take_audio:
            frame.packets = self._take_audio()
        for output in self._outputs:
            if not output.is_closed:
                try:
                    output.sink.write(frame)
                except Error as error:
                    self._survive(output, error)
                except BrokenPipeError:
                    self._end_pipe(output)
                else:
                    if output.failure and output.sink.has_file:
                        output.failure = None
                        log.info(f"recording to {output.name} again")

    def _has_others(self, output: _Output) -> bool:
        return any(other is not output and not (other.failure or other.is_closed) for other in self._outputs)

    def _end_pipe(self, output: _Output) -> None:
        """Its reader has had enough. That ends the run only if no other output waits for the rest."""
        if not self._has_others(output):
            raise BrokenPipeError
        output.is_closed = True
        with contextlib.suppress(Error, BrokenPipeError):
            output.sink.close(Outcome.FAILED)

    def _survive(self, output: _Output, error: Error) -> None:
        if isinstance(error, UsageError) or not (self._is_live and self._has_others(output)):
            raise error
        resumes = getattr(output.sink, "resumes", False)
        if output.failure is None:
            output.failures += 1
            ending = "the recording stops until a new segment can be written" if resumes else "that output stops"
            log.warning(f"{error}; {ending}, and the other outputs go on")
        output.failure = error
        if not resumes:
            output.is_closed = True
            with contextlib.suppress(Error):
                output.sink.close(Outcome.FAILED)

    def abandon(self) -> None:
        """Leave the pipes alone: a thread is stuck in one of them."""
        self._outputs = [output for output in self._outputs if not is_pipe(output.name)]

    def close(self, outcome: Outcome) -> None:
        """Close all, even if one of them fails."""
        with contextlib.ExitStack() as stack:
            for output in self._outputs:
                if not output.is_closed:
                    output.is_closed = True
                    stack.callback(output.sink.close, Outcome.FAILED if output.failure else outcome)

    @property
    def links(self) -> list[Link]:
        return [output.link for output in self._outputs]

    @property
    def _written(self) -> list[tuple[str, Any]]:
        places = ((getattr(output.sink, "location", output.name), output.sink) for output in self._outputs)
        return [(place, sink) for place, sink in places if place]

    @property
    def locations(self) -> list[str]:
        """Where the results are, after `close`."""
        return [place for place, _ in self._written]

    @property
    def sizes(self) -> list[int | None]:
        """For each location that is one whole file, its bytes."""
        return [
            os.path.getsize(place) if os.path.isfile(place) and not (self._segment or is_published(place)) else None
            for place in self.locations
        ]

    @property
    def encoders(self) -> list[str | None]:
        return [getattr(sink, "codec", None) for _, sink in self._written]

    @property
    def files(self) -> int:
        return sum(getattr(output.sink, "files", 0) for output in self._outputs)

    @property
    def failure(self) -> Error | None:
        """Why the run has failed though it came to its end: an output stopped for good, or none took a frame."""
        for output in self._outputs:
            if output.failure:
                return Error(f"{output.failure}; it ended there")
            if isinstance(output.sink, Publisher) and not self.locations:
                return Error(f"nothing was published to {output.name}: {output.sink.state.problem}")
        return None


def _refuse_mistyped_address(name: str) -> None:
    """Before a message shows its password, or a folder is named after it. Numbered images go to no server."""
    is_file = os.path.isdir(os.path.dirname(name) or ".") or Pattern.parse(name)
    if not (is_file or is_address(name)) and (advice := mistyped_address(name)):
        raise UsageError(advice)
