"""What a report or a plot may replace."""

import json
from pathlib import Path

import pytest

from streammorph.cli.main import main
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize(
    "content", [b'{"name": "app", "version": 1}', b"[1]", b"", b"\xff{", 10**5 * b"["], ids=range(5)
)
def test_a_file_that_is_no_report_needs_overwrite(command, clip, content):
    Path("package.json").write_bytes(content)
    words = clip, "-f", "copy", "--report", "package.json"
    assert command(*words) == (1, "error: package.json exists; add -y to replace it\n")
    assert Path("package.json").read_bytes() == content
    assert command(*words, "-y")[0] == 0


@pytest.mark.parametrize("name", ["run.json", "run.log"])
def test_an_earlier_report_is_replaced(command, clip, name):
    for frames in 2, 3:
        assert command(clip, "-f", "copy", "--frames", frames, "--report", name)[0] == 0
        assert json.loads(Path(name).read_text())["frames_out"] == frames


@pytest.mark.parametrize("extension", ["png", "svg", "pdf"])
def test_a_plot_replaces_only_a_plot(clip, extension):
    pytest.importorskip("matplotlib")
    plot = Path(f"plot.{extension}")
    words = ["compare", clip, clips.write("other.mkv"), "--plot", str(plot)]
    assert (main(words), main(words)) == (0, 0)
    plot.write_text("precious")
    assert (main(words), plot.read_text()) == (1, "precious")
