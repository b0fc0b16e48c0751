"""The frames that chains are measured on. They are made once for each size, and wait in files for every case."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.picture import Layout, Picture
from ..media.frames import Frame, Outcome
from ..media.pixels import convert
from ..media.read.reader import FileSource
from ..media.timeline import Part
from ..media.write.writer import open_output
from ..quality.noise import Noise
from .scene import scene

FRAMES = 10
SCORED_FRAME = 4
"""Temporal stages have had frames before it, and can see some after it."""
SCALED_FRAMES = 120


@dataclass(frozen=True)
class Footage:
    folder: Path
    layout: Layout
    clip: str | None
    """The video to decode, filter and encode, if the user gave one."""

    def load(self) -> tuple[list[Picture], Picture]:
        """The noisy pictures, and the reference of the one that is scored."""
        stacks = [np.asarray(np.load(self.folder / f"{name}.npy", mmap_mode="r")) for name in self.layout.plane_names]
        *noisy, clean = (Picture(planes, self.layout) for planes in zip(*stacks, strict=True))
        return noisy, clean


def make_footage(folder: Path, size: tuple[int, int], noise: Noise, clip: str | None) -> Footage:
    if clip is None:
        return _store(folder, scene(*size, FRAMES), noise, None)
    clip = _at_size(clip, size, folder)
    with FileSource(clip, Part(frames=FRAMES)) as source:
        pictures = itertools.cycle(frame.picture for frame in source.frames())
        return _store(folder, itertools.islice(pictures, FRAMES), noise, clip)


def size_of(clip: str) -> tuple[int, int]:
    with FileSource(clip) as source:
        return source.first.picture.width, source.first.picture.height


def _store(folder: Path, clean: Iterable[Picture], noise: Noise, clip: str | None) -> Footage:
    pictures = []
    for index, picture in enumerate(clean):
        pictures.append(noise.apply(picture, index))
        if index == SCORED_FRAME:
            reference = picture
    for plane, name in enumerate(reference.layout.plane_names):
        np.save(folder / f"{name}.npy", np.stack([picture.planes[plane] for picture in (*pictures, reference)]))
    return Footage(folder, reference.layout, clip)


def _at_size(clip: str, size: tuple[int, int], folder: Path) -> str:
    """A clip is scaled beforehand, so that scaling is not part of what is timed."""
    if size == size_of(clip):
        return clip

    def scaled(frame: Frame) -> Frame:
        return Frame.of(convert(frame.video, source.first.video.format.name, size), frame.time, frame.duration)

    name = str(folder / "scaled.mp4")
    with FileSource(clip, Part(frames=SCALED_FRAMES), as_stored=True) as source:
        source.first = scaled(source.first)
        sink = open_output(name, source, overwrite=True, tracks=False)
        try:
            for frame in source.frames():
                sink.write(scaled(frame))
        finally:
            sink.close(Outcome.COMPLETE)
    return name
