"""Follows the headers that divide a file into elements, alongside the demuxer.

A demuxer that meets a broken header skips ahead or stops, and raises no error. The timestamps then look like those of a
variable rate or of a shorter video, so only the headers can tell.
"""

import abc
import math
import os
from typing import BinaryIO

import av

_HEADER_BYTES = 16


class Framing(abc.ABC):
    """Elements that hold others are entered, so that the whole file is one row of headers."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._promised = 0
        """The length that the file has according to its headers so far."""
        self._content_end = math.inf
        """Bytes from here on are padding or a maker's trailer, and need not be elements."""
        self._position: int | None = 0
        """Of the next header. None after a break or a seek, until a packet shows where one is."""

    def close(self) -> None:
        self._file.close()

    def after_seek(self) -> None:
        self._position = None

    def breaks_before(self, video: av.Packet) -> bool:
        """Whether a header is broken between the last video packet and this one."""
        if video.pos is None:
            return False
        is_broken = self._breaks_before(video.pos)
        if self._position is None:
            self._position = self._header_of(video.pos, video.size)
        return is_broken

    def breaks_in_rest(self, read_to: int) -> bool:
        """The same after the last video packet. The packets of all streams end at `read_to`."""
        return self._breaks_before(self._size)

    @property
    def is_cut_off(self) -> bool:
        """Known once `breaks_in_rest` has been asked."""
        return max(self._promised, self._position or 0) > self._size

    @property
    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _breaks_before(self, end: int) -> bool:
        while self._position is not None and self._position < end:
            start = self._position
            self._position = self._next_header(start)
            if self._position is None:
                return start < self._content_end
        return False

    def _read(self, position: int, count: int = _HEADER_BYTES) -> bytes:
        self._file.seek(max(position, 0))
        return self._file.read(count)

    @abc.abstractmethod
    def _next_header(self, position: int) -> int | None:
        """Where the header after the one at `position` starts. None if there is no valid one at `position`."""

    @abc.abstractmethod
    def _header_of(self, position: int, size: int) -> int | None:
        """Where the header of a video packet starts, from the position and the size that the demuxer gives."""


def _is_fourcc(name: bytes) -> bool:
    return len(name) == 4 and all(0x20 <= letter < 0x7F for letter in name)


class _Avi(Framing):
    _UNKNOWN_SIZES = (0, 0xFFFFFFFF)

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._position = self._next_header(0)

    def _next_header(self, position: int) -> int | None:
        header = self._read(position)
        name = header[:4]
        size = int.from_bytes(header[4:8], "little")
        if not _is_fourcc(name):
            return None
        if name == b"RIFF" and size not in self._UNKNOWN_SIZES:
            self._content_end = self._promised = position + 8 + size
        if name == b"RIFF" or (name == b"LIST" and header[8:12] in (b"movi", b"rec ")):
            return position + 12
        if position + 8 + size == self._size:
            return self._size  # the byte that pads an odd size may be left out at the end
        return position + 8 + size + size % 2

    def _header_of(self, position: int, size: int) -> int:
        return position - 8


class _Flv(Framing):
    _TAG_TYPES = (8, 9, 15, 18)

    def _next_header(self, position: int) -> int | None:
        header = self._read(position)
        if header.startswith(b"FLV"):
            return position + int.from_bytes(header[5:9]) + 4
        if len(header) < 11 or header[0] & 0x1F not in self._TAG_TYPES:
            return None
        end = position + 11 + int.from_bytes(header[1:4])
        # A tag ends with its size once more. Some muxers get it wrong, but without one FFmpeg drops the tag.
        return None if self._read(end, 4) == bytes(4) else end + 4

    def _header_of(self, position: int, size: int) -> int:
        return position


def _ebml_length(first_byte: int) -> int:
    """Of a variable-length integer. It is 9 for a zero, which cannot start one."""
    return 9 - first_byte.bit_length()


def _ebml_value(encoded: bytes) -> int:
    return int.from_bytes(encoded) & ((1 << 7 * len(encoded)) - 1)


class _Matroska(Framing):
    _SEGMENT = b"\x18\x53\x80\x67"
    _CLUSTER = b"\x1f\x43\xb6\x75"
    _BLOCK_GROUP = b"\xa0"
    _BLOCKS = (b"\xa1", b"\xa3")
    _MOST_STRIPPED_BYTES = 64
    """A block's size differs from its packet's by its own header, and by a prefix that all packets share."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        if segment := self._next_header(0):
            self._position = self._next_header(segment) or 0

    def _next_header(self, position: int) -> int | None:
        header = self._read(position).ljust(_HEADER_BYTES, b"\0")
        size_start = _ebml_length(header[0])
        size_length = _ebml_length(header[size_start])
        if size_start > 4 or size_length > 8:
            return None
        name = header[:size_start]
        length = size_start + size_length
        size = _ebml_value(header[size_start:length])
        is_size_known = size != (1 << 7 * size_length) - 1
        if name in (self._SEGMENT, self._CLUSTER, self._BLOCK_GROUP):
            if is_size_known:
                self._promised = max(self._promised, position + length + size)
            if name == self._SEGMENT:
                self._content_end = position + length + size if is_size_known else math.inf
            return position + length
        if name in self._BLOCKS and not header[length]:
            return None  # it has no track number
        if position >= self._content_end and position + length + size > self._size:
            return None  # a trailer that happens to look like a header
        return position + length + size

    def _header_of(self, position: int, size: int) -> int | None:
        before = self._read(position - 9, 9)
        for size_length in range(1, 9):
            name = before[-size_length - 1 : -size_length]
            encoded = before[-size_length:]
            is_header = name in self._BLOCKS and _ebml_length(encoded[0]) == size_length
            if is_header and abs(_ebml_value(encoded) - size) < self._MOST_STRIPPED_BYTES:
                return position - size_length - 1
        return None


class _Mp4(Framing):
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
        if not _is_fourcc(name) or size < 8:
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


class _TransportStream(Framing):
    _SYNC = b"\x47"
    _PACKET_SIZES = (188, 192, 204)
    """Blu-ray and AVCHD put 4 bytes before each packet, and DVB may put 16 after it."""
    _PACKETS_AT_ONCE = 64

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._packet_size = 0

    def breaks_before(self, video: av.Packet) -> bool:
        if not self._packet_size and video.pos is not None:
            self._measure(video.pos)
        return super().breaks_before(video)

    @property
    def is_cut_off(self) -> bool:
        last_packet = (self._position or 0) - self._packet_size
        return bool(self._position) and last_packet + 188 > self._size

    def _measure(self, position: int) -> None:
        sample = self._read(position, self._PACKETS_AT_ONCE * max(self._PACKET_SIZES))

        def syncs(packet_size: int) -> int:
            return sample[self._prefix(packet_size) :: packet_size].count(self._SYNC)

        self._packet_size = max(self._PACKET_SIZES, key=syncs)
        if self._position is not None:
            # A recording may start in the middle of a packet.
            self._position = self._header_of(position, 0) % self._packet_size

    @staticmethod
    def _prefix(packet_size: int) -> int:
        return 4 if packet_size == 192 else 0

    def _next_header(self, position: int) -> int | None:
        if not self._packet_size:
            return self._size
        syncs = self._read(position, self._PACKETS_AT_ONCE * self._packet_size)[:: self._packet_size]
        whole = len(syncs) - len(syncs.lstrip(self._SYNC))
        return position + whole * self._packet_size if whole else None

    def _header_of(self, position: int, size: int) -> int:
        return position + self._prefix(self._packet_size)


class _Nut(Framing):
    """Its frames' headers cannot be read without the demuxer's tables. A whole file has its index right after them."""

    _INDEX = b"NX\xddg/#\xe6N"

    def breaks_in_rest(self, read_to: int) -> bool:
        index = self._size - int.from_bytes(self._read(self._size - 12, 8))
        if self._read(index, len(self._INDEX)) != self._INDEX:
            return read_to < self._size
        return index > read_to and not self._read(read_to, 2).startswith(b"N")  # every start code begins so

    def _next_header(self, position: int) -> int:
        return self._size

    def _header_of(self, position: int, size: int) -> None:
        return None


class _Ivf(Framing):
    def _next_header(self, position: int) -> int | None:
        header = self._read(position)
        if header.startswith(b"DKIF"):
            return position + int.from_bytes(header[6:8], "little")
        size = int.from_bytes(header[:4], "little")
        return position + 12 + size if any(header[:12]) else None

    def _header_of(self, position: int, size: int) -> int:
        return position


class _Y4m(Framing):
    """The demuxer stops at a broken header, and drops half a frame at the end."""

    def breaks_in_rest(self, read_to: int) -> bool:
        return 0 < read_to < self._size

    def _next_header(self, position: int) -> int:
        return self._size

    def _header_of(self, position: int, size: int) -> None:
        return None


_FRAMINGS: dict[str, type[Framing]] = {
    "avi": _Avi,
    "flv": _Flv,
    "ivf": _Ivf,
    "matroska,webm": _Matroska,
    "mov,mp4,m4a,3gp,3g2,mj2": _Mp4,
    "mpegts": _TransportStream,
    "nut": _Nut,
    "yuv4mpegpipe": _Y4m,
}


def open_framing(path: str, format_name: str) -> Framing | None:
    """None for a format whose framing is not known here."""
    kind = _FRAMINGS.get(format_name)
    return kind(open(path, "rb")) if kind else None  # noqa: SIM115
