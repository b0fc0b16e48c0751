import numpy as np
import pytest

import streammorph as sm
from streammorph.core.workers import Workers
from streammorph.morphology.engine.weights import kept
from streammorph.morphology.engine.weights.changed_tiles import THRESHOLD, ChangedTiles, boxes_of
from tests.morphology import reference

pytestmark = pytest.mark.usefixtures("narrow_bands")


def noisy(rng, levels, dtype, sigma=9):
    return (rng.normal(levels, sigma).clip(0, 255) * (np.iinfo(dtype).max // 255)).astype(dtype)


def limit_for(sigma):
    return THRESHOLD * 2 * sigma**2 * 64


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    ("shape", "threads"), [((1, 1), 1), ((7, 31), 2), ((16, 64), 2), ((43, 203), 1), ((61, 97), 3)]
)
def test_changed_blocks_equal_their_reference(rng, dtype, shape, threads):
    earlier, image = (noisy(rng, np.full(shape, 128), dtype) for _ in range(2))
    image[-1, -1] = 0
    sigma = 7 * (np.iinfo(dtype).max // 255)  # at which about half the blocks pass the limit
    tiles = ChangedTiles(image, 0, 0)
    tiles.reference[:] = earlier
    found = tiles.find(image, sigma, Workers(threads))
    blocks = reference.changed_blocks(image, earlier, limit_for(sigma))
    np.testing.assert_array_equal(found, np.logical_or.reduceat(blocks, range(0, blocks.shape[1], 8), axis=1))
    np.testing.assert_array_equal(tiles.reference, np.where(reference.pixels_of(blocks, shape), image, earlier))


def test_boxes_are_the_runs_of_tiles():
    tiles = np.array([[1, 0, 1], [1, 1, 1], [0, 0, 0], [0, 1, 1]], bool)
    expected = [[0, 8, 0, 64], [0, 8, 128, 130], [8, 16, 0, 130], [24, 27, 64, 130]]
    assert boxes_of(tiles, (27, 130)).tolist() == expected


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    ("shape", "patch", "search", "h", "threads"),
    [
        ((45, 193), 3, 5, 16, 1),
        ((45, 193), 3, 5, 17, 3),
        ((27, 515), 3, 3, 16, 2),
        ((51, 139), 7, 3, 32, 3),
        ((41, 131), 15, 5, 64, 2),
    ],
)
def test_kept_weights_are_those_of_the_reference_picture(rng, monkeypatch, dtype, shape, patch, search, h, threads):
    monkeypatch.setattr(kept, "MOST_CHANGED", 1)
    scale = np.iinfo(dtype).max // 255
    chain = sm.Chain(f"nl_erosion=9:{patch}:{search}:{h}:keep=true", threads)
    levels, guide = np.full(shape, 100), None
    # Spots at the frame's corners and on either side of a tile's, so that weights in the next tile depend on them.
    for spot in [None, None, np.s_[14:16, 62:64], np.s_[24:26, 128:130], np.s_[-2:, -2:], np.s_[:2, :2], None]:
        if spot:
            levels[spot] = 255
        image = noisy(rng, levels, dtype)
        guide = image if guide is None else guide
        blocks = reference.changed_blocks(image, guide, limit_for(9 * scale))
        guide = np.where(reference.pixels_of(blocks, shape), image, guide)
        expected = reference.nonlocal_extremum(image, reference.distances(guide, patch, search, h * h, scale), False)
        np.testing.assert_allclose(chain(image), expected, atol=int(dtype == np.uint16), rtol=0)
    assert chain.statistics.tiles_kept > 0
