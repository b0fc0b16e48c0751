"""The sinks that a run's OUTPUT names stand for."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from ..core.errors import UsageError
from ..media.frames import Outcome, Sink, Source
from ..media.live.camera_sink import VirtualCamera, is_virtual_camera
from ..media.write.encoders import Encoding
from ..media.write.writer import check_output, open_output


class Sinks:
    """Checks names when it is made, and opens them later."""

    def __init__(
        self,
        names: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None,
        inputs: Sequence[str],
        encoding: Encoding,
        overwrite: bool,
    ) -> None:
        given = [] if names is None else [names] if isinstance(names, str | os.PathLike) else names
        self.names = [os.fspath(name) for name in given]
        self._kept = [name for name in self.names if name not in ("null", os.devnull)]
        self._encoding, self._overwrite = encoding, overwrite
        if len(set(map(os.path.realpath, self._kept))) < len(self._kept):
            raise UsageError("an output is named twice")
        files = [name for name in self._kept if not is_virtual_camera(name)]
        for name in files:
            check_output(name, inputs, encoding, overwrite)
        self.has_camera = len(files) < len(self._kept)
        self.may_stall = any(map(_is_pipe, files))
        self.sinks: list[Sink] = []
        self.locations: list[str] = []

    @contextlib.contextmanager
    def opened(self, source: Source) -> Iterator[None]:
        """Sinks that were not closed by the end count as failed."""
        try:
            for name in self._kept:
                if is_virtual_camera(name):
                    self.sinks.append(VirtualCamera(name, source))
                else:
                    self.sinks.append(open_output(name, source, self._encoding, self._overwrite))
            yield
        finally:
            self.close(Outcome.FAILED)

    def abandon(self) -> None:
        """Leave the pipes alone: a thread is stuck in one of them."""
        pairs = [(name, sink) for name, sink in zip(self._kept, self.sinks, strict=True) if not _is_pipe(name)]
        self._kept, self.sinks = [name for name, _ in pairs], [sink for _, sink in pairs]

    def close(self, outcome: Outcome) -> None:
        """Close all, even if one of them fails."""
        sinks, self.sinks = self.sinks, []
        try:
            with contextlib.ExitStack() as stack:
                for sink in sinks:
                    stack.callback(sink.close, outcome)
        finally:
            places = (getattr(sink, "location", name) for name, sink in zip(self._kept, sinks, strict=False))
            self.locations += filter(None, places)


def _is_pipe(name: str) -> bool:
    return name == "-" or (os.path.exists(name) and not os.path.isfile(name))
