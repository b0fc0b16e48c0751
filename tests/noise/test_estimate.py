import av
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from streammorph.core.picture import Layout
from streammorph.media.frames import Frame
from streammorph.noise.level import estimate_sigma
from streammorph.noise.tracker import NoiseTracker
from tests.scenes import GREY, degraded, page, photograph, picture


def scene(frame=0):
    """Without the photograph's own grain."""
    return gaussian_filter(photograph(frame), 1)


def followed(frames):
    tracker = NoiseTracker()
    return [tracker.update(picture(frame)).planes[0] for frame in frames]


def grainy(noise, count=6):
    return [degraded(scene(frame), noise, frame) for frame in range(count)]


@pytest.mark.parametrize("sigma", [4, 10, 25])
def test_white_noise_is_read_steadily_and_at_every_scale(sigma):
    _, *later = followed(grainy(f"gaussian={sigma}", 12))
    assert [noise.sigma for noise in later] == pytest.approx([sigma] * 11, rel=0.1)
    assert later[-1].by_scale == pytest.approx([sigma] * 4, rel=0.15)


def test_one_frame_reads_the_same_at_every_depth():
    noisy = degraded(scene(), "gaussian=15")
    assert estimate_sigma(noisy, GREY) == pytest.approx(15, rel=0.15)
    deep = estimate_sigma(noisy.astype(np.uint16) * 4, Layout("gray", 10, full_range=False))
    assert deep == pytest.approx(estimate_sigma(noisy, GREY), rel=0.02)


def test_a_change_of_gain_is_followed_within_six_frames():
    sigmas = [5] * 10 + [15] * 10 + [5] * 10
    found = followed(degraded(scene(frame), f"gaussian={sigma}", frame) for frame, sigma in enumerate(sigmas))
    assert [found[frame].sigma for frame in (9, 16, 26)] == pytest.approx([5, 15, 5], rel=0.12)


def test_correlated_noise_is_not_read_from_the_finest_scale_alone(rng):
    blurred = gaussian_filter(rng.normal(size=(6, 256, 384)), (0, 0.6, 0.6))
    noise = followed((scene() + 8 * blurred / blurred.std()).round().clip(0, 255).astype(np.uint8))[-1]
    assert noise.sigma == pytest.approx(8, rel=0.15)
    assert noise.by_scale[0] < 5 < 12 < noise.by_scale[-1]


def test_noise_that_grows_with_brightness():
    ramp = np.tile(np.linspace(10, 220, 384).astype(np.uint8), (256, 1))
    noise = followed(degraded(ramp, "speckle=20", frame) for frame in range(6))[-1]
    assert noise.by_brightness[2:6] == pytest.approx([20 * level / 255 for level in range(80, 177, 32)], rel=0.15)


def test_an_area_that_a_codec_froze_makes_no_dip():
    ramp = np.tile(np.linspace(30, 220, 384).astype(np.uint8), (256, 1))
    frames = [degraded(ramp, "gaussian=8", frame) for frame in range(6)]
    for frame in frames:
        frame[:, 136:200] = frames[0][:, 136:200]
    assert min(followed(frames)[-1].by_brightness) > 7


def test_texture_and_text_are_not_noise():
    assert followed(data.grass()[:256, frame : frame + 384] for frame in range(16))[-1].sigma < 3
    assert followed([page(255, 0, 14)] * 3)[-1].sigma < 0.5


@pytest.mark.parametrize("size", ["64x48", "640x360"])
def test_a_test_pattern_is_not_noise(size):
    with av.open(f"testsrc2=size={size}:duration=0.4", format="lavfi") as pattern:
        tracker, frames = NoiseTracker(), (Frame.of(video, 0, 1) for video in pattern.decode(video=0))
        assert max(noise.sigma for frame in frames for noise in tracker.update(frame.picture).planes) < 1


def test_repeated_frames_do_not_read_as_clean():
    found = followed(frame for frame in grainy("gaussian=10") for _ in range(3))
    assert min(noise.sigma for noise in found) > 9


@pytest.mark.parametrize("shape", [(1, 1), (7, 200), (8, 8), (9, 33)])
def test_tiny_and_flat_planes_have_no_noise(shape):
    assert followed([np.full(shape, 77, np.uint8)] * 3)[-1].sigma == 0
