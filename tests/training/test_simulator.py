import numpy as np
import pytest
from skimage import data

pytest.importorskip("cv2", exc_type=ImportError)

from training.dataset import _noise_of
from training.simulator import clips
from training.simulator.draws import Draws
from training.simulator.material import Material

MATERIAL = Material(
    [data.chelsea(), data.coffee()], [np.array([data.coffee()[:200, at : at + 200] for at in range(9)])]
)


@pytest.mark.parametrize("layout", clips.SUBSAMPLING)
@pytest.mark.parametrize("kind", clips.KINDS)
def test_every_kind_of_noise_in_every_layout(monkeypatch, kind, layout):
    monkeypatch.setattr(clips, "KINDS", {kind: clips.KINDS[kind]})
    monkeypatch.setattr(clips, "_GREY_SHARES", {})
    first, again = (clips.make_clip(MATERIAL, Draws(len(kind), len(layout)), layout, 3, 64, 0.3) for _ in range(2))
    assert all(map(np.array_equal, first.noisy, again.noisy))
    factors = clips.SUBSAMPLING[layout]
    chroma = [(3, 64 // factors[0], 64 // factors[1])] * 2 if factors else []
    assert [plane.shape for plane in first.noisy] == [plane.shape for plane in first.truth] == [(3, 64, 64), *chroma]
    error = (first.noisy[0].astype(float) - first.truth[0]).std() / clips.UNIT
    assert error == 0 if kind in ("clean", "grainy") else 0.35 < error < 80


def test_the_truth_of_the_noise_leaves_out_the_detail_that_was_lost(rng):
    truth = rng.normal(128, 20, (2, 64, 64))
    noisy = 128 + 0.5 * (truth - 128) + rng.normal(0, 4, truth.shape)
    noise, renewal = _noise_of(noisy * clips.UNIT, truth * clips.UNIT, 1)
    assert noise[..., 1:] == pytest.approx(4, rel=0.25)
    assert renewal.shape == (2, 1, 1)
