"""The part of a picture that a zoom shows."""

import itertools

import numpy as np
import pytest

from streammorph.core.picture import Layout, Picture
from streammorph.display.views import Crop
from streammorph.media.frames import Orientation


@pytest.mark.parametrize("turns", list(itertools.product([False, True], repeat=3)))
def test_a_crop_is_placed_in_the_upright_picture(rng, turns):
    orientation, picture = Orientation(*turns), Picture((rng.integers(256, size=(40, 60), dtype=np.uint8),), Layout())
    upright = orientation.upright(picture.planes[0])
    height, width = upright.shape
    part = Crop((10, 6), (15 / width, 31 / height)).of(picture, orientation)
    np.testing.assert_array_equal(orientation.upright(part.planes[0]), upright[28:34, 10:20])


@pytest.mark.parametrize("size", [(1, 1), (7, 5), (99, 99)])
@pytest.mark.parametrize("centre", [(0, 0), (0.43, 0.57), (1, 1)])
def test_chroma_stays_with_its_luma(rng, size, centre):
    chroma = rng.integers(256, size=(11, 16), dtype=np.uint8)
    picture = Picture((chroma.repeat(2, 0).repeat(2, 1)[:21, :31], chroma, chroma), Layout("yuv"))
    luma, part, _ = Crop(size, centre).of(picture, Orientation()).planes
    assert luma.size and np.array_equal(luma[::2, ::2], part)
