"""Changes of depth and colour model against the equations of ITU-T H.273."""

from dataclasses import replace

import numpy as np
import pytest

from streammorph.core.picture import Layout, Picture
from streammorph.media.depth import transcribe

LAYOUTS = [
    Layout("gray", full_range=False),
    Layout("yuv", alpha=True, full_range=False),
    Layout("yuv"),
    Layout("rgb", alpha=True),
]


def coding(layout, name):
    """A sample is `gain * signal + offset`."""
    if layout.full_range or name == "a":
        return layout.peak, (layout.peak + 1) // 2 * (name in "uv")
    return np.array((224, 128) if name in "uv" else (219, 16)) << (layout.depth - 8)


def reference(picture, layout):
    """Not rounded."""
    codings = [coding(picture.layout, name) for name in picture.layout.plane_names]
    signals = [
        (plane.astype(float) - offset) / gain for plane, (gain, offset) in zip(picture.planes, codings, strict=True)
    ]
    if (picture.layout.model, layout.model) == ("rgb", "yuv"):
        red, green, blue = signals[:3]
        luma = 0.2126 * red + 0.7152 * green + 0.0722 * blue
        signals[:3] = luma, (blue - luma) / 1.8556, (red - luma) / 1.5748
    elif picture.layout.model != layout.model:
        luma, u, v = signals[:3]
        red, blue = luma + 1.5748 * v, luma + 1.8556 * u
        signals[:3] = red, (luma - 0.2126 * red - 0.0722 * blue) / 0.7152, blue
    codings = [coding(layout, name) for name in layout.plane_names]
    return np.clip(
        [gain * signal + offset for signal, (gain, offset) in zip(signals, codings, strict=True)], 0, layout.peak
    )


def picture_of(samples, layout):
    return Picture(
        tuple(np.broadcast_to(samples, (len(layout.plane_names), *samples.shape[-2:])).astype(layout.dtype, "C")),
        layout,
    )


def random(rng, layout, shape):
    return picture_of(rng.integers(layout.peak + 1, size=(len(layout.plane_names), *shape)), layout)


def changed(picture, layout):
    target = picture_of(np.zeros(picture.planes[0].shape), layout)
    transcribe(picture, target)
    return target


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("low", "high"), [(8, 10), (8, 16), (10, 12), (10, 16)])
class TestDepths:
    @pytest.mark.parametrize("shape", [(1, 1), (3, 16), (19, 77)])
    def test_deepening_gives_the_nearest_sample(self, rng, layout, low, high, shape):
        picture, deep = random(rng, replace(layout, depth=low), shape), replace(layout, depth=high)
        np.testing.assert_allclose(changed(picture, deep).planes, reference(picture, deep), rtol=0, atol=0.51)

    def test_every_level_comes_back(self, layout, low, high):
        # Full-range chroma of 0 lies outside the range, and is clipped.
        levels = np.arange(layout.model == "yuv" and layout.full_range, 1 << low)
        picture = picture_of(np.tile(levels.repeat(16)[:, None], 21), replace(layout, depth=low))
        back = changed(changed(picture, replace(layout, depth=high)), picture.layout)
        np.testing.assert_array_equal(back.planes, picture.planes)

    def test_dither_keeps_the_mean_of_each_level(self, rng, layout, low, high):
        levels, shallow = rng.integers(1 << high, size=100), replace(layout, depth=low)
        picture = picture_of(np.tile(levels.repeat(16)[:, None], 31), replace(layout, depth=high))
        planes = np.array(changed(picture, shallow).planes)
        errors = (planes - reference(picture, shallow))[..., :16]
        assert np.abs(errors).max() < 1
        assert np.abs(errors.reshape(-1, 256).mean(1)).max() <= 0.51 / 2 ** (high - low) + 1 / 256
        np.testing.assert_array_equal(planes[..., 16:], planes[..., :15])


@pytest.mark.parametrize("full_range", [False, True])
def test_rgb_and_yuv(rng, full_range):
    layouts = Layout("rgb", 16, True), Layout("yuv", 16, True, full_range, "bt709")
    for source, target in (layouts, layouts[::-1]):
        picture = random(rng, source, (5, 37))
        np.testing.assert_allclose(changed(picture, target).planes, reference(picture, target), rtol=0, atol=0.55)
