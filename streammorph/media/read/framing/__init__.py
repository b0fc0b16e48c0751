"""Follows the headers that divide a file into elements, alongside the demuxer.

A demuxer that meets a broken header skips ahead or stops, and raises no error. The timestamps then look like those of a
variable rate or of a shorter video, so only the headers can tell.
"""

from .base import Framing
from .chunked import Avi, Flv, Gif, Ivf, Mxf, Nut, Ogg, Y4m
from .fixed import Asf, TransportStream
from .matroska import Matroska
from .mp4 import Mp4

_FRAMINGS: dict[str, type[Framing]] = {
    "asf": Asf,
    "avi": Avi,
    "flv": Flv,
    "gif": Gif,
    "ivf": Ivf,
    "matroska,webm": Matroska,
    "mov,mp4,m4a,3gp,3g2,mj2": Mp4,
    "mpegts": TransportStream,
    "mxf": Mxf,
    "nut": Nut,
    "ogg": Ogg,
    "yuv4mpegpipe": Y4m,
}


def open_framing(path: str, format_name: str) -> Framing | None:
    """None for a format whose framing is not known here."""
    kind = _FRAMINGS.get(format_name)
    return kind(open(path, "rb")) if kind else None
