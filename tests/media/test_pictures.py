"""Pixels come out as they went in: their depth, colour, shape and fields."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms, ImageOps

import streammorph as sm
from streammorph.media.fields import BOTTOM_FIRST, TOP_FIRST, field_order
from streammorph.media.pixels import convert
from streammorph.media.read.reader import FileSource
from streammorph.morphology.footprints import shape_mask
from tests import clips
from tests.morphology import reference

pytestmark = pytest.mark.usefixtures("in_empty_folder")
TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")


def tags_of(frame):
    return {tag: int(getattr(frame, tag)) for tag in TAGS}


@pytest.mark.parametrize(
    "pix_fmt",
    [
        *("yuv420p", "yuv422p", "yuv444p", "yuv411p", "yuv410p", "yuv420p10le", "yuv422p12le", "yuv444p16le"),
        *("gray", "gray10le", "gray16le", "ya8", "yuva420p", "yuva444p10le", "bgra", "gbrp10le", "gbrap16le"),
    ],
)
def test_copy_to_ffv1_is_bit_exact(copy, warnings, pix_fmt):
    source = clips.read(clips.write("in.mkv", clips.random_frames(pix_fmt)))
    result = copy("in.mkv", codec="ffv1")
    assert (result.frames[0].format.name, warnings()) == (pix_fmt, [])
    assert result.samples == source.samples


@pytest.mark.parametrize("pix_fmt", ["gray", "gray16be", "ya8", "rgb24", "rgba", "rgb48be", "rgba64be"])
def test_copy_of_a_png_is_bit_exact(copy, warnings, pix_fmt):
    clips.write("in.png", clips.random_frames(pix_fmt, 1), "png", muxing={"update": "1"})
    result = copy("in.png", "out.png")
    assert (result.frames[0].format.name, warnings()) == (pix_fmt, [])
    assert result.samples == clips.read("in.png").samples


@pytest.mark.parametrize(("pix_fmt", "codec"), [("rgb24", "png"), ("yuvj420p", "mjpeg"), ("yuyv422", "rawvideo")])
def test_formats_that_ffv1_stores_another_way_lose_nothing(copy, warnings, pix_fmt, codec):
    source = clips.read(clips.write("in.avi", clips.scenes(2, pix_fmt=pix_fmt), codec))
    result = copy("in.avi", codec="ffv1")
    for old, new in zip(source.frames, result.frames, strict=True):
        if pix_fmt == "yuvj420p":
            assert new.color_range == old.color_range
        else:
            new = new.reformat(format=pix_fmt)
        assert all(map(np.array_equal, clips.samples_of(new), clips.samples_of(old)))
    assert warnings() == []


def test_a_photograph_keeps_its_colour_profile_and_is_turned_upright():
    profile, tags = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    tags[ExifTags.Base.Orientation] = 6
    for source, target in (("in.png", "out.png"), ("in.png", "out.jpg"), ("in.jpg", "out.png"), ("in.jpg", "out.jpg")):
        Image.fromarray(clips.scene(0)).save(source, icc_profile=profile, exif=tags, quality=95)
        sm.run(source, [target, "out.mp4"], "copy", overwrite=True)
        with Image.open(target) as result:
            assert result.info["icc_profile"] == profile
            assert clips.distance(np.array(ImageOps.exif_transpose(result), int), np.rot90(clips.scene(0), -1)) < 4


def test_a_palette_keeps_its_colours(copy, rng):
    palette = np.column_stack([np.full(256, 255), rng.integers(256, size=(256, 3))]).astype(np.uint8)
    frames = [
        av.VideoFrame.from_ndarray((rng.integers(n, n + 50, (16, 20), np.uint8), palette), "pal8") for n in (0, 99)
    ]
    images = clips.read(clips.write("in.gif", frames, "gif")).images
    assert np.array_equal(copy("in.gif", codec="ffv1").images, images)
    assert np.abs(copy("in.gif", "out.gif").images - images).max() <= 1


@pytest.mark.parametrize(
    ("pix_fmt", "target", "becomes", "warns"),
    [
        ("yuv422p10le", "out.mov", "yuv422p10le", False),
        ("yuv444p", "out.webm", "yuv444p", False),
        ("yuv420p16le", "out.mp4", "yuv420p10le", True),
        ("bgr0", "out.mp4", "yuv420p", True),
        ("gbrp10le", "out.mp4", "yuv420p10le", True),
        ("yuv420p10le", "out.y4m", "yuv420p10le", False),
    ],
)
def test_a_format_is_kept_or_becomes_the_nearest_with_a_warning(copy, warnings, pix_fmt, target, becomes, warns):
    source = clips.read(clips.write("in.mkv", clips.scenes(2, pix_fmt=pix_fmt)))
    result = copy("in.mkv", target)
    assert (result.frames[0].format.name, len(warnings())) == (becomes, warns)
    assert clips.distance(result.images, source.images) < 3


def test_alpha_goes_through_webm_and_is_missed_in_mp4(copy, warnings):
    frames = list(clips.scenes(2, pix_fmt="yuva420p"))
    for frame in frames:
        clips.samples_of(frame)[3][:, :32] = 0
    copy(clips.write("in.mkv", frames), "out.webm")
    alpha = clips.samples_of(copy("out.webm", codec="ffv1").frames[1])[3]
    assert (alpha[:, :30].max(), alpha[:, 34:].min(), warnings()) == (
        pytest.approx(0, abs=3),
        pytest.approx(255, abs=3),
        [],
    )
    copy("in.mkv", "out.mp4")
    assert "cannot hold transparency" in warnings()[0]


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.webm"])
@pytest.mark.parametrize(
    ("pix_fmt", "tags"),
    [("yuv420p", (5, 2, 5, 6)), ("yuv420p", (1, 1, 1, 1)), ("yuv420p", (2, 1, 2, 2)), ("yuv420p10le", (9, 1, 9, 16))],
    ids=["full range", "bt709", "limited range", "bt2020 pq"],
)
def test_colour_tags_and_levels_are_kept(copy, pix_fmt, tags, target):
    tags = dict(zip(TAGS, tags, strict=True))
    source = clips.read(clips.write("in.mkv", clips.scenes(1, pix_fmt=pix_fmt, **tags))).frames[0]
    result = copy("in.mkv", target).frames[0]
    assert tags_of(result) == tags
    lost_bits = source.format.components[0].bits - result.format.components[0].bits  # PyAV's VP9 has only 8
    for old, new in zip(clips.samples_of(source), clips.samples_of(result), strict=True):
        assert np.percentile(new.astype(int) << lost_bits, [10, 50, 95]) == pytest.approx(
            np.percentile(old, [10, 50, 95]), rel=0.02
        )


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_hdr10_light_levels_are_kept(copy, codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    options = {"x264-params": f"mastering-display={display}:cll=1000,400"}
    source = clips.read(clips.write("in.mp4", clips.scenes(2, pix_fmt="yuv420p10le"), "libx264", options=options))
    result = copy("in.mp4", "out.mp4", codec=codec)
    for kind in ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"):
        assert bytes(result.frames[0].side_data[kind]) == bytes(source.frames[0].side_data[kind])


@pytest.mark.parametrize("target", ["out.png", "out.jpg"])
def test_a_still_of_bt709_video_has_its_colours(copy, target):
    frame = av.VideoFrame.from_ndarray(np.full((16, 16, 3), (40, 200, 60), np.uint8), "rgb24")
    clips.write("in.mkv", [frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG")])
    assert copy("in.mkv", target).images[0, 8, 8] == pytest.approx([40, 200, 60], abs=5)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_rotation_and_mirroring_look_the_same_in_every_output(copy, degrees, mirrored):
    def turn(container):
        container.streams.video[0].set_display_rotation(degrees, hflip=mirrored)

    stored = clips.read(clips.write("in.mp4", clips.scenes(1), "libx264", extras=turn))
    upright = np.rot90(stored.images[0], degrees // 90)[:, :: -1 if mirrored else 1]
    assert clips.distance(copy("in.mp4", "out.png").images[0], upright) < 3
    baked = copy("in.mp4", "out.mkv")
    assert clips.distance(baked.images[0], upright) < 3
    assert "DISPLAYMATRIX" not in baked.frames[0].side_data
    tagged = copy("in.mp4", "out.mp4")
    with FileSource("out.mp4") as source:  # what previews go by
        assert clips.distance(source.info.orientation.upright(tagged.images[0]), upright) < 3


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.avi", "out.y4m", "out.webm", "out.gif"])
def test_non_square_pixels_keep_the_pictures_shape(copy, target):
    def widen(container):
        container.streams.video[0].codec_context.sample_aspect_ratio = Fraction(3, 2)

    result = copy(clips.write("in.mp4", codec="libx264", extras=widen), target)
    assert result.aspect * result.frames[0].width / result.frames[0].height == 2


def test_an_odd_size_is_padded_with_its_own_edge_where_the_encoder_needs_it(copy, warnings):
    source = clips.read(clips.write("in.mkv", clips.scenes(2, (65, 49))))
    luma = clips.samples_of(copy("in.mkv", "out.mp4", crf=0).frames[1])[0]
    assert np.array_equal(luma, np.pad(clips.samples_of(source.frames[1])[0], (0, 1), "edge"))
    assert warnings() == ["libx264 needs even sizes, so 65x49 is padded to 66x50"]
    assert copy("in.mkv", "out.webm").images.shape == source.images.shape


@pytest.mark.parametrize("size", [(1, 1), (2, 2), (3, 70)])
def test_tiny_frames_work(size):
    clips.write("in.y4m", clips.random_frames("yuv420p", 2, size), "rawvideo")
    sm.run("in.y4m", ["out.mp4", "out.y4m"], "dilation")
    sm.run("in.y4m", "out.mkv", "dilation", codec="ffv1")
    assert len(clips.read("out.mp4").frames) == 2
    assert clips.read("out.mkv").samples == clips.read("out.y4m").samples
    for old, new in zip(clips.read("in.y4m").frames, clips.read("out.y4m").frames, strict=True):
        expected = reference.extremum(clips.samples_of(old)[0], shape_mask("disk", 1), dilate=True)
        assert np.array_equal(clips.samples_of(new)[0], expected)


@pytest.mark.parametrize("width", [64, 65, 100])
def test_nothing_leaks_from_the_right_edge_or_the_padding_into_the_left(width):
    image = np.zeros((8, width), np.uint8)
    image[:, -2:] = 255
    sm.run(clips.write("in.mkv", [av.VideoFrame.from_ndarray(image, "gray")]), "out.png", "dilation")
    image[:, -3] = 255
    assert clips.read("out.png").samples == [[image.tolist()]]


def test_a_luma_only_chain_leaves_chroma_bit_exact():
    sm.run(clips.write("in.mkv", clips.random_frames("yuv420p")), "out.mkv", "opening=planes=y", codec="ffv1")
    for old, new in zip(clips.read("in.mkv").samples, clips.read("out.mkv").samples, strict=True):
        assert new[0] != old[0]
        assert new[1:] == old[1:]


@pytest.mark.denoises
def test_ten_bits_are_denoised_as_strongly_as_eight(rng):
    noise = rng.normal(0, 8, (6, 96, 128))
    left = []
    for pix_fmt, scale in (("yuv420p", 1), ("yuv420p10le", 4)):
        frames = list(clips.scenes(6, (128, 96), pix_fmt))
        clean = clips.samples_of(frames[-1])[0].astype(float)
        for frame, grain in zip(frames, noise, strict=True):
            luma = clips.samples_of(frame)[0]
            luma[...] = np.round(luma + scale * grain)
        sm.run(clips.write("in.mkv", frames), "out.mkv", codec="ffv1", overwrite=True)
        left.append(np.std(clips.samples_of(clips.read("out.mkv").frames[-1])[0] - clean) / scale)
    assert left[0] < 4
    assert left[1] == pytest.approx(left[0], rel=0.15)


@pytest.mark.parametrize(("mode", "order"), [("tff", TOP_FIRST), ("bff", BOTTOM_FIRST)])
@pytest.mark.parametrize(("target", "codec"), [("out.mp4", None), ("out.mkv", "ffv1"), ("out.y4m", None)])
def test_fields_are_filtered_apart_and_keep_their_order(mode, order, target, codec):
    frames = list(clips.scenes(2))
    for frame in frames:
        luma = clips.samples_of(frame)[0]
        luma[::2], luma[1::2] = 50, 200
        luma[11, 20] = 255  # for the erosion to remove
    clips.write("in.mkv", clips.filtered(frames, "setfield", mode))
    sm.run("in.mkv", target, "erosion", codec=codec)
    result = clips.read(target).frames[1]
    assert field_order(result) == order
    assert clips.samples_of(result)[0][10:14, 20] == pytest.approx([50, 200, 50, 200], abs=3)


@pytest.mark.denoises
@pytest.mark.parametrize(("size", "pix_fmt"), [((96, 64), "yuv420p"), ((64, 48), "yuv444p10le")])
def test_a_change_in_mid_stream_is_scaled_to_the_first_and_history_starts_anew(warnings, size, pix_fmt):
    clips.write("a.h264", codec="libx264")
    clips.write("b.h264", clips.scenes(6, size, pix_fmt), "libx264")
    Path("in.h264").write_bytes(Path("a.h264").read_bytes() + Path("b.h264").read_bytes())
    sm.run("in.h264", "out.y4m")
    assert len(warnings()) == 1
    assert "scaled to the first, 64x48" in warnings()[0]
    sm.run("b.h264", "alone.y4m")
    alone = [convert(frame, "yuv420p", (64, 48)) for frame in clips.read("alone.y4m").frames]
    for frame, expected in zip(clips.read("out.y4m").frames[6:], alone, strict=True):
        assert np.array_equal(clips.samples_of(frame)[0], clips.samples_of(expected)[0])


def test_the_lost_tags_of_a_still_are_named(warnings):
    page, tags = Image.new("L", (16, 16), 90), Image.Exif()
    tags[ExifTags.Base.Make] = "a camera"
    page.save("reference.jpg")
    page.save("tagged.jpg", exif=tags)
    for name in "reference.jpg", "tagged.jpg":
        sm.run(name, f"{name}.png", "copy")
    (exif,) = warnings()
    assert "EXIF tags of tagged.jpg" in exif


def fields_of_two_colours(pix_fmt, size=(32, 24)):
    """The top field has a Cb of 60, and the bottom one of 200."""
    frame = av.VideoFrame(*size, pix_fmt)
    scale = 1 << frame.format.components[0].bits - 8
    luma, blue, red = clips.samples_of(frame)
    luma[...] = red[...] = 128 * scale
    blue[::2] = 60 * scale
    blue[1::2] = 200 * scale
    return clips.filtered([frame], "setfield", "tff")


@pytest.mark.parametrize(
    ("pix_fmt", "becomes"),
    [
        ("yuv422p", "yuv420p"),
        ("yuv444p", "yuv420p"),
        ("yuv411p", "yuv420p"),
        ("yuv422p10le", "yuv420p"),
        ("yuv420p", "yuv422p"),
    ],
)
@pytest.mark.parametrize("height", [24, 27, 30])
def test_each_field_keeps_its_colour_in_another_subsampling(copy, pix_fmt, becomes, height):
    clips.write("in.mkv", fields_of_two_colours(pix_fmt, (32, height)))
    result = copy("in.mkv", codec="ffv1", encoder_options={"pix_fmt": becomes}).frames[0]
    blue = clips.samples_of(result)[1]
    assert field_order(result) == TOP_FIRST
    assert np.abs(blue[::2] - 60.0).max() <= 1
    assert np.abs(blue[1::2] - 200.0).max() <= 1


@pytest.mark.parametrize("height", [24, 30])
def test_each_field_keeps_its_colour_in_rgb(copy, height):
    clips.write("in.mkv", fields_of_two_colours("yuv420p", (32, height)))
    (frame,) = sm.frames("in.mkv")
    for image in (copy("in.mkv", "out.png").images[0], frame.image):
        assert image[::2, :, 2].max() < 10
        assert image[1::2, :, 2].min() > 245


@pytest.mark.parametrize("pix_fmt", ["yuv422p", "yuv411p", "yuv444p10le"])
@pytest.mark.parametrize("height", [24, 30])
def test_fields_that_are_not_marked_keep_their_colours_in_420(copy, pix_fmt, height):
    clips.write("in.mkv", clips.filtered(fields_of_two_colours(pix_fmt, (32, height)), "setfield", "prog"))
    result = copy("in.mkv", "out.mp4", crf=0, encoder_options={"pix_fmt": "yuv420p"})
    blue = clips.samples_of(result.frames[0])[1]
    assert np.abs(blue[::2] - 60.0).max() <= 1
    assert np.abs(blue[1::2] - 200.0).max() <= 1


def test_noisy_whole_frames_are_not_resampled_by_fields(copy):
    (frame,) = clips.random_frames("yuv422p", 1, (256, 256))
    expected = clips.samples_of(convert(frame, "yuv420p"))[1]
    result = copy(clips.write("in.mkv", [frame]), "out.mp4", crf=0).frames[0]
    assert np.array_equal(clips.samples_of(result)[1], expected)
