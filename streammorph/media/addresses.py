"""Names of inputs and outputs: stream addresses, and patterns for numbered images."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+://")
_PASSWORD = re.compile(r"(?<=://)([^/:]*):(?:\*\*\*|.*)@")
_SECRET_FIELD = re.compile(r"((?:pass(?:word|wd|phrase)?|pwd|pas|token|secret|key|auth|signature)=)[^&;\s]*", re.I)
# All of an RTMP address after its application, or else all of its path, is a stream key.
_STREAM_KEY = re.compile(r"(rtmp\w*://[^/\s]+/(?:[^/\s?]+/)?)\S+?(?=[:;,')]*(\s|$))", re.I)
_MISTYPED = re.compile(r"((?:rtsps?|rtmps?|https?|udp|srt)(?::/?|;?//))|([^/\\:]{2,}:)[^/]*@", re.I)
_NUMBER = re.compile(r"%(0?\d)?d")


def is_address(name: str) -> bool:
    return bool(_ADDRESS.match(name)) and not os.path.lexists(name)


def without_password(text: str) -> str:
    """An address fit to be shown."""
    if "://" not in text:
        return text
    return _STREAM_KEY.sub(r"\1***", _SECRET_FIELD.sub(r"\1***", _PASSWORD.sub(r"\1:***@", text)))


def mistyped_address(name: str) -> str | None:
    """What to say of a name that will not do as a file, if it looks like an address. Its secrets could be anywhere."""
    if match := _MISTYPED.match(name):
        return f"{match[1] or match[2]}*** is not a whole address; write one such as rtsp://localhost:8554/door"
    return None


@dataclass(frozen=True)
class Pattern:
    """Numbered files, such as `frames/%04d.png`."""

    folder: Path
    prefix: str
    digits: int
    suffix: str

    @classmethod
    def parse(cls, name: str) -> "Pattern | None":
        """The pattern that `name` spells, unless it is the name of an existing file."""
        path = Path(name)
        number = _NUMBER.search(path.name)
        if number is None or os.path.lexists(name):
            return None
        return cls(path.parent, path.name[: number.start()], int(number[1] or 0), path.name[number.end() :])

    def name(self, number: int) -> str:
        return f"{self.prefix}{number:0{self.digits}d}{self.suffix}"

    def numbers(self) -> list[int]:
        """Those of the files that exist, in order."""
        shape = re.compile(f"{re.escape(self.prefix)}([0-9]+){re.escape(self.suffix)}")
        matches = map(shape.fullmatch, os.listdir(self.folder) if self.folder.is_dir() else [])
        return sorted(int(match[1]) for match in matches if match and self.name(int(match[1])) == match[0])

    def for_ffmpeg(self) -> str:
        head, tail = str(self.folder.absolute() / "_")[:-1] + self.prefix, self.suffix
        return f"{head.replace('%', '%%')}%0{self.digits}d{tail.replace('%', '%%')}"


def files_of(name: str) -> list[Path]:
    """The existing files that a name stands for."""
    if pattern := Pattern.parse(name):
        return [pattern.folder / pattern.name(number) for number in pattern.numbers()]
    return [Path(name)] if os.path.exists(name) else []
