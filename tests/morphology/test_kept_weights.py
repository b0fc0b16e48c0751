import tracemalloc

import av
import numpy as np
import pytest

import streammorph as sm
from streammorph.bench.scene import scene
from streammorph.core.picture import Layout, Picture
from streammorph.jit.kernel import Kernel
from streammorph.morphology.engine.weights.kept import ESTIMATE_INTERVAL
from tests import clips

STILL = next(scene(320, 192, 1)).planes[0]
TILES = 5 * 24


def noisy(rng, frames, sigma=10):
    return [np.rint(rng.normal(frame, sigma)).clip(0, 255).astype(np.uint8) for frame in frames]


def played(text, frames, **settings):
    chain = sm.Chain(text, **settings)
    return np.array([chain(frame) for frame in frames]), chain.statistics


@pytest.mark.parametrize("strength", [0.6, 1])
@pytest.mark.parametrize("text", ["nl_smooth=", "nl_means=", "nl_smooth=10:", "nl_opening=patch=7:h=35:"])
def test_a_still_scene_keeps_its_weights_and_its_quality(rng, text, strength):
    clean = np.array([STILL] * 12)
    frames = noisy(rng, clean)
    (exact, none), (kept, counts) = (played(f"{text}keep={on}", frames, strength=strength) for on in ("false", "true"))
    assert (none.tiles_kept, none.tiles_computed) == (0, 0)
    assert counts.tiles_kept + counts.tiles_computed == 12 * TILES and counts.tiles_kept > 9 * TILES
    assert (counts.weights_computed, counts.weights_reused) == (none.weights_computed, none.weights_reused)
    assert (kept[0] == exact[0]).all() and (kept[-1] != exact[-1]).any()
    assert (
        sm.metrics.psnr(np.vstack(clean), np.vstack(kept)) > sm.metrics.psnr(np.vstack(clean), np.vstack(exact)) - 0.2
    )


def test_a_cut_gets_exact_weights(rng):
    frames = noisy(rng, [STILL] * 3) + noisy(rng, [~STILL[::-1]], 4)
    np.testing.assert_array_equal(played("nl_smooth=keep=true", frames)[0][-1], sm.filters.nl_smooth(frames[-1]))


def test_a_fall_in_the_noise_is_noticed(rng):
    frames = noisy(rng, [STILL], 20) + noisy(rng, [STILL] * ESTIMATE_INTERVAL, 5)
    np.testing.assert_array_equal(played("nl_smooth=keep=true", frames)[0][-1], sm.filters.nl_smooth(frames[-1]))


def test_an_object_that_fades_in_slowly_is_not_erased(rng):
    clean = np.full((50, *STILL.shape), 60)
    clean[:, 100, 40:200] += 3 * np.arange(50)[:, None]
    line = played("nl_smooth=keep=true", noisy(rng, clean, 5))[0][-1, 100, 40:200]
    assert abs(line.mean() - clean[-1, 100, 40]) < 5


@pytest.mark.usefixtures("narrow_bands")
def test_threads_change_nothing(rng):
    clean = np.array([STILL] * 6)
    for index, frame in enumerate(clean):
        frame[20 * index :][:30, 40 * index :][:, :30] = 255
    frames = noisy(rng, clean)
    results = [played("nl_smooth=keep=true", frames, threads=threads)[0] for threads in (1, 2, 5)]
    np.testing.assert_array_equal(results[1:], results[:-1])


@pytest.mark.parametrize("second", ["refresh=true", "refresh=true:keep=true"])
def test_a_stage_that_refreshes_leaves_kept_weights_alone(rng, second):
    frames, texts = noisy(rng, [STILL] * 4), ("nl_erosion=10:refresh=true:keep=true", f"nl_erosion=10:{second}")
    apart = played(texts[1], played(texts[0], frames)[0])[0]
    np.testing.assert_array_equal(played(",".join(texts), frames)[0], apart)


def test_later_stages_share_kept_weights(rng):
    frames = noisy(rng, [STILL] * 4)
    apart, counts = played("nl_erosion=keep=true,nl_dilation", frames)
    np.testing.assert_array_equal(apart, played("nl_opening=keep=true", frames)[0])
    assert (counts.weights_computed, counts.weights_reused) == (4, 4)


def test_a_segment_has_settled_after_its_warmup(rng):
    frames, warmup = noisy(rng, [STILL] * 8), sm.Chain("nl_means=keep=true").warmup
    whole, segment = (played("nl_means=keep=true", part)[0][-1] for part in (frames, frames[-1 - warmup :]))
    assert sm.metrics.psnr(STILL, segment) == pytest.approx(sm.metrics.psnr(STILL, whole), abs=0.15)
    assert sm.Chain("nl_means").warmup == 0


@pytest.mark.parametrize("text", ["nl_smooth=keep=true", "nl_smooth=12:keep=true"])
def test_preparing_reaches_every_kernel(rng, monkeypatch, text):
    seen, real, chain = set(), Kernel.entry_point, sm.Chain(text)
    monkeypatch.setattr(Kernel, "entry_point", lambda self, given: seen.add(self) or real(self, given))
    chain.prepare(Picture((STILL,), Layout()))
    prepared = set(seen)
    for frame in noisy(rng, [STILL] * 3):
        chain(frame)
    assert seen == prepared


def test_memory_does_not_grow(rng):
    chain, frames = sm.Chain("nl_smooth=10:keep=true", 1), noisy(rng, [STILL] * 3 + [~STILL] * 3)
    for frame in frames:
        chain(frame)
    tracemalloc.start()
    for frame in frames * 10:
        chain(frame)
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < STILL.nbytes


def test_each_stage_that_keeps_counts_against_the_memory_limit():
    with pytest.raises(sm.Error, match="nonlocal weights would take"):
        sm.Chain("nl_erosion=search=21:keep=true,nl_dilation=search=21:refresh=true")(np.zeros((2000, 2000), np.uint8))


def test_the_report_counts_tiles(rng, tmp_path):
    frames = [av.VideoFrame.from_ndarray(frame, "yuv420p") for frame in noisy(rng, np.full((6, 96, 128), 128))]
    report = sm.run(clips.write(tmp_path / "in.mkv", frames), None, "nl_erosion=keep=true:planes=y")
    assert report["nonlocal_weights"] == {"computed": 6, "reused": 0}
    assert report["nonlocal_tiles"]["kept"] > 48 and sum(report["nonlocal_tiles"].values()) == 6 * 16
