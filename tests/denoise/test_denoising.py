"""What `temporal`, `spatial` and the pipelines on them do to whole clips."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import streammorph as sm
from streammorph.chain import pipeline_names
from streammorph.core.picture import Layout, Picture

PIPELINES = ["auto", "fast", "quality", "speckle"]
CAT, BRICKS = data.chelsea()[40:200, 100:340, 1] + 30.0, data.brick()[:160, :240].astype(float)


def clip(count, speed=(0, 0), scene=CAT):
    return np.array([ndimage.shift(scene, np.multiply(speed, frame), mode="reflect") for frame in range(count)])


def spoilt(clean, sigma=10, blur=0, depth=8):
    noise = ndimage.gaussian_filter(np.random.default_rng(3).standard_normal(clean.shape), blur, axes=(1, 2))
    noisy = (clean + sigma * noise / noise.std()).clip(0, 255) * (((1 << depth) - 1) / 255)
    return np.rint(noisy).astype(Layout(depth=depth).dtype)


def run(text, frames, layout=None, **options):
    """`frames` is an array of grey frames, or a list of one for each plane of `layout`."""
    chain = (sm.Chain.load if text in pipeline_names() else sm.Chain)(text, **options)
    grey = isinstance(frames, np.ndarray)
    sources = [frames] if grey else frames
    results = [np.empty_like(source) for source in sources]
    pictures, targets = (
        [Picture(planes, layout or Layout()) for planes in zip(*arrays, strict=True)] for arrays in (sources, results)
    )
    for index, (picture, target) in enumerate(zip(pictures, targets, strict=True)):
        chain.process(picture, target, pictures[index + 1 : index + 1 + chain.lookahead])
    chain.close()
    return results[0] if grey else results


def psnr(clean, test):
    return 10 * np.log10(255**2 / np.mean((clean - test) ** 2))


def test_each_pipeline_is_cleaner_than_its_cheaper_one():
    clean = clip(10, (0.7, -2.4))
    noisy = spoilt(clean)
    scores = [psnr(clean, run(name, noisy)) for name in ("fast", "auto", "quality")]
    assert np.all(np.diff([psnr(clean, noisy), *scores]) > (3, 2, 1))
    assert [sm.Chain.load(name).cheaper().name for name in ("quality", "auto")] == ["auto", "fast"]


@pytest.mark.parametrize("speed", [(0, 0), (0.4, 0.5), (-3.3, 9.6)])
def test_temporal_follows_motion(speed):
    clean = clip(8, speed)
    noisy, middle = spoilt(clean), np.s_[-1, 20:-40, 90:-20]
    assert psnr(clean[middle], run("temporal", noisy)[middle]) > psnr(clean, noisy) + 5.5


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
@pytest.mark.parametrize("side", [3, 20])
def test_a_thing_that_jumps_about_keeps_its_contrast_and_leaves_no_ghost(name, side):
    clean = np.full((12, 96, 256), 100.0)
    places = [np.s_[20 + 30 * (frame % 2) :, 20 * frame :] for frame in range(12)]
    for frame, place in zip(clean[6:], places[6:], strict=True):
        frame[place][:side, :side] += 70
    errors = run(name, spoilt(clean, 6)) - clean
    for frame in range(7, 11):
        past, present, future = (errors[frame][places[at]][:side, :side].mean() for at in range(frame - 1, frame + 2))
        assert max(past, future) < 3 and present > -12


@pytest.mark.parametrize("text", ["temporal=sigma=8", "temporal=sigma=8:motion=false", "temporal=sigma=8:lookahead=3"])
def test_nothing_crosses_a_scene_cut(text):
    noisy = spoilt(np.concatenate([clip(5), clip(3, scene=BRICKS)]), 8)
    together = run(text, noisy).astype(int)
    assert np.array_equal(together[:5], run(text, noisy[:5]))
    assert abs(together[5:] - run(text, noisy[5:])).mean() < (0.8 if "lookahead" in text else 0.4)


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
def test_the_level_neither_drifts_nor_lags_in_a_fade(name):
    clean = clip(40, scene=CAT[:96, :128]) * (1.3 - 0.01 * np.arange(40).clip(30))[:, None, None]
    errors = (run(name, spoilt(clean, 6)) - clean).mean((1, 2))
    assert abs(errors[20:30].mean()) < 0.15 and abs(errors).max() < 0.6


@pytest.mark.parametrize("name", ["auto", "fast"])
@pytest.mark.parametrize("depth", [10, 16])
def test_more_bits_are_cleaned_as_well_as_eight(name, depth):
    clean = clip(5, (0, 1))
    deep = run(name, spoilt(clean, depth=depth), Layout(depth=depth)) * (255 / ((1 << depth) - 1))
    assert psnr(clean, deep) == pytest.approx(psnr(clean, run(name, spoilt(clean))), abs=0.2)


@pytest.mark.parametrize("name", ["auto", "fast", "speckle"])
@pytest.mark.parametrize(("blur", "power"), [(0.8, 0), (0, 0.5), (0, 1)])
def test_coarse_noise_and_noise_that_grows_with_brightness(name, blur, power):
    clean = clip(8)
    noisy = spoilt(clean, 10 * (clean / 128) ** power, blur)
    assert psnr(clean[-1], run(name, noisy)[-1]) > psnr(clean, noisy) + 5


def test_repeated_frames_do_not_bring_the_noise_back():
    clean = clip(7)
    result = run("temporal=sigma=10,spatial", spoilt(clean[:1]).repeat(7, 0))
    assert psnr(clean[-1], result[-1]) > psnr(clean[0], result[0]) - 0.3


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
def test_a_still_is_cleaned_in_colour(name):
    clean = data.chelsea()[None, 40:200, 100:340].astype(float)
    noisy = spoilt(clean, 15)[0]
    assert psnr(clean[0], sm.Chain.load(name)(noisy)) > psnr(clean[0], noisy) + 7


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
def test_a_clean_clip_comes_to_no_harm(name):
    clean = np.rint(clip(6, (0, 1), data.astronaut()[:256, 100:420, 1].astype(float))).astype(np.uint8)
    assert np.mean((run(name, clean) - clean.astype(float)) ** 2) < 255**2 / 10**4.2


@pytest.mark.parametrize("name", PIPELINES)
def test_strength_scales_what_is_removed(name):
    noisy = spoilt(clip(3))
    removed = [abs(run(name, noisy, strength=k) - noisy.astype(float)).mean() for k in (0, "light", 1, "strong")]
    assert removed[0] == 0 and np.all(np.diff(removed) > 0.1)


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
@pytest.mark.parametrize(("model", "down", "across"), [("yuv", 2, 2), ("yuv", 1, 4), ("rgb", 1, 1)])
def test_threads_change_nothing(narrow_bands, name, model, down, across):
    noisy = spoilt(clip(3, (1.3, 2), CAT[:157, :131]))
    planes = [noisy, noisy[::-1, ::down, ::across].copy(), 255 - noisy[:, ::down, ::across]]
    alone, shared = (run(name, planes, Layout(model), threads=threads) for threads in (1, 4))
    assert all(map(np.array_equal, alone, shared)) and not any(map(np.array_equal, alone, planes))


@pytest.mark.parametrize("text", ["temporal=9:lookahead=1,spatial", "temporal=9:motion=false,spatial", "auto"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (7, 9), (33, 35)])
def test_tiny_and_odd_frames(text, shape):
    sizes = shape, *[tuple(-(-side // 2) for side in shape)] * 2
    planes = [spoilt(np.full((4, *size), 120.0), 9) for size in sizes]
    for noisy, result in zip(planes, run(text, planes, Layout("yuv")), strict=True):
        assert abs(result - 120.0).mean() <= abs(noisy - 120.0).mean() + 0.5


@pytest.mark.parametrize(
    ("model", "letters"), [("yuv", "uv"), ("yuv", "y"), ("rgb", "g"), ("rgb", "rgba"), ("yuv", "a")]
)
def test_only_the_chosen_colour_planes_change(model, letters):
    planes, layout = list(spoilt(np.full((12, 40, 48), 120.0)).reshape(4, 3, 40, 48)), Layout(model, alpha=True)
    results = run(f"temporal=10:planes={letters},spatial=planes={letters}", planes, layout)
    for name, noisy, result in zip(layout.plane_names, planes, results, strict=True):
        assert result.std() < 3 if name in letters and name != "a" else np.array_equal(result, noisy)


def test_spatial_filters_what_the_stages_in_between_made():
    noisy = spoilt(clip(3))
    wanted = run("temporal,dilation,erosion,dilation", noisy).astype(float)
    assert abs(run("temporal,dilation,erosion,dilation,spatial", noisy).mean() - wanted.mean()) < 0.2


@pytest.mark.parametrize("name", ["auto", "fast", "quality"])
def test_after_the_warm_up_it_does_not_matter_where_the_clip_began(name):
    warmup = sm.Chain.load(name).warmup
    clean = clip(1, scene=CAT[:128, :192]).repeat(warmup + 24, 0)
    noisy = spoilt(clean)
    whole, late = (psnr(clean[-4:], run(name, noisy[start:])[-4:]) for start in (0, 20))
    assert late > whole - 0.3


def test_looking_ahead_needs_motion():
    with pytest.raises(sm.Error, match="lookahead needs motion"):
        sm.Chain("temporal=lookahead=2:motion=false")
