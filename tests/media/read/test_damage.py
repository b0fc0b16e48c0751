"""Inputs that are broken, or too large."""

import os
import resource
import struct
import sys
import zlib
from pathlib import Path

import av
import numpy as np
import pytest

import streammorph as sm
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def long_clip(name):
    codec, muxing = ("libx264", {"movflags": "+faststart"}) if name.endswith("mp4") else ("ffv1", None)
    return Path(clips.write(name, clips.random_frames("yuv420p", 40, (32, 32)), codec, muxing=muxing))


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.avi"])
def test_a_file_cut_off_in_its_frames_gives_what_is_there_and_says_how_much(copy, warnings, name):
    path = long_clip(name)
    whole = clips.read(path)
    os.truncate(path, path.stat().st_size * 3 // 5)
    result = copy(path, codec="ffv1")
    assert 18 <= len(result.frames) <= 26
    assert result.samples[:15] == whole.samples[:15]
    assert len(warnings()) == 1
    assert "cut off" in warnings()[0] and f"{len(result.frames)} frames could be read" in warnings()[0]


def test_a_file_cut_off_in_a_y4m_frame_says_so(copy, warnings):
    path = Path(clips.write("in.y4m", codec="rawvideo"))
    os.truncate(path, path.stat().st_size - 2000)
    assert len(copy(path).frames) == 5
    assert "5 frames could be read" in warnings()[0]


def test_damage_in_the_middle_costs_only_its_frames(copy, warnings):
    path = long_clip("in.mp4")
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 2500] = bytes(2500)
    path.write_bytes(content)
    result = copy(path)
    assert len(result.frames) >= 34
    assert result.times[-1] == 1.56
    assert "damaged" in warnings()[0]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (Path.touch, "is empty"),
        (Path.mkdir, "is a folder"),
        (lambda path: path.write_text("Dear diary,\n" * 99), "is not a video"),
        (lambda path: os.truncate(long_clip(path.name), 100), "cut off"),
        (lambda path: os.truncate(long_clip(path.name), 406), "cut off"),
    ],
    ids=["missing", "empty", "folder", "text", "cut early in the header", "cut late in the header"],
)
def test_what_is_not_video_fails_with_its_cause_and_leaves_no_output(command, make, cause):
    make(Path("in.mp4"))
    status, message = command("in.mp4", "-o", "out.mp4", "-f", "copy")
    assert (status, message.count("\n")) == (1, 1)
    assert cause in message
    assert set(os.listdir()) <= {"in.mp4"}


def test_a_text_file_is_not_video(command):
    Path("notes.txt").write_text("Dear diary,\n" * 999)
    assert command("notes.txt", "-o", "out.mp4", "-f", "copy")[0] == 1


def png_that_claims(width, height):
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", width, height, 16, 6, 0, 0, 0), b"IDAT" + zlib.compress(bytes(99))]
    body = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in [*chunks, b"IEND"])
    return b"\x89PNG\r\n\x1a\n" + body


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.parametrize(
    ("name", "content"),
    [("in.png", png_that_claims(16000, 16000)), ("in.y4m", b"YUV4MPEG2 W99000 H99000 F25:1 C444p16\nFRAME\n1234")],
    ids=["png", "y4m"],
)
def test_a_frame_past_the_limit_is_refused_before_its_memory_is_taken(start, name, content):
    Path(name).write_bytes(content)
    process = start(name, "-o", "out.mkv", "-f", "copy")
    resource.prlimit(process.pid, resource.RLIMIT_AS, (2 << 30, 2 << 30))
    message = process.communicate(timeout=120)[1].decode()
    assert (process.returncode, os.listdir()) == (1, [name])
    assert "past the limit" in message


@pytest.mark.parametrize("chain", ["erosion=radius=100000", "nl_means=search=999"])
def test_a_footprint_or_window_past_the_limit_is_refused_before_the_input_is_opened(command, chain):
    status, message = command("missing.mp4", "-o", "out.mp4", "-f", chain)
    assert status == 2
    assert " to " in message


def test_8k_works():
    image = np.zeros((4320, 7680), np.uint8)
    image[-1, -1] = 9
    clips.write("in.y4m", [av.VideoFrame.from_ndarray(image, "gray")], "rawvideo")
    sm.run("in.y4m", "out.y4m", "dilation")
    assert clips.samples_of(clips.read("out.y4m").frames[0])[0].sum() == 3 * 9
