"""Formats whose packets all have one size."""

from typing import BinaryIO

import av

from .base import Framing


class TransportStream(Framing):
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


class Asf(Framing):
    _FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
    _PACKET_START = b"\x82\0\0"
    _DATA_HEADER_BYTES = 50
    _MOST_HEADER_BYTES = 1 << 24

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        data = int.from_bytes(self._read(16, 8), "little")
        properties = self._read(0, min(data, self._MOST_HEADER_BYTES)).partition(self._FILE_PROPERTIES)[2]
        self._packet_size = int.from_bytes(properties[76:80], "little")
        self._position = data + self._DATA_HEADER_BYTES
        # A broadcast states no length, and the format allows packets without the usual start.
        if self._read(self._position, 3) == self._PACKET_START:
            self._promised = data + int.from_bytes(self._read(data + 16, 8), "little")
        self._content_end = self._promised

    def _next_header(self, position: int) -> int | None:
        is_valid = self._packet_size and self._read(position, 3) == self._PACKET_START
        return position + self._packet_size if is_valid else None
