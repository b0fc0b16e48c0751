"""Where `--report` goes. Its name is checked first, so that a wrong one does not come to light after hours of work."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..core.errors import UsageError
from ..media.frames import Outcome
from ..media.write.claims import Claim
from ..media.write.safe_output import SafeOutput, check_target, is_pipe, writing
from .counters import Report

_KEYS_OF_EVERY_RELEASE = {"version", "frames_in", "frames_out", "dropped", "stages"}
_LARGEST_BYTES = 1 << 22


class ReportFile:
    def __init__(self, name: str, inputs: Sequence[str], outputs: Sequence[str], overwrite: bool) -> None:
        self._name = name
        self._overwrite = overwrite or _holds_report(name)
        self._file: SafeOutput | None = None
        if name != "-":
            check_target(name, inputs, self._overwrite)
        if os.path.realpath(name) in map(os.path.realpath, outputs):
            raise UsageError(f"{name} is both the report and the output; give the report another name")

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if not is_pipe(self._name):
                stack.enter_context(Claim.of_file(self._name).held())
            if self._name != "-":
                self._file = SafeOutput(self._name, self._overwrite)
                stack.callback(self._file.finish, Outcome.FAILED)
            yield

    def write(self, report: Report) -> None:
        text = json.dumps(report, indent=2)
        if self._file is None:
            print(text)
            return
        with writing(self._name):
            self._file.path.write_text(text + "\n", encoding="utf-8")
        self._file.finish(Outcome.COMPLETE)


def _holds_report(name: str) -> bool:
    if not os.path.isfile(name) or os.path.getsize(name) > _LARGEST_BYTES:
        return False
    try:
        content = json.loads(Path(name).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(content, dict) and content.keys() >= _KEYS_OF_EVERY_RELEASE
