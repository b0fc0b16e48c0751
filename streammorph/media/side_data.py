"""What frames carry beside their pixels.

PyAV 18 frees the name of a PNG's colour profile twice, and crashes, once `frame.side_data` has been read.
So it is read only here, and never from a frame with such a profile.
"""

import av

from .graphs import filtered, passes
from .pixels import traits

_KEPT = ("A53_CC", "ICC_PROFILE", "EXIF", "MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "DYNAMIC_HDR_PLUS")


def side_data_of(video: av.VideoFrame) -> dict[str, bytes]:
    """All but the colour profile, by name."""
    bare = filtered(video, ("sidedata", "mode=delete:type=ICC_PROFILE"))
    return {kind.name: bytes(entry) for kind, entry in bare.side_data.items()}


def has_side_data_to_keep(video: av.VideoFrame) -> bool:
    """Quick enough for every frame. A PNG is never YUV."""
    if traits(video.format.name)[0] != "yuv" and passes(video, ("sidedata", "mode=select:type=ICC_PROFILE")):
        return True
    return any(kind.name in _KEPT for kind in video.side_data)
