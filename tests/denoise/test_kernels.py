"""The denoiser's kernels against their references. They round, so they agree to a fraction of an 8-bit level."""

import numpy as np
import pytest

from streammorph.core.picture import Layout, Picture
from streammorph.core.stage import Setup
from streammorph.core.workers import Workers
from streammorph.denoise import blend, rules
from streammorph.denoise.blocks import LATTICES, WINDOW, BlockFilter, Task
from streammorph.denoise.fine_planes import Samples, relight
from streammorph.denoise.intake import Intake, Noise
from streammorph.denoise.motion import search, warp
from streammorph.denoise.motion.aligner import interpolation_taps, patch_windows
from streammorph.denoise.planes import TO_OPPONENT, Converter, Estimate, Padded, fine_rows, noise_map
from tests.denoise import reference

LEVEL = 256
SHAPES = [(1, 1), (5, 31), (67, 45), (13, 263)]
CURVE = np.linspace(4 * LEVEL, 9 * LEVEL, 64).astype(np.uint16)
SPECTRUM = 1.5 - np.hypot(*np.indices((8, 8))) / 10
NOISE = Noise(True, CURVE, SPECTRUM)

pytestmark = pytest.mark.usefixtures("narrow_bands")


def grey_setup(shape, threads=2, depth=8):
    return Setup(Layout(depth=depth), (shape,), (0,), Workers(threads))


def scene(rng, shape, shift=0.0, sigma=6):
    y, x = np.indices(shape)
    clean = 50 * np.sin((x + shift) / 3) * np.cos(y / 5) + 40 * (x % 23 > 11)
    return (LEVEL * (clean + sigma * rng.standard_normal(shape))).astype(np.int16)


def padded(plane):
    result = Padded(plane.shape, plane.dtype)
    result.inside[:] = plane
    result.mirror(0, len(plane))
    return result


def estimate(rng, plane, low, high):
    result = Estimate(plane.shape)
    result.plane = padded(plane)
    result.cells[:] = rng.integers(low * LEVEL, high * LEVEL, result.cells.shape)
    return result


def assert_near(found, wanted, levels):
    assert abs(found - wanted).max() < levels * LEVEL


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("depth", "threads"), [(8, 1), (10, 2), (16, 3)])
def test_a_plane_is_widened_mirrored_mapped_and_narrowed_exactly(rng, shape, depth, threads):
    setup = grey_setup(shape, threads, depth)
    picture = Picture((rng.integers(0, 1 << depth, shape).astype(setup.layout.dtype),), setup.layout)
    intake, result = Intake({"sigma": 1, "speckle": 0}, setup), picture.empty_like()
    (loaded,) = estimates = intake.estimates()
    intake.load(picture, [NOISE], estimates)
    intake.store(estimates, result)
    fine = (picture.planes[0].astype(int) << 16 - depth) - 32768
    assert np.array_equal(loaded.plane.memory[:, : shape[1] + 64], reference.mirrored(fine))
    assert np.array_equal(loaded.cells, reference.noise_map(fine, CURVE))
    assert np.array_equal(result.planes[0], picture.planes[0])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("depth", [8, 12])
def test_opponent_colours_lose_nothing(rng, shape, depth):
    layout = Layout("rgb", depth)
    samples = rng.integers(0, 1 << depth, (3, *shape)).astype(layout.dtype)
    converter, picture = Converter(Setup(layout, (shape,) * 3, (0, 1, 2), Workers(2))), Picture(tuple(samples), layout)
    wanted = np.tensordot(TO_OPPONENT, samples * 2.0 ** (16 - depth) - 32768, 1) + 32768
    assert abs(np.array(converter.enter(picture).planes) - wanted).max() < 0.6
    assert np.array_equal(converter.leave([0, 1, 2], picture, picture.empty_like()), samples)


@pytest.mark.parametrize(
    ("kind", "overlap", "shape", "threads"),
    [(kind, 4, shape, 2) for kind in (rules.SHRINKING, rules.REMEMBERING) for shape in SHAPES]
    + [(rules.SHRINKING, overlap, (9, 21), 1) for overlap in LATTICES]
    + [(rules.FORESEEING, overlap, (65, 11), 3) for overlap in (8, 16)],
)
def test_blocks(rng, kind, overlap, shape, threads):
    base, other = estimate(rng, scene(rng, shape), 5, 8), estimate(rng, scene(rng, shape, 0.3, 3), 2, 5)
    misfit, result, setup = estimate(rng, scene(rng, shape), 0, 11), Estimate(shape), grey_setup(shape, threads)
    task = Task(base.plane, other.plane, result.plane, (base.noise, other.noise, misfit.noise, result.noise), NOISE)
    BlockFilter(kind, overlap, Converter(setup), setup.workers).run({0: task})
    planes, maps = (base.plane.inside, other.plane.inside), (base.cells, other.cells, misfit.cells)
    wanted, left = reference.filter_blocks(*planes, maps, kind, LATTICES[overlap], WINDOW, SPECTRUM)
    assert_near(result.plane.inside, wanted, 0.6)
    if kind.merging:
        assert_near(result.cells[:, :-2], left[:, :-2], 0.1)


def test_blocks_do_not_overflow_between_black_and_white(rng):
    plane = np.where(rng.random((6, 10)) < 0.5, -32768, 32767).astype(np.int16).repeat(4, 0).repeat(4, 1)
    base, result, setup = estimate(rng, plane, 9, 10), Padded(plane.shape), grey_setup(plane.shape)
    task = Task(base.plane, base.plane, result, (base.noise,) * 4, NOISE)
    BlockFilter(rules.SHRINKING, 4, Converter(setup), setup.workers).run({0: task})
    assert_near(result.inside.astype(int), plane, 8)


@pytest.mark.parametrize("shape", [(4, 1), (8, 31), (12, 131)])
def test_blend(rng, shape):
    new, old = scene(rng, shape), scene(rng, shape, 0.4, 3)
    past, source, target = estimate(rng, old, 2, 5), new.view(np.uint16) ^ 32768, np.empty(shape, np.uint16)
    wanted, left = reference.blend(new, old, reference.noise_map(new, CURVE), past.cells, rules.BLENDING)
    scratch = blend.BlendScratch(fine_rows(4, shape[1]), noise_map(shape), *np.zeros((2, 2, 128), np.int16))
    planes = tuple(Samples(plane.view(np.uint8), shape[1], 0) for plane in (source, target))
    for rows in ((4, shape[0]), (0, 4)):
        blend.blend_plane(planes, CURVE, past.plane.memory, past.noise, True, rules.BLENDING, scratch, *rows)
    assert_near(past.plane.inside, wanted, 0.3)
    assert_near(past.cells, left, 0.1)
    assert np.array_equal(target ^ 32768, past.plane.inside.view(np.uint16))


@pytest.mark.parametrize("shape", SHAPES)
def test_relight(rng, shape):
    plane = rng.integers(-32768, 32768, shape, np.int16)
    lit = padded(plane)
    relight(lit.memory, shape[1], 4096, -700)
    assert (
        abs(lit.memory[:, : shape[1] + 64] - reference.mirrored(plane * 1.125 - 700).clip(-32768, 32767)).max() <= 0.5
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_guides(rng, shape):
    plane, half_shape = scene(rng, shape), tuple(-(-side // 2) for side in shape)
    guide, half = Padded(shape, np.uint8), Padded(half_shape, np.uint8)
    search.smooth_guide(padded(plane).memory, guide.memory, *shape)
    guide.mirror(0, shape[0])
    search.halve_guide(guide.memory, half.memory, *half_shape)
    assert abs(guide.inside - reference.smooth_guide(plane)).max() < 0.6
    assert abs(half.inside - reference.halve_guide(guide.inside)).max() <= 1


def waves(shape, down=0.0, right=0.0):
    y, x = np.indices(shape) - np.array([down, right])[:, None, None]
    return np.rint(128 + 50 * np.sin(x / 3 + y / 11) + 50 * np.sin(y / 4 - x / 17)).astype(np.uint8)


def matched(here, there, hint, steps, trials):
    rows, columns = (-(-side // 8) for side in here.shape)
    fits, hints = np.zeros((2, search.LAYERS, rows + 2, 10), np.float32)
    hints[:2] = np.reshape(hint, (2, 1, 1))
    guides = padded(here).memory, padded(there).memory
    for band in ((2, rows), (0, 2)):
        search.match_blocks(*guides, here.shape, (hints, hints), np.array(trials), steps, fits, *band)
    return fits, (rows, columns)


def test_fits_and_their_pooling():
    here, there = waves((29, 43)), waves((29, 43), 2.3, -4.2)
    (fits, grid), pooled = (
        matched(here, there, (1, -2), 0, [(1, 2, 1, -1)]),
        np.zeros((search.LAYERS, 6, 10), np.float32),
    )
    search.pool_fits(fits, pooled, 0, grid[0])
    inner = fits[:, 1:-1, 1 : 1 + grid[1]]
    for row, column in np.ndindex(grid):
        assert inner[:, row, column] == pytest.approx(
            reference.fit_block(here, there, row, column, (2, -4)), 1e-3, 1e-3
        )
        found = pooled[[search.DOWN, search.RIGHT, search.MISFIT], row + 1, column + 1]
        assert found == pytest.approx(reference.pool_block(inner, row, column), 1e-3, 1e-3)


@pytest.mark.parametrize("hint", [(0, 0), (500, -500)])
def test_a_block_walks_to_its_match_whatever_the_hint(hint):
    fits, _ = matched(waves((48, 48)), waves((48, 48), 1.4, -2.25), hint, 6, [(0, 0, 0, 0), (1, 2, 1, -1)])
    assert np.median(fits[:2, 2:6, 2:6], (1, 2)) == pytest.approx([1.4, -2.25], abs=0.1)


@pytest.mark.parametrize("shape", SHAPES)
def test_warp(rng, shape):
    source, target = estimate(rng, scene(rng, shape), 1, 9), Estimate(shape)
    vectors = rng.integers(-130, 130, (2, *(-(-side // 8) + 2 for side in shape)), np.int32)
    vectors[:, ::2, ::3] &= -32
    tables, patches = (interpolation_taps(), patch_windows()), fine_rows(64, shape[1])
    for rows in ((8, shape[0]), (0, min(8, shape[0]))):
        warp.warp_plane(source.plane.memory, shape, vectors, tables, patches, target.plane.memory, *rows)
    warp.warp_noise(source.cells, vectors, target.cells, 0, len(target.cells))
    assert_near(target.plane.inside, reference.warp(source.plane.inside, vectors), 0.06)
    assert np.array_equal(target.cells, reference.warp_noise(source.cells, vectors))


def test_vectors_and_misfits_are_spread_over_a_plane(rng):
    fits, vectors = rng.uniform(0, 9, (search.LAYERS, 8, 10)).astype(np.float32), np.zeros((2, 8, 6), np.int32)
    warp.scale_vectors(fits, (6, 8), (1, 2), vectors)
    assert np.array_equal(vectors[:, 1:-1, 1:-1], np.rint(fits[:2, 1:-1, 2:-1:2] * [[[32]], [[16]]]))
    cells = noise_map((48, 64))
    warp.map_misfit(fits, 256.0, cells, 0, 12)
    assert np.array_equal(cells[:, :16], (256 * fits[search.MISFIT, 1:-1, 1:-1]).astype(int).repeat(2, 0).repeat(2, 1))
