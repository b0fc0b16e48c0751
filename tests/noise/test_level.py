import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from streammorph.core.picture import Layout
from streammorph.noise.level import NoiseEstimator
from tests.scenes import GREY, degraded, page, photograph


def estimate_sigma(plane, layout):
    return NoiseEstimator(plane.shape, layout).sigma(plane)


@pytest.mark.parametrize("sigma", [4, 15])
def test_white_noise_reads_the_same_at_every_depth(sigma):
    noisy = degraded(gaussian_filter(photograph(), 1), f"gaussian={sigma}")
    assert estimate_sigma(noisy, GREY) == pytest.approx(sigma, rel=0.15)
    deep = estimate_sigma(noisy.astype(np.uint16) * 4, Layout("gray", 10, full_range=False))
    assert deep == pytest.approx(estimate_sigma(noisy, GREY), rel=0.02)


def test_text_is_not_noise():
    assert estimate_sigma(page(255, 0, 14), GREY) < 0.5


@pytest.mark.parametrize("shape", [(1, 1), (7, 200), (8, 8), (9, 33)])
def test_tiny_and_flat_planes_have_no_noise(shape):
    assert estimate_sigma(np.full(shape, 77, np.uint8), GREY) == 0


@pytest.mark.parametrize("width", [21, 200])
def test_an_estimator_remembers_nothing_of_earlier_planes(rng, width):
    estimator = NoiseEstimator((150, width), GREY)
    for level, sigma in (40, 9), (200, 3), (128, 0), (90, 15):
        plane = rng.normal(level, sigma, (150, width)).clip(0, 255).astype(np.uint8)
        assert estimator.sigma(plane) == estimate_sigma(plane, GREY) == pytest.approx(sigma, rel=0.2)
