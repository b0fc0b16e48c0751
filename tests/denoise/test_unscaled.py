"""10, 12 or 14 bits, stored unscaled in 16."""

import av
import numpy as np
import pytest

import streammorph as sm
from streammorph.core.picture import Layout
from tests import clips
from tests.denoise.clips import CAT, clip, degraded, psnr, run

CLEAN, SIXTEEN = clip(6, (0, 1), CAT[:96, :160]), Layout(depth=16)


def gain(noisy, result, depth, clean=CLEAN):
    return psnr(clean, result / (2**depth - 1) * 255) - psnr(clean, noisy / (2**depth - 1) * 255)


@pytest.mark.parametrize("depth", [10, 12, 14])
def test_arrays_gain_as_much_as_their_scaled_twins(depth):
    noisy, chains = degraded(CLEAN, depth=depth), [sm.Chain.load("auto") for _ in range(2)]
    result = np.array([chains[0](frame) for frame in noisy])
    twin = np.array([chains[1](frame << 16 - depth) for frame in noisy]) / 2 ** (16 - depth)
    assert gain(noisy, result, depth) > max(4, gain(noisy, twin, depth) - 0.1)


@pytest.mark.parametrize("name", ["fast", "quality", "film", "destripe", "science"])
@pytest.mark.parametrize("model", ["gray", "rgb"])
def test_they_are_filtered_as_if_the_depth_were_known(name, model):
    noisy = degraded(CLEAN + np.random.default_rng(1).normal(0, 4, 160), depth=12)
    planes = [noisy] if model == "gray" else [noisy, noisy[::-1] // 8, noisy // 2]
    result, known = (run(name, planes, Layout(model, depth)) for depth in (16, 12))
    np.testing.assert_array_equal(result, known)
    assert np.mean(result[0] != noisy) > 0.5


@pytest.mark.parametrize("depth", [10, 12, 14])
def test_a_file_is_denoised_and_stays_unscaled(tmp_path, depth):
    noisy = degraded(CLEAN, depth=depth)
    source = clips.write(tmp_path / "in.mkv", [av.VideoFrame.from_ndarray(frame, "gray16le") for frame in noisy])
    sm.run(source, tmp_path / "out.mkv", "auto", codec="ffv1")
    assert gain(noisy, np.array([frame.to_ndarray() for frame in clips.read(tmp_path / "out.mkv").frames]), depth) > 4
    assert sm.analyze(source)["planes"]["y"]["sigma"] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("name", ["auto", "quality", "film", "destripe", "dust,temporal=lookahead=2,spatial"])
def test_a_later_frame_may_be_brighter(name):
    dark, bright = degraded(CLEAN, depth=10), degraded(CLEAN, depth=14)
    result = run(name, np.concatenate([dark, bright, dark]), SIXTEEN)
    assert gain(bright, result[6:12], 14) > 4
    assert gain(dark[:2], result[:2], 10, CLEAN[:2]) > (-0.1 if name == "quality" else 2)
    assert gain(dark, result[12:], 10) > -0.1


def test_a_stated_sigma_is_a_share_of_all_sixteen_bits():
    noisy = degraded(CLEAN, depth=12)
    result = run("temporal=sigma=0.625,spatial", noisy, SIXTEEN)
    np.testing.assert_array_equal(result, run("temporal=sigma=10,spatial", noisy, Layout(depth=12)))
    assert gain(noisy, result, 12) > 4
