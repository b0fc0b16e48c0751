"""Without --codec, an MP4 file is one that phones, browsers and televisions play."""

import logging

import av
import numpy as np
import pytest

import streammorph as sm
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def coding_of(path):
    with av.open(path) as container:
        context = container.streams.video[0].codec_context
        return context.codec_tag, context.profile, context.pix_fmt


@pytest.mark.parametrize(
    ("pix_fmt", "keeper"),
    [("yuv422p", "--codec h264"), ("yuv444p", "--codec h264"), ("gray", "--codec h264"), ("yuv411p", "--codec ffv1")],
)
def test_eight_bits_become_h264_in_420(copy, warnings, pix_fmt, keeper):
    source = clips.read(clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt)))
    assert clips.distance(copy("in.mkv", "out.mp4").images, source.images) < 3
    assert coding_of("out.mp4") == ("avc1", "High", "yuv420p")
    (line,) = warnings()
    assert f"{pix_fmt} becomes yuv420p" in line and keeper in line


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv422p10le", "yuv444p12le", "gray16le", "gbrp16le"])
def test_more_bits_become_hevc_main_10(copy, caplog, pix_fmt):
    caplog.set_level(logging.INFO, "streammorph")
    source = clips.read(clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt)))
    assert clips.distance(copy("in.mkv", "out.m4v").images, source.images) < 3
    assert coding_of("out.m4v") == ("hvc1", "Main 10", "yuv420p10le")
    (line,) = [message for message in caplog.messages if "televisions" in message]
    assert "HEVC" in line and "--codec" in line


@pytest.mark.parametrize(
    ("pix_fmt", "options", "encoder", "becomes"),
    [
        ("yuv420p", {"depth": 10}, "libx265", "yuv420p10le"),
        ("yuv422p10le", {"depth": 8}, "libx264", "yuv420p"),
        ("yuv422p10le", {"codec": "h264"}, "libx264", "yuv422p10le"),
        ("yuv422p10le", {"encoder_options": {"pix_fmt": "yuv444p"}}, "libx264", "yuv444p"),
    ],
)
def test_options_overrule_the_default(pix_fmt, options, encoder, becomes):
    report = sm.run(clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt)), "out.mp4", "copy", **options)
    assert (report.encoders, coding_of("out.mp4")[2]) == ([encoder], becomes)


@pytest.mark.parametrize(("levels", "expected"), [(1, 60), (2, 68)], ids=["limited", "full"])
def test_grey_keeps_its_brightness(copy, levels, expected):
    frame = av.VideoFrame.from_ndarray(np.full((16, 16), 60, np.uint8), "gray")
    frame.color_range = levels
    luma = clips.samples_of(copy(clips.write("in.mkv", [frame]), "out.mp4").frames[0])[0]
    assert luma[8, 8] == pytest.approx(expected, abs=1)


def test_segments_play_everywhere_too():
    sm.run(clips.write("in.mkv", clips.scenes(2, pix_fmt="yuv422p")), "out.mp4", "copy", segment=1)
    assert coding_of("out.mp4") == ("avc1", "High", "yuv420p")
