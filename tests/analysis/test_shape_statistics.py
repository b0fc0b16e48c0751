import json

import numpy as np
import pytest
from PIL import Image

from streammorph.analysis import shape_summary
from streammorph.cli.main import main


@pytest.fixture
def frames(tmp_path):
    """Frame `n` has a speck and `n + 1` discs of radius 4, which are 49 pixels each."""
    y, x = np.indices((40, 90))
    for number in range(3):
        image = np.full(y.shape, 30, np.uint8)
        image[35, 80] = 220
        for disc in range(number + 1):
            image[np.hypot(y - 15, x - 15 - 25 * disc) <= 4] = 220
        Image.fromarray(image).save(tmp_path / f"{number}.png")
        Image.fromarray(np.dstack([~image] * 3)).save(tmp_path / f"dark{number}.png")
    return tmp_path


def shapes_of(capsys, *words):
    assert main(["analyze", "--json", *map(str, words)]) == 0
    return json.loads(capsys.readouterr().out)["shapes"]


@pytest.mark.parametrize(("name", "options"), [("%d.png", []), ("dark%d.png", ["--invert"])])
def test_each_frame_has_its_objects_and_its_curve(frames, capsys, name, options):
    shapes = shapes_of(capsys, frames / name, "--objects", "--granulometry", "--max-radius", 6, *options)
    assert [frame["areas"] for frame in shapes["per_frame"]] == [[49] * discs + [1] for discs in (1, 2, 3)]
    assert [frame["count"] for frame in shapes["per_frame"]] == [2, 3, 4]
    assert shapes["count"] == {"min": 2, "mean": 3, "max": 4} and shapes["grain_radius"] == 4
    curve = shapes["per_frame"][1]["granulometry"]
    assert curve[4:] == pytest.approx([30 + 2 * 49 * 190 / 3600, 30, 30])


@pytest.mark.parametrize(
    ("options", "counts"),
    [(["--min-area", 2], [1, 2, 3]), (["-f", "opening"], [1, 2, 3]), (["--level", 230], [0, 0, 0])],
)
def test_options_choose_what_counts(frames, capsys, options, counts):
    shapes = shapes_of(capsys, frames / "%d.png", "--objects", *options)
    assert [frame["count"] for frame in shapes["per_frame"]] == counts


@pytest.mark.parametrize("name", ["%d.png", "2.png"])
def test_words_and_plot(frames, capsys, name):
    pytest.importorskip("matplotlib")
    plot = frames / "plot.svg"
    assert main(["analyze", str(frames / name), "--objects", "--granulometry", "--plot", str(plot)]) == 0
    assert "most have a radius of 4" in capsys.readouterr().out
    assert "Objects in each frame" in plot.read_text() and "Grain sizes" in plot.read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--level", "9"], "--level serves --objects"),
        (["--objects", "--level", "300"], "--level must be a number from 0 to 255"),
        (["--granulometry", "--max-radius", "big"], "--max-radius must be a whole number"),
    ],
)
def test_wrong_options_are_named(frames, capsys, options, words):
    assert main(["analyze", str(frames / "0.png"), *options]) == 2
    assert words in capsys.readouterr().err


def test_a_long_video_is_thinned_for_the_plot_but_counted_in_full(monkeypatch):
    monkeypatch.setattr(shape_summary, "MAX_PLOTTED_FRAMES", 8)
    summary = shape_summary.ShapeSummary()
    for number in range(100):
        summary.add(np.full(number, 5), None)
    assert summary.figures()["count"] == {"min": 0, "mean": 49.5, "max": 99}
    figure = pytest.importorskip("matplotlib.figure").Figure()
    summary.draw(figure)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[frame, frame] for frame in range(0, 100, 16)]
