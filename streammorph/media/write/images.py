"""Writes one still image, or numbered ones."""

import logging
import os
from pathlib import Path

import av

from ...core.errors import UsageError
from ..addresses import Pattern
from ..frames import Frame, Outcome, Source
from .containers import extension_of
from .encoders import Encoding
from .safe_output import SafeOutput, Staging, free_name, writing
from .video import Encoder

log = logging.getLogger("streammorph")


def open_images(name: str, source: Source, encoding: Encoding, overwrite: bool) -> "StillSink | SequenceSink":
    encoder = Encoder(source.first, source.info, extension_of(name), encoding)
    encoder.open(av.Codec(encoder.codec, "w").create("video"))
    if pattern := Pattern.parse(name):
        return SequenceSink(name, pattern, encoder, getattr(source, "first_number", 1), source.info.live)
    return StillSink(name, encoder, overwrite)


def _encode(encoder: Encoder, frame: Frame) -> bytes:
    return b"".join(map(bytes, encoder.encode(frame)))


class StillSink:
    def __init__(self, name: str, encoder: Encoder, overwrite: bool) -> None:
        self.location: str | None = None
        self._encoder, self._output = encoder, SafeOutput(name, overwrite)
        self._written = False

    def write(self, frame: Frame) -> None:
        name = Path(self._output.name)
        if self._written:
            pattern = name.with_name(f"{name.stem}%04d{name.suffix}")
            raise UsageError(f"{name} holds one picture and the input has more; write {pattern}, or add --frames 1")
        with writing(name):
            self._output.path.write_bytes(_encode(self._encoder, frame))
        self._written = True

    def close(self, outcome: Outcome) -> None:
        self.location = self._output.finish(outcome, empty=not self._written)


class SequenceSink:
    """Images gather in a hidden folder and move into place at the end. A new live recording's move at once."""

    def __init__(self, name: str, pattern: Pattern, encoder: Encoder, first_number: int, live: bool) -> None:
        self.location: str | None = None
        self._name, self._pattern, self._encoder, self._live = name, pattern, encoder, live
        self._first = self._next = first_number
        with writing(name):
            pattern.folder.mkdir(parents=True, exist_ok=True)
            self._earlier = pattern.numbers()
            self._staging = Staging(pattern.folder, live)

    def write(self, frame: Frame) -> None:
        path = self._staging.path / self._pattern.name(self._next)
        with writing(self._name):
            path.write_bytes(_encode(self._encoder, frame))
            if self._live and not self._earlier:
                path.replace(self._pattern.folder / path.name)
        self._next += 1

    def close(self, outcome: Outcome) -> None:
        try:
            if self._next > self._first and (outcome is not Outcome.FAILED or self._live):
                with writing(self._name):
                    self._publish(outcome)
        finally:
            self._staging.remove()

    def _publish(self, outcome: Outcome) -> None:
        folder = self._pattern.folder
        if self._earlier and outcome is not Outcome.COMPLETE:
            folder = free_name(folder / "images")
            folder.mkdir()
        elif stale := sum(not self._first <= number < self._next for number in self._earlier):
            log.warning(f"{stale} earlier images that match {self._name} were not replaced, and are still there")
        for name in map(self._pattern.name, range(self._first, self._next)):
            if (self._staging.path / name).exists():
                os.replace(self._staging.path / name, folder / name)
        self.location = str(folder / Path(self._name).name)
