"""What streams and frames carry beside their pixels, under the names of FFmpeg's frame side data.

PyAV 18 frees the name of a PNG's colour profile twice, and crashes, once `frame.side_data` has been read.
So it is read only here, and never from a frame with such a profile.
"""

import re
import struct
import threading
from collections.abc import Iterator

import av
import av.logging

from .graphs import filtered, passes
from .pixels import traits

CROP = "FRAME_CROPPING"
CROP_EDGES = struct.Struct("<4I")
"""Top, bottom, left and right."""

# These say how the input was coded, or have a way of their own to the output.
_NOT_CONTENT = ("DISPLAYMATRIX", "GOP_TIMECODE", "CPB_PROPERTIES", "PALETTE")
# The notes that x264, x265, VideoToolbox and FFmpeg's hardware encoders leave about themselves begin so.
_ENCODER_NOTES = tuple(
    map(bytes.fromhex, ("dc45e9bde6d948b7", "2ca2de09b51747db", "47564adc5c4c433f", "59948b2811ec45af"))
)
_NAMES = {
    "STEREO_3D": "STEREO3D",
    "DISPLAY_MATRIX": "DISPLAYMATRIX",
    "3D_REFERENCE_DISPLAYS": "THREE_D_REFERENCE_DISPLAYS",
}
# PyAV 18 has no names for these.
_NAMES |= {
    "UNKNOWN_28": "LCEVC",
    "UNKNOWN_29": "VIEW_ID",
    "UNKNOWN_30": "THREE_D_REFERENCE_DISPLAYS",
    "UNKNOWN_31": "EXIF",
}
_log_level = threading.Lock()


def side_data_of(video: av.VideoFrame) -> dict[str, bytes]:
    """All but the colour profile, by name."""
    return dict(_entries(filtered(video, ("sidedata", "mode=delete:type=ICC_PROFILE"))))


def carried_by(video: av.VideoFrame) -> list[tuple[str, bytes]]:
    """All that an output should have too. Quick enough for every frame, but only for one in its input's colour model.

    A PNG is never YUV. The profile of any other frame is listed without its bytes.
    """
    if traits(video.format.name)[0] != "yuv" and passes(video, ("sidedata", "mode=select:type=ICC_PROFILE")):
        entries = [("ICC_PROFILE", b""), *side_data_of(video).items()]
    else:
        entries = list(_entries(video))
    return [(kind, data) for kind, data in entries if _is_content(kind, data, video.width)]


def carried_by_stream(stream: av.VideoStream) -> dict[str, bytes]:
    """What the container says of a whole stream. Under PyAV 18, only what its decoder does not put on the frames."""
    stored = getattr(stream.codec_context, "coded_side_data", None)
    if stored is None:
        return _crop_from_log(stream)
    named = {_NAMES.get(kind.upper(), kind.upper()): data for kind, data in stored.items()}
    return {kind: data for kind, data in named.items() if kind not in _NOT_CONTENT}


def _entries(video: av.VideoFrame) -> Iterator[tuple[str, bytes]]:
    for entry in video.side_data[:]:  # type: ignore[index]
        yield _NAMES.get(entry.type.name, entry.type.name), bytes(entry)


def _is_content(kind: str, data: bytes, width: int) -> bool:
    if kind == "SEI_UNREGISTERED":
        return not data.startswith(_ENCODER_NOTES)
    if kind == "PANSCAN":  # every MPEG-2 frame has one, most often of the whole picture
        _, sixteenths, _, *offsets = struct.unpack_from("3i6h", data)
        return 0 < sixteenths < 16 * width or any(offsets)
    return kind not in _NOT_CONTENT


def _crop_from_log(stream: av.VideoStream) -> dict[str, bytes]:
    """PyAV 18 shows a stream's side data only in FFmpeg's description of the file, which goes through the log."""
    if not {"mov", "matroska"} & set(stream.container.format.name.split(",")):
        return {}
    with _log_level, av.logging.Capture(local=False):
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            description = stream.container.dumps_format()  # type: ignore[attr-defined]
        finally:
            av.logging.set_level(level)
    section = re.search(rf"^  Stream #0:{stream.index}\b.*\n((?:    .*\n)*)", description, re.MULTILINE)
    edges = section and re.search(
        r"^ +Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)$", section[1], re.MULTILINE | re.IGNORECASE
    )
    return {CROP: CROP_EDGES.pack(*map(int, edges.group(3, 4, 1, 2)))} if edges else {}
