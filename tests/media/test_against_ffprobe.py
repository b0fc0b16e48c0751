"""Whatever `ffprobe` sees in an input, it sees in the output too, unless the run has warned of it."""

import contextlib
import functools
import json
import re
import shutil
import subprocess
from fractions import Fraction

import pytest

import streammorph as sm
from streammorph.media.side_data import side_data_of
from tests import clips, hard_clips

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffprobe"),
]

INPUTS = ("time_lapse", "motion_photo", "sphere", "cropped", "captions", "hdr10", "late_interlacing")
INPUTS += ("timecode", "telemetry", "grainy")
OUTPUTS = [(extension, None) for extension in (".mp4", ".mkv", ".webm", ".nut", ".ts")]
OUTPUTS += [(".mp4", "hevc"), (".mp4", "av1"), (".mkv", "ffv1"), (".mov", "prores")]
TAGS = ("width", "height", "pix_fmt", "color_range", "color_space", "color_primaries", "color_transfer")
OF_THE_ENCODER = re.compile("CPB|AVPanScan|GOP timecode|Unregistered", re.IGNORECASE)
# A warning excuses a difference only if it names it. Any other kind of side data has to be named as ffprobe names it.
WORDS = {
    **dict.fromkeys(TAGS[3:], "colour tags"),
    "pix_fmt": "becomes",
    "fields": "interlaced",
    "timecode": "time code",
    "tracks": "track",
    "Spherical Mapping": "spherical",
    "Stereo 3D": "stereo",
    "Frame Cropping": "crop",
    "ATSC A53 Part 4 Closed Captions": "captions",
    "Mastering display metadata": "mastering display",
    "Content light level metadata": "content light",
}
# What must not even need a warning, and where.
KEPT = {
    "Spherical Mapping": lambda extension, codec: extension in (".mp4", ".mkv", ".webm"),
    "Stereo 3D": lambda extension, codec: extension in (".mp4", ".mkv", ".webm", ".ts"),
    "ATSC A53 Part 4 Closed Captions": lambda extension, codec: codec in ("h264", "hevc"),
    "Mastering display metadata": lambda extension, codec: extension != ".nut",
    "Content light level metadata": lambda extension, codec: extension != ".nut",
    "fields": lambda extension, codec: codec == "ffv1",
    "timecode": lambda extension, codec: extension != ".ts",
}


def _plain(value):
    """Containers store the same number with different denominators."""
    return pytest.approx(float(Fraction(value)), rel=1e-3, abs=1e-4) if re.fullmatch(r"\d+/\d+", str(value)) else value


def probe(path):
    words = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_frames", "-show_format", path]
    found = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
    video, *others = found["streams"]
    frames = [frame for frame in found["frames"] if frame.get("stream_index") == 0]
    facts = {tag: (frames[0] | video).get(tag) for tag in TAGS}
    facts["color_range"] = facts["color_range"] == "pc"
    times = [float(frame["best_effort_timestamp_time"]) for frame in frames]
    facts["times"] = [round(time - times[0], 3) for time in times]
    facts["fields"] = [frame["interlaced_frame"] and 1 + frame["top_field_first"] for frame in frames]
    facts["tracks"] = [other["codec_type"] for other in others if other["codec_tag_string"] != "tmcd"]
    tags = {key.lower(): value for holder in (found["format"], video) for key, value in holder.get("tags", {}).items()}
    facts["timecode"] = tags.get("timecode")
    for holder in (*frames, video):
        for entry in holder.get("side_data_list", ()):
            if not OF_THE_ENCODER.search(kind := entry.pop("side_data_type", "unknown")):
                facts[kind] = facts.get(kind, {}) | entry
    return {key: value for key, value in facts.items() if value not in (None, "unknown")}, video["codec_name"]


def is_same(old, new):
    if new == {}:
        return True  # of a frame's stereo layout, ffprobe 5 gives only the name
    if isinstance(old, dict) and new is not None:
        return all(
            key in new and _plain(value) == getattr(_plain(new[key]), "expected", new[key])
            for key, value in old.items()
        )
    return old == new


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @functools.cache
    def make(name):
        with contextlib.chdir(folder := tmp_path_factory.mktemp(name)):
            path = folder / getattr(hard_clips, name)()
        return path, probe(path)[0]

    return make


@pytest.mark.parametrize(("extension", "codec"), OUTPUTS)
@pytest.mark.parametrize("name", INPUTS)
def test_nothing_changes_without_a_warning(made, warnings, name, extension, codec):
    source, before = made(name)
    sm.run(source, f"out{extension}", "copy", codec=codec)
    (after, codec), warned = probe(f"out{extension}"), " ".join(warnings()).lower()
    changed = {key: (value, after.get(key)) for key, value in before.items() if not is_same(value, after.get(key))}
    if extension == ".ts" and name == "hdr10":  # ffprobe 5 does not read light levels from H.264
        assert {"MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"} <= side_data_of(
            clips.read("out.ts").frames[0]
        ).keys()
        changed = {key: change for key, change in changed.items() if not key.endswith(" metadata")}
    if codec == "prores" and "pix_fmt" in changed:
        del changed["pix_fmt"]  # ProRes has only richer formats
    assert {key: change for key, change in changed.items() if WORDS.get(key, key).lower() not in warned} == {}
    assert [key for key in changed if key in KEPT and KEPT[key](extension, codec)] == []
