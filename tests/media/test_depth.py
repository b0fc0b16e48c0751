"""`--depth`, from file to file."""

import os

import av
import numpy as np
import pytest
from PIL import Image, ImageCms

import streammorph as sm
from streammorph.media.fields import BOTTOM_FIRST, field_order
from streammorph.media.pixels import COLOUR_TAGS
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def frame_of(pix_fmt, *planes, size=(64, 48), **tags):
    frame = av.VideoFrame(*size, pix_fmt)
    for plane, samples in zip(clips.samples_of(frame), planes, strict=True):
        plane[...] = samples
    for tag, value in tags.items():
        setattr(frame, tag, value)
    return frame


def levels_of(frame):
    return [plane.mean() for plane in clips.samples_of(frame)]


@pytest.mark.denoises
@pytest.mark.parametrize("depth", [10, 16])
def test_a_noisy_gradient_comes_out_between_the_levels_of_eight_bits(rng, depth):
    truth = np.linspace(30, 33, 192)
    noisy = (np.rint(rng.normal(truth, 2, (96, 192))) for _ in range(12))
    clips.write("in.mkv", [frame_of("yuv420p", luma, 128, 128, size=(192, 96)) for luma in noisy])
    sm.run("in.mkv", "out.y4m", depth=depth)
    luma = clips.samples_of(clips.read("out.y4m").frames[-1])[0] / 2 ** (depth - 8)
    assert np.sqrt(np.mean((luma - truth) ** 2)) < 0.2  # rounding alone would leave 0.29


@pytest.mark.parametrize(
    ("pix_fmt", "depth", "target", "codec", "becomes"),
    [
        ("yuv420p", 10, "out.mp4", None, "yuv420p10le"),
        ("yuv420p", 12, "out.mkv", "hevc", "yuv420p12le"),
        ("yuv420p", 12, "out.y4m", None, "yuv420p12le"),
        ("yuv420p", 10, "out.nut", "rawvideo", "yuv420p10le"),
        ("yuv420p", 10, "out%d.png", None, "rgb48be"),
        ("yuv411p", 10, "out.nut", None, "yuv422p10le"),
        ("yuv410p", 16, "out.nut", None, "yuv420p16le"),
        ("yuv440p", 16, "out.nut", None, "yuv444p16le"),
        ("yuva420p", 12, "out.nut", None, "yuva420p16le"),
        ("yuva420p", 12, "out.mkv", "hevc", "yuv420p12le"),
        ("yuv422p", 8, "out.mov", "prores", "yuv422p10le"),
        ("gray", 10, "out.nut", None, "gray10le"),
        ("gray", 16, "out%d.pgm", None, "gray16le"),
        ("bgra", 12, "out.nut", None, "gbrap12le"),
        ("yuv420p16le", 10, "out.mp4", None, "yuv420p10le"),
        ("yuv420p10le", 8, "out.y4m", None, "yuv420p"),
        ("yuv420p10le", 8, "out%d.jpg", None, "yuvj420p"),
        ("gbrp16le", 8, "out%d.tif", None, "rgb24"),
        ("gbrp16le", 8, "out%d.jpg", None, "yuvj444p"),
    ],
)
def test_the_depth_is_written_and_no_loss_of_it_is_claimed(warnings, pix_fmt, depth, target, codec, becomes):
    source = clips.read(clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt)))
    sm.run("in.mkv", target, "copy", codec=codec, depth=depth)
    result = clips.read(target.replace("%d", "2"))
    assert result.frames[0].format.name == becomes
    assert clips.distance(result.images[-1], source.images[-1]) < 3
    assert len(warnings()) == (target == "out%d.jpg" and pix_fmt == "gbrp16le")  # of RGB that becomes YUV


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuva444p", "gray", "bgra"])
@pytest.mark.parametrize("depth", [10, 16])
def test_there_and_back_is_bit_exact(copy, pix_fmt, depth):
    source = clips.read(clips.write("in.mkv", clips.random_frames(pix_fmt)))
    assert copy("in.mkv", "deep.nut", depth=depth).frames[0].format.components[0].bits == depth
    assert copy("deep.nut", "back.nut", depth=8).samples == source.samples


def test_white_stays_white_in_every_range_and_model(copy):
    clips.write("limited.mkv", [frame_of("yuv420p", 235, 128, 128)])
    clips.write("full.avi", [frame_of("yuvj420p", 255, 128, 128)], "mjpeg")
    clips.write("grey.mkv", [frame_of("gray", 235, color_range=1)])
    Image.new("RGB", (64, 48), "white").save("rgb.png")
    full = copy("full.avi", codec="ffv1", depth=10).frames[0]
    assert (levels_of(full), full.color_range) == ([1023, 512, 512], 2)
    assert levels_of(copy("grey.mkv", codec="ffv1", depth=10).frames[0]) == [940]
    for source in ("limited.mkv", "full.avi", "rgb.png"):
        assert levels_of(copy(source, "out.png", depth=10).frames[0]) == [65535]
    for source in ("limited.mkv", "rgb.png"):
        assert levels_of(copy(source, "out.mp4", depth=10, crf=0).frames[0]) == [940, 512, 512]


@pytest.mark.parametrize("height", [48, 720])
def test_rgb_gets_the_colours_and_tags_that_it_gets_at_eight_bits(copy, height):
    Image.new("RGB", (16, height), (40, 200, 60)).save("in.png")
    plain, deep = (copy("in.png", "out.mp4", depth=depth, crf=1).frames[0] for depth in (None, 10))
    assert (deep.colorspace, deep.color_range) == (plain.colorspace, plain.color_range)
    assert np.divide(levels_of(deep), 4) == pytest.approx(levels_of(plain), abs=0.7)
    assert copy("out.mp4", "back.png").images[0, 8, 8] == pytest.approx([40, 200, 60], abs=1)


def test_a_lesser_depth_keeps_the_level_and_stands_still(copy):
    clips.write("in.mkv", [frame_of("yuv420p10le", 401, 512, 514) for _ in range(2)])
    result = copy("in.mkv", codec="ffv1", depth=8)
    assert levels_of(result.frames[0]) == [100.25, 128, pytest.approx(128.5)]
    assert result.samples[0] == result.samples[1]


@pytest.mark.parametrize(("pix_fmt", "depth"), [("yuv420p", 10), ("yuv420p10le", 8)])
def test_tags_fields_and_side_data_are_kept(copy, pix_fmt, depth):
    tags = dict(zip(COLOUR_TAGS, (9, 2, 9, 16), strict=True))
    options = {"x264-params": "bff=1:cll=1000,400:chromaloc=2"}
    frames = clips.filtered(clips.scenes(2, pix_fmt=pix_fmt, **tags), "setfield", "bff")
    source = clips.read(clips.write("in.mp4", frames, "libx264", options=options)).frames[0]
    result = copy("in.mp4", "out.mp4", depth=depth, codec="h264").frames[0]
    assert {tag: getattr(result, tag) for tag in tags} == tags
    assert getattr(result, "chroma_location", None) == getattr(source, "chroma_location", None)
    assert (result.format.components[0].bits, field_order(result)) == (depth, BOTTOM_FIRST)
    assert bytes(result.side_data["CONTENT_LIGHT_LEVEL"]) == bytes(source.side_data["CONTENT_LIGHT_LEVEL"])


def test_a_photograph_keeps_its_colour_profile():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(clips.scene(0)).save("in.png", icc_profile=profile)
    sm.run("in.png", ["out.png", "out.mp4"], "copy", depth=10)
    with Image.open("out.png") as result:
        assert result.info["icc_profile"] == profile


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "bgr0"])
def test_scores_do_not_depend_on_the_depth(pix_fmt):
    clip = clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt))
    for options in ({}, {"reference": clip}):
        plain, deep = (
            sm.run(clip, "null", "erosion", add_noise="gaussian", depth=depth, **options) for depth in (8, 16)
        )
        assert deep.psnr == pytest.approx(plain.psnr, abs=0.05)


def test_a_deep_reference_counts_in_full():
    clips.write("in.mkv", [frame_of("gray", 100)])
    clips.write("clean.mkv", [frame_of("gray16le", 100 * 257 + 64)])
    report = sm.run("in.mkv", "null", "copy", reference="clean.mkv", depth=16)
    assert report.psnr.after == pytest.approx(20 * np.log10(65535 / 64), abs=0.01)


def test_a_live_recording_with_an_overlay():
    clips.write("in.mkv", clips.scenes(4, (320, 240)))
    sm.run("in.mkv", "out.mkv", "copy", live=True, overlay=True, depth=10)
    result = clips.read("out.mkv")
    assert result.frames[0].format.name == "yuv420p10le"
    assert 0.5 < clips.distance(result.images[0], clips.read("in.mkv").images[0]) < 60


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o out.mp4 --depth 9", "8, 10, 12, 16"),
        ("-o out.mp4 --depth 12", "holds 10 bits a sample, not 12; use --codec libx265"),
        ("-o out.mp4 --depth 16", "write .mkv with --codec ffv1"),
        ("-o out.mkv --depth 16", "use --codec ffv1"),
        ("-o out.gif --depth 10", "holds 8 bits"),
        ("-o out.jpg --depth 10", "write .png or .tif"),
        ("-o out.mp4 --depth 10 --encoder-option pix_fmt=yuv420p", "has 8 bits, not 10"),
    ],
)
def test_a_depth_that_cannot_be_had_is_refused_before_the_input_is_opened(command, words, message):
    status, said = command("absent.mkv", *words.split())
    said = said.replace("'", "")  # some versions of argparse quote the choices
    assert (status, said.count("\n"), os.listdir()) == (2, 1, []) and message in said


@pytest.mark.parametrize("depth", [0, 9, True, "deep"])
def test_a_bad_depth_is_refused(depth):
    with pytest.raises(sm.UsageError, match="depth must be 8, 10, 12 or 16"):
        sm.run("absent.mkv", "null", depth=depth)
