"""Which files are found, and where their results go."""

import os
import sys
from pathlib import Path

import pytest

from streammorph.batch.naming import Formats, name_outputs
from streammorph.media.write.encoders import Encoding
from tests import clips


def make(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        clips.write(name, clips.scenes(2), "mpeg4")


def test_a_folder_is_mirrored_and_only_its_media_are_taken(batch):
    make("in/a.mp4", "in/déjà 100%/[b].MKV", "in/.hidden/c.mp4", "in/._a.mp4")
    Path("in/notes.txt").write_text("not a video")
    Path("in/loop").symlink_to(".")
    summary = batch()
    assert (summary["status"], summary["ignored"]) == (0, 1)
    assert summary.outputs == ["out/a.mp4", "out/déjà 100%/[b].MKV"]
    assert all(len(clips.read(name).frames) == 2 for name in summary.outputs)


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        (["in/x/clip.mp4"], ["clip.mp4"]),
        (["in/x/clip.mp4", "in/y/clip.mp4"], ["x/clip.mp4", "y/clip.mp4"]),
        (["in/x", "in/y", "in/y/../x/clip.mp4"], ["x/clip.mp4", "y/clip.mp4", "y/z/[1].avi"]),
        (["in/**/*.avi"], ["y/z/[1].avi"]),
        (["in/y/z/[1].avi"], ["[1].avi"]),
    ],
)
def test_the_layout_starts_at_the_folder_that_holds_all_inputs(batch, inputs, outputs):
    make("in/x/clip.mp4", "in/y/clip.mp4", "in/y/z/[1].avi")
    assert batch("--dry-run", inputs=inputs).outputs == [f"out/{name}" for name in outputs]
    assert not Path("out").exists()


def test_two_inputs_never_share_an_output(batch):
    make("in/a.mp4", "in/a.avi", "in/a.mkv", "in/a.avi.mkv", "in/b.mp4")
    summary = batch("--codec", "ffv1", "--format", "mkv")
    assert summary.outputs == [f"out/{name}.mkv" for name in ("a.avi-2", "a.avi", "a", "a.mp4", "b")]
    assert summary["written"] == 5


@pytest.mark.skipif(sys.platform == "win32", reason="its paths cannot differ in case alone")
def test_names_that_differ_in_case_are_kept_apart_where_the_disk_would_not():
    files = {Path("/in", name): Path(name) for name in ("Clip.mp4", "clip.mp4")}
    outputs = name_outputs(files, Formats(None, Encoding()), Path("out"), ignores_case=True)
    assert list(map(str, outputs.values())) == ["Clip.mp4", "clip-2.mp4"]


def test_a_format_that_cannot_hold_the_codec_gives_way_and_images_stay_images(batch):
    make("in/a.mp4")
    clips.write("in/still.png", clips.scenes(1, pix_fmt="rgb24"), "png", muxing={"update": "1"})
    summary = batch("--codec", "ffv1")
    assert (summary["status"], summary.outputs) == (0, ["out/a.mkv", "out/still.png"])


@pytest.mark.parametrize("inputs", [["in"], ["in/**/*.mp4"], ["in/*"]])
def test_results_inside_the_input_folder_are_not_filtered_again(batch, inputs):
    make("in/a.mp4")
    batch(inputs=inputs, output="in/clean")
    assert batch(inputs=inputs, output="in/clean").statuses == {"a.mp4": "skipped"}


def test_an_input_is_never_replaced(batch):
    make("in/a.mp4")
    before = Path("in/a.mp4").read_bytes()
    assert batch("-y", output="in")["status"] == 2
    assert "also an input" in batch("-y", inputs=["in/a.mp4"], output="in")["messages"]
    assert Path("in/a.mp4").read_bytes() == before


def test_bad_files_stop_nothing_and_are_named_with_their_causes(batch):
    make("in/b.mp4", "in/d.mp4")
    Path("in/a.mp4").touch()
    Path("in/c.mkv").write_text("not a video")
    Path("in/e.mkv").symlink_to("nowhere")
    summary = batch(inputs=["in", "gone.mp4", "in/*.xyz"])
    assert (summary["status"], summary["written"], summary["failed"]) == (1, 2, 5)
    for words in ("a.mp4 is empty", "c.mkv is not a video", "e.mkv", "gone.mp4: no such file", "xyz: no video"):
        assert words in summary["messages"]
    assert sorted(os.listdir("out/in")) == ["b.mp4", "d.mp4"]


@pytest.mark.parametrize(
    "words",
    [
        ["--jobs", "0"],
        ["--format", "mp5"],
        ["--codec", "x265y"],
        ["--format", "mp4", "--codec", "ffv1"],
        ["--crf", "99"],
    ],
)
def test_a_wrong_call_is_refused_before_any_work(batch, words):
    make("in/a.mp4")
    summary = batch(*words)
    assert (summary["status"], summary["messages"].count("\n")) == (2, 1)
    assert not Path("out").exists()
