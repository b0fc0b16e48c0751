"""The boxes of MP4 and MOV."""

import math
from typing import BinaryIO

from .base import Framing, is_fourcc


class Mp4(Framing):
    """Without fragments, all frames are found through one index, and only the file's length needs checking."""

    _ENTERED = (b"moof", b"traf")
    _VITAL = (b"moov", b"moof", b"mdat")

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._content_end = 0
        self._last_fragment = 0

    def after_seek(self) -> None:
        """A packet does not show where its box starts, so the boxes that were sought past are followed too."""

    def breaks_in_rest(self, read_to: int) -> bool:
        return super().breaks_in_rest(read_to) or self._last_fragment >= read_to

    def _next_header(self, position: int) -> int | None:
        header = self._read(position)
        name = header[4:8]
        size = int.from_bytes(header[:4])
        if size == 1:
            size = int.from_bytes(header[8:])
        elif size == 0:
            size = self._size - position
        if not is_fourcc(name) or size < 8:
            return None
        if name in self._VITAL:
            self._promised = max(self._promised, position + size)
        elif position + size > self._size:
            return None
        if name == b"moof" or (name == b"moov" and self._announces_fragments(position, size)):
            self._content_end = math.inf
        if name == b"mdat" and size > 16 and self._content_end:
            self._last_fragment = position
        return position + (8 if name in self._ENTERED else size)

    def _announces_fragments(self, moov: int, size: int) -> bool:
        position = moov + 8
        while position < moov + size:
            header = self._read(position)
            if header[4:8] == b"mvex":
                return True
            position += int.from_bytes(header[:4]) or size
        return False

    def _header_of(self, position: int, size: int) -> None:
        return None
