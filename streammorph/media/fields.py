"""Interlacing, of which PyAV shows only a part."""

import av

from .graphs import filtered, passes

# FFmpeg's field orders. Its own tools take the last two for top first and bottom first as well.
PROGRESSIVE, TOP_FIRST, BOTTOM_FIRST, TOP_SWAPPED, BOTTOM_SWAPPED = 1, 2, 3, 4, 5


def field_order(video: av.VideoFrame) -> int:
    if not video.interlaced_frame:
        return PROGRESSIVE
    return TOP_FIRST if passes(video, ("select", "expr=eq(interlace_type,TOPFIRST)")) else BOTTOM_FIRST


class FieldMarker:
    """Marks frames as interlaced where only the container says so, as with HuffYUV and other plain codecs."""

    def __init__(self, stream: av.VideoStream) -> None:
        context = stream.codec_context
        self._order = context.field_order if context.codec.intra_only else PROGRESSIVE

    def apply(self, video: av.VideoFrame) -> av.VideoFrame:
        if self._order <= PROGRESSIVE or video.interlaced_frame:
            return video
        mode = "tff" if self._order in (TOP_FIRST, TOP_SWAPPED) else "bff"
        return filtered(video, ("setfield", mode))
