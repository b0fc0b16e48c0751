"""Sources that do not wait for their reader: cameras, network streams, and files played as if they were cameras."""

import dataclasses
import functools
import os
import re
import stat
import threading
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...core.errors import UsageError
from ..frames import Frame
from ..read.reader import FileSource
from ..read.remote import is_chunked
from . import camera
from .capture import Capture
from .network import OPEN_SECONDS, NetworkStream

_STREAM = re.compile(r"(rtsps?|rtmps?|https?|srt|udp|tcp)://", re.IGNORECASE)
_PIPE_PACE = 1.05


def is_live(name: str) -> bool:
    """Whether INPUT names a camera or a stream. An existing file is never taken for either."""
    return bool(camera.is_camera(name) or _STREAM.match(name)) and not _is_file(name)


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # a long address is too long for a file's name
        return False


def _is_pipe(name: str) -> bool:
    try:
        return not stat.S_ISREG(os.stat(0 if name == "-" else name).st_mode)
    except OSError:  # numbered images, or a file on a web server
        return False


def open_live(
    name: str,
    size: tuple[int, int] | None = None,
    fps: Fraction | None = None,
    insecure: bool = False,
    audio: bool = False,
    hardware: bool = False,
) -> Capture | None:
    """The camera or stream, or None where the address turns out to be a file on a web server."""
    if camera.is_camera(name):
        return Capture(camera.Camera(name, size, fps), hardware=hardware)
    if size or fps:
        raise UsageError("--size and --fps choose a camera's mode; a stream comes as its server sends it")
    is_web = name.lower().startswith("http")
    marks_end = functools.partial(is_chunked, name, insecure, OPEN_SECONDS) if is_web else None
    capture = Capture(NetworkStream(name, insecure), audio, hardware, marks_end)
    if capture.is_file:
        capture.close()
        return None
    return capture


class Paced:
    """A file that gives each frame when it is due.

    A pipe may have a camera behind it. Its clock therefore starts when it is opened, and runs a little fast, so that
    what has piled up in the meantime drains away.
    """

    def __init__(self, source: FileSource) -> None:
        self._source = source
        self._is_pipe = _is_pipe(source.path)
        self._opened = time.perf_counter()
        self.info = dataclasses.replace(source.info, live=True)
        self.first = source.first

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def frames(self, stop: threading.Event) -> Iterator[Frame]:
        origin, pace = (self._opened, _PIPE_PACE) if self._is_pipe else (None, 1)
        for frame in self._source.frames(stop):
            if origin is None:
                origin = time.perf_counter() - frame.time
            if stop.wait(max(0.0, origin + frame.time / pace - time.perf_counter())):
                return
            frame.arrived = time.perf_counter()
            yield frame

    def close(self) -> None:
        self._source.close()
