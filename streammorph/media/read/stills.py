"""Tells the stills of a motion photo, or a track of thumbnails, from the clip beside them."""

import contextlib
from collections import Counter
from collections.abc import Callable, Sequence

import av
from av.container import InputContainer
from av.stream import Disposition

from ..timeline import demuxed

MAX_STILLS = 4
"""Phones store a few full-size pictures to choose from."""
MAX_PACKETS = 2000


def without_stills(
    videos: Sequence[av.VideoStream], reopen: Callable[[], InputContainer] | None
) -> list[av.VideoStream]:
    """The streams that are clips, or all if none is. `reopen` gives a second container, in which frames are counted."""
    if len(videos) == 1:
        return list(videos)
    counts = {video.index: video.frames for video in videos if video.frames}
    if len(counts) < len(videos) and reopen:
        counts = _count(reopen, [video.index for video in videos]) | counts
    most = max(counts.values(), default=0)

    def is_still(video: av.VideoStream) -> bool:
        is_marked = video.disposition & (Disposition.still_image | Disposition.timed_thumbnails)
        return bool(is_marked) or 0 < counts.get(video.index, 0) <= min(MAX_STILLS, most / 2)

    return [video for video in videos if not is_still(video)] or list(videos)


def _count(reopen: Callable[[], InputContainer], indices: list[int]) -> dict[int, int]:
    """Only as far as it takes to see that all are clips."""
    counts: Counter[int] = Counter()
    with contextlib.suppress(av.FFmpegError, IndexError), reopen() as container:
        for packet in demuxed(container, *(container.streams[index] for index in indices)):
            counts[packet.stream_index] += bool(packet.size)
            if all(counts[index] > MAX_STILLS for index in indices) or counts.total() > MAX_PACKETS:
                break
    return dict(counts)
