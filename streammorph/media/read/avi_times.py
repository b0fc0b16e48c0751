"""AVI has no timestamps. FFmpeg counts the chunks that it reads, so all that follows a lost one would come early."""

from bisect import bisect_left

import av

from ..timeline import shift_packet, time_base_of

_CHUNK_HEADER_BYTES = 8


class AviTimes:
    """Takes the packets' times from the file's index."""

    def __init__(self) -> None:
        self._delays: dict[int, int] = {}
        """For each stream, in its ticks. It also holds for packets that the index does not list."""

    def restore(self, packet: av.Packet) -> None:
        listed = _listed_time(packet)
        if listed is not None and packet.dts is not None and listed >= packet.dts:
            self._delays[packet.stream_index] = listed - packet.dts
        shift_packet(packet, self._delays.get(packet.stream_index, 0))


def _listed_time(packet: av.Packet) -> int | None:
    entries = packet.stream.index_entries
    if packet.pos is None or len(entries) < 2:
        return None
    chunk = packet.pos - _CHUNK_HEADER_BYTES
    index = bisect_left(entries, chunk, key=lambda entry: entry.pos)
    if index == len(entries) or entries[index].pos != chunk:
        return None
    counts_bytes = packet.stream.type == "audio" and entries[1].timestamp - entries[0].timestamp == entries[0].size
    if not counts_bytes:
        return entries[index].timestamp
    bit_rate = packet.stream.codec_context.bit_rate if packet.stream.codec_context else None
    bytes_per_tick = round((bit_rate or 0) * time_base_of(packet) / 8)
    return entries[index].timestamp // bytes_per_tick if bytes_per_tick else None
