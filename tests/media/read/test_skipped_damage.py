"""Damage that the demuxer skips without an error. benchmarks/damaged_files.py tries many more files."""

import os
import re
import sys
import threading
from pathlib import Path

import av
import numpy as np
import pytest

import streammorph as sm
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")
COUNT = 60
FRAGMENTS = {"movflags": "+frag_keyframe+empty_moov"}
CLIPS = [
    ("in.mkv", "libx264", None),
    ("in.webm", "libvpx", None),
    ("in.flv", "libx264", None),
    ("in.avi", "mpeg4", None),
    ("in.ts", "libx264", None),
]
OTHER_CLIPS = [("in.mp4", "libx264", FRAGMENTS), ("in.nut", "mpeg4", None), ("in.ogg", "libvpx", None)]


def write(name, codec, muxing=None, **others):
    frames = clips.random_frames("yuv420p", COUNT, (32, 32))
    return Path(clips.write(name, frames, codec, options={"g": "10", "bf": "0"}, muxing=muxing, **others))


def positions_in(path, kind="video"):
    with av.open(path) as container:
        return [packet.pos for packet in container.demux(**{kind: 0}) if packet.size]


def zero(path, start, end):
    content = bytearray(path.read_bytes())
    content[start:end] = bytes(end - start)
    path.write_bytes(content)


def zero_frames(path, first, last):
    """From just before the header of one frame to just before that of another."""
    positions = positions_in(path)
    header = 0 if path.suffix in (".flv", ".ts") else 8 if path.suffix == ".avi" else 3
    zero(path, positions[first] - header, positions[last] - header)


@pytest.mark.parametrize(("name", "codec", "muxing"), CLIPS)
def test_skipped_frames_are_reported_with_their_place(copy, warnings, name, codec, muxing):
    zero_frames(write(name, codec, muxing), 20, 30)
    result = copy(name)
    assert len(result.frames) < COUNT
    assert result.times[-1] == pytest.approx((COUNT - 1) / 25)
    (line,) = warnings()
    start, end = map(float, re.search(r"is damaged from ([\d.]+) s to ([\d.]+) s", line).groups())
    assert 0.6 <= start <= 0.8 and 1.2 <= end <= 1.7
    assert f"{len(result.frames)} frames could be read, with about {COUNT - len(result.frames)} missing" in line


@pytest.mark.parametrize(("name", "codec", "muxing"), CLIPS + OTHER_CLIPS)
def test_a_cut_that_costs_only_the_last_frames_is_reported(copy, warnings, name, codec, muxing):
    path = write(name, codec, muxing)
    os.truncate(path, positions_in(path)[-1] + 2)
    assert len(copy(name).frames) < COUNT
    assert "cut off" in warnings()[0]


@pytest.mark.parametrize(
    ("name", "codec"), [("in.nut", "mpeg4"), ("in.ogg", "libvpx"), ("in.m2ts", "libx264"), ("in.asf", "wmv2")]
)
def test_a_zeroed_stretch_is_reported_in_other_containers(copy, warnings, name, codec):
    path = write(name, codec)
    middle = path.stat().st_size // 2
    zero(path, middle, middle + 4096)
    assert len(copy(name).frames) < COUNT
    assert "damaged" in warnings()[0]


def test_a_broken_fragment_is_reported(copy, warnings):
    path = write("in.mp4", "libx264", FRAGMENTS)
    fragment = [match.start() - 4 for match in re.finditer(b"moof", path.read_bytes())][3]
    zero(path, fragment, fragment + 64)
    count = len(copy(path).frames)
    assert count < COUNT
    assert f"damaged at {count / 25:.2f} s, with no frame after that" in warnings()[0]


def test_a_cut_in_the_header_of_a_fragment_costs_none_of_those_before(copy, warnings):
    path = write("in.mp4", "mpeg4", {"movflags": "+empty_moov", "frag_duration": "400000"})
    os.truncate(path, [match.end() for match in re.finditer(b"trun", path.read_bytes())][3] + 20)
    assert len(copy(path).frames) == 30
    assert "cut off at 1.20 s" in warnings()[0]


def test_a_stream_that_damage_makes_up_is_no_error(copy):
    path = write("in.flv", "libx264", audio="aac", times=range(0, 5 * COUNT, 5))
    tag = positions_in(path, "audio")[-5]
    zero(path, tag + 11, tag + 13)  # it now names another codec, which FFmpeg takes for a new stream
    assert len(copy(path).frames) == COUNT


@pytest.mark.parametrize("audio", ["pcm_s16le", "aac"])
def test_what_follows_a_loss_in_avi_keeps_its_time(copy, audio):
    path = write("in.avi", "mpeg4", audio=audio)
    copy(path, "whole.mkv")
    zero_frames(path, 20, 30)
    assert copy(path).times[-1] == clips.read("whole.mkv").times[-1]
    assert clips.packets_of("out.mkv", "audio")[-1] == clips.packets_of("whole.mkv", "audio")[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_skipped_frames_in_a_pipe_are_reported(copy, warnings):
    path = write("in.mkv", "libx264")
    zero_frames(path, 20, 30)
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=(path.read_bytes(),))
    writer.start()
    copy("pipe")
    writer.join()
    assert "is damaged from" in warnings()[0]


def test_damage_after_a_seek_is_reported(warnings):
    zero_frames(write("in.mkv", "libx264"), 44, 47)
    sm.run("in.mkv", "null", "copy", start=1.6)
    assert "is damaged from" in warnings()[0]


@pytest.mark.parametrize(("name", "codec", "muxing"), CLIPS + OTHER_CLIPS)
@pytest.mark.parametrize("steps", [(1, 1, 1, 1, 7, 1, 30), (75,)], ids=["variable", "time lapse"])
def test_pauses_in_a_whole_file_are_no_damage(warnings, name, codec, muxing, steps):
    times = np.cumsum([0, *np.resize(steps, COUNT - 1)]).tolist()
    assert sm.run(write(name, codec, muxing, times=times), "null", "copy").frames_out == COUNT
    sm.run(name, "null", "copy", start=5)
    assert warnings() == []


@pytest.mark.parametrize("name", ["in.mkv", "in.avi", "in.mp4"])
def test_a_trailer_after_the_video_is_no_damage(warnings, name):
    path = write(name, "mpeg4")
    path.write_bytes(path.read_bytes() + bytes(100) + b"a maker's notes")
    assert sm.run(path, "null", "copy").frames_out == COUNT
    assert warnings() == []
