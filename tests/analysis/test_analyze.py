import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streammorph as sm
from streammorph.analysis import noise_statistics
from streammorph.cli.main import main
from tests.scenes import degraded, photograph

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture
def analyze(capsys):
    def run(*words):
        if "--plot" in words:
            pytest.importorskip("matplotlib")
        assert main(["analyze", *map(str, words)]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed, parse_constant=pytest.fail) if "--json" in words else printed

    return run


@pytest.fixture
def with_noise(tmp_path):
    def write(noise):
        sm.run(SAMPLES / "clean.mp4", tmp_path / "noisy.y4m", "copy", add_noise=noise, frames=6)
        return tmp_path / "noisy.y4m"

    return write


@pytest.mark.parametrize(
    ("noise", "pipeline", "figure", "value"),
    [
        ("gaussian=10", "auto", "sigma", 10),
        ("salt_pepper=0.1", "impulse", "salt_pepper", 0.1),
        ("impulse=0.05", "impulse", "random_impulses", 0.05),
        ("gaussian=10,salt_pepper=0.1", "auto", "sigma", 10),
        ("speckle=40", "speckle", "growth", 1),
        ("shot=20", "auto", "growth", 0.5),
    ],
)
def test_the_noise_is_named_and_a_pipeline_with_it(analyze, with_noise, noise, pipeline, figure, value):
    result = analyze(with_noise(noise), "--json")
    assert (result["version"], result["frames"], result["pipeline"], list(result["planes"])) == (
        1,
        6,
        pipeline,
        [*"yuv"],
    )
    assert result["planes"]["y"][figure] == pytest.approx(value, rel=0.2)


def test_text_and_plot(analyze, tmp_path):
    text = analyze(SAMPLES / "noisy.mp4", "--frames", 5, "--plot", tmp_path / "noise.png")
    assert "384x216, 8 bits, 5 frames" in text
    assert "Recommended: -p auto (there is moderate grain" in text
    assert Image.open(tmp_path / "noise.png").size == (1100, 715)


def test_shapes_join_the_json_and_the_plot(analyze, tmp_path):
    result = analyze(SAMPLES / "clean.mp4", "--frames", 2, "--objects", "--json", "--plot", tmp_path / "both.png")
    assert len(result["shapes"]["per_frame"]) == 2
    assert Image.open(tmp_path / "both.png").size == (1100, 1045)


@pytest.mark.parametrize("size", [1, 200])
def test_a_still(analyze, tmp_path, size):
    Image.fromarray(degraded(photograph(), "gaussian=20")[:size, :size]).save(tmp_path / "$still$.png")
    plane = analyze(tmp_path / "$still$.png", "--json", "--plot", tmp_path / "plot.png")["planes"]["y"]
    assert (plane["sigma"], plane["renewal"]) == (pytest.approx(20 * (size > 1), rel=0.15), None)
    assert "1 frame\n" in analyze(tmp_path / "$still$.png")


def test_the_timeline_of_a_long_video_is_thinned_evenly(analyze, monkeypatch):
    monkeypatch.setattr(noise_statistics, "MAX_MEASUREMENTS", 8)
    timeline = analyze(SAMPLES / "clean.mp4", "--json")["planes"]["y"]["timeline"]
    np.testing.assert_array_equal([entry["frame"] for entry in timeline], range(0, 36, 8))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["missing.mp4"], 1, "no such file"),
        ([SAMPLES / "README.md"], 1, "not a video"),
        ([SAMPLES / "clean.mp4", "--frames", 0], 2, "at least 1"),
        ([SAMPLES / "clean.mp4", "--plot", "plot.txt"], 2, "cannot save a plot"),
    ],
)
def test_bad_input_gets_one_line(capsys, words, status, message):
    assert main(["analyze", *map(str, words)]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, []),
        ({"objects": True, "min_area": 9, "chain": "opening"}, ["--objects", "--min-area", 9, "-f", "opening"]),
        ({"granulometry": True, "max_radius": 2, "invert": True}, ["--granulometry", "--max-radius", 2, "--invert"]),
    ],
)
def test_the_function_returns_what_the_command_prints(analyze, options, words):
    ticks = []
    result = sm.analyze(SAMPLES / "noisy.mp4", frames=3, progress=lambda *tick: ticks.append(tick), **options)
    assert result == analyze(SAMPLES / "noisy.mp4", "--frames", 3, "--json", *words)
    assert ticks == [(1, 3), (2, 3), (3, 3)]
    assert ("shapes" in result) == bool(options)


def test_a_level_of_zero_counts_as_given():
    with pytest.raises(sm.UsageError, match="serves --objects"):
        sm.analyze(SAMPLES / "noisy.mp4", level=0)
