"""What happens to each frame before the chain sees it."""

import logging
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.errors import Error
from ..core.picture import Picture
from ..media.fitting import Conformer
from ..media.frames import Frame, Source
from ..media.read.reader import FileSource
from .counters import StageTimes

if TYPE_CHECKING:
    from ..quality.noise import Noise

log = logging.getLogger("streammorph")


@dataclass
class Job:
    """A frame on its way through the threads."""

    before: Frame
    reference: Picture | None = None
    after: Frame | None = None
    stages: StageTimes = ()
    pipeline: str = ""
    note: str = ""


class Feed:
    """A source's frames, with noise added on purpose and their references, where those were asked for."""

    def __init__(self, source: Source, noise: "Noise | None" = None, reference: FileSource | None = None) -> None:
        self.source, self._noise, self._reference = source, noise, reference
        self.is_scored = bool(noise or reference)
        if reference:
            sizes = [f"{frame.picture.width}x{frame.picture.height}" for frame in (reference.first, source.first)]
            if sizes[0] != sizes[1]:
                raise Error(f"the reference is {sizes[0]} and the input is {sizes[1]}; they must have one size")

    def jobs(self, stop: threading.Event) -> Iterator[Job]:
        frames = self.source.frames(stop)
        if self.is_scored:
            frames = map(Conformer(self.source.first).apply, frames)
        references = self._references(stop)
        for frame in frames:
            yield Job(frame, next(references, None) if self._reference else frame.picture if self._noise else None)

    def add_noise(self, job: Job) -> None:
        """Add the noise. It is a step of its own, so that a live run spends nothing on frames that it drops."""
        if self._noise:
            clean, job.before = job.before, job.before.blank()
            self._noise.add(clean.picture, job.before.picture)

    def _references(self, stop: threading.Event) -> Iterator[Picture]:
        if self._reference:
            conformer = Conformer(self.source.first, warns=False)
            yield from (conformer.apply(frame).picture for frame in self._reference.frames(stop))
            if not stop.is_set():
                log.warning("the reference is shorter than the input, so the rest is not scored")
