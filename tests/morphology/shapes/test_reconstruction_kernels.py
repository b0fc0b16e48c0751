import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage
from skimage import morphology

import streammorph as sm
from streammorph.filters import geodesic_dilation, geodesic_erosion, granulometry, reconstruction
from streammorph.morphology.shapes.reconstruction import MAX_SWEEPS
from tests.morphology.shapes.reference import SHAPES, STRUCTURES, spiral

both_connectivities = pytest.mark.parametrize("connectivity", [4, 8])
both_depths = pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
same = np.testing.assert_array_equal


def noise(rng, shape, dtype):
    return rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


@both_depths
@both_connectivities
@pytest.mark.parametrize("sweeps", [0, MAX_SWEEPS], ids=["queue alone", "sweeps first"])
def test_reconstruction_equals_scikit_image(rng, monkeypatch, dtype, connectivity, sweeps):
    monkeypatch.setattr("streammorph.morphology.shapes.reconstruction.MAX_SWEEPS", sweeps)
    for shape in SHAPES:
        for seeds in (0.01, 1):
            mask = noise(rng, shape, dtype)
            marker = np.minimum(mask, noise(rng, shape, dtype)) * (rng.random(shape) < seeds)
            expected = morphology.reconstruction(marker, mask, footprint=STRUCTURES[connectivity]).astype(dtype)
            same(reconstruction(marker, mask, connectivity=connectivity), expected)
            same(reconstruction(~marker, ~mask, "erosion", connectivity=connectivity), ~expected)


@both_connectivities
def test_a_spiral_is_followed_to_its_end(connectivity):
    path = spiral(150, 201)
    seed = np.zeros_like(path)
    seed[0, 0] = True
    result = reconstruction(seed, path, connectivity=connectivity)
    assert result.dtype == bool
    same(result, path)


@both_depths
@both_connectivities
def test_geodesic_steps_equal_their_definition(rng, dtype, connectivity):
    mask = noise(rng, (21, 67), dtype)
    marker = expected = mask * (rng.random(mask.shape) < 0.03)
    for size in range(4):
        same(geodesic_dilation(marker, mask, size, connectivity=connectivity), expected)
        same(geodesic_erosion(~marker, ~mask, size, connectivity=connectivity), ~expected)
        expected = np.minimum(ndimage.grey_dilation(expected, footprint=STRUCTURES[connectivity]), mask)
    limit = reconstruction(marker, mask, connectivity=connectivity)
    same(geodesic_dilation(marker, mask, 10**9, connectivity=connectivity), limit)


@both_depths
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_stages_equal_scikit_image(rng, narrow_bands, dtype, threads):
    image = noise(rng, (33, 71, 3), dtype)
    seeds = morphology.erosion(image, morphology.disk(2)[..., None], mode="ignore")
    opened = morphology.reconstruction(seeds, image, footprint=np.pad(np.ones((3, 3, 1)), ((0, 0), (0, 0), (1, 1))))
    same(sm.filters.opening_by_reconstruction(image, radius=2, threads=threads), opened)
    same(~sm.filters.closing_by_reconstruction(~image, radius=2, threads=threads), opened)
    same(sm.filters.tophat_by_reconstruction(image, radius=2, threads=threads), image - opened)


@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=12)))
def test_opening_by_reconstruction_is_idempotent_and_between_the_opening_and_the_image(image):
    opened = sm.filters.opening_by_reconstruction(image)
    assert (sm.filters.opening(image) <= opened).all() and (opened <= image).all()
    same(sm.filters.opening_by_reconstruction(opened), opened)


@both_depths
def test_granulometry_sums_openings(rng, dtype):
    image = ndimage.grey_dilation(noise(rng, (41, 67), dtype), 4)
    expected = [morphology.opening(image, morphology.disk(radius), mode="ignore").sum() for radius in range(5)]
    same(granulometry(image, 4), expected)
