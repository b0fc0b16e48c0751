"""`keep_grain` against its definition."""

import numpy as np
import pytest

import streammorph as sm
from streammorph.core.picture import Layout, Picture

pytestmark = pytest.mark.usefixtures("narrow_bands")


def reference(before, after, share):
    """Not rounded."""
    layout = before.layout
    weights = (0.299, 0.587, 0.114) if layout.model == "rgb" else (1,)
    removed = sum(w * (b.astype(float) - a) for w, b, a in zip(weights, before.planes, after.planes, strict=False))
    grainy = [np.clip(plane + share * removed, 0, layout.peak) for plane in after.planes[: len(weights)]]
    return [*grainy, *after.planes[len(weights) :]]


def filtered(picture, threads, share):
    target = picture.empty_like()
    sm.Chain("erosion", threads, keep_grain=share).process(picture, target)
    return target


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize(("model", "alpha"), [("gray", False), ("yuv", True), ("rgb", True)])
@pytest.mark.parametrize("shape", [(1, 1), (7, 15), (5, 16), (23, 77)])
def test_it_is_the_nearest_sample_on_any_number_of_threads(rng, shape, model, alpha, depth):
    layout = Layout(model, depth, alpha)
    before = Picture(
        tuple(rng.integers(layout.peak + 1, size=shape, dtype=layout.dtype) for _ in layout.plane_names), layout
    )
    for share in (0.3, 1):
        expected = reference(before, filtered(before, 1, 0), share)
        results = [filtered(before, threads, share).planes for threads in (1, 2, 5)]
        np.testing.assert_allclose(results[0], expected, rtol=0, atol=0.51)
        assert all(np.array_equal(results[0], other) for other in results)


@pytest.mark.parametrize("width", [15, 64])
def test_ties_do_not_shift_the_level(rng, width):
    before = Picture((rng.integers(256, size=(200, width), dtype=np.uint8),), Layout())
    (expected,) = reference(before, filtered(before, 1, 0), 0.5)
    assert abs(np.mean(filtered(before, 1, 0.5).planes[0] - expected)) < 0.03
