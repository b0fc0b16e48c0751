"""Interlacing, of which PyAV shows only a part."""

import av

from .graphs import filtered, passes

# FFmpeg's field orders. Its own tools take the last two for top first and bottom first as well.
PROGRESSIVE, TOP_FIRST, BOTTOM_FIRST, TOP_SWAPPED, BOTTOM_SWAPPED = 1, 2, 3, 4, 5
_WITHOUT_FIELDS = ("vp8", "vp9", "av1", "hevc")


def field_order(video: av.VideoFrame) -> int:
    if not video.interlaced_frame:
        return PROGRESSIVE
    return TOP_FIRST if passes(video, ("select", "expr=eq(interlace_type,TOPFIRST)")) else BOTTOM_FIRST


class FieldMarker:
    """Marks frames as interlaced where only the container says so, as with HuffYUV and other plain codecs."""

    def __init__(self, stream: av.VideoStream) -> None:
        context, codec = stream.codec_context, stream.codec_context.codec
        self._order = (
            context.field_order if codec.intra_only or codec.canonical_name in _WITHOUT_FIELDS else PROGRESSIVE
        )
        self._is_png = codec.canonical_name in ("png", "apng")

    def apply(self, video: av.VideoFrame) -> av.VideoFrame:
        if self._is_png and video.interlaced_frame:
            video = filtered(video, ("setfield", "prog"))  # Adam7 is an order of loading, and has no fields
        if self._order <= PROGRESSIVE or video.interlaced_frame:
            return video
        mode = "tff" if self._order in (TOP_FIRST, TOP_SWAPPED) else "bff"
        return filtered(video, ("setfield", mode))
