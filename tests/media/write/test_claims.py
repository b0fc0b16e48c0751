"""Two runs, or a run and another program, that want the same name."""

import os
from pathlib import Path

import pytest

import streammorph as sm
from tests import clips
from tests.held_runs import run_at_work

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("out.mkv", "./out.mkv", {}),
        ("out.y4m", ["other.mkv", "out.y4m"], {}),
        ("new/%04d.png", "new/%04d.png", {}),
        ("new/%04d.png", "new/%d.png", {}),
        ("new/out.m3u8", "new/out.m3u8", {}),
        ("new/%Y/%S.mkv", "new/%Y/%S.mkv", {"segment": 1}),
        (245 * "n" + ".mkv", 245 * "n" + ".mkv", {}),
    ],
    ids=["file", "several", "images", "other digits", "playlist", "segments", "long name"],
)
def test_the_second_run_to_a_name_is_refused(clip, first, second, options):
    with run_at_work(first, **options), pytest.raises(sm.Error, match="another run is writing"):
        sm.run(clip, second, "copy", overwrite=True, **options)
    assert not list(Path().rglob(".*")) and not Path("other.mkv").exists()
    assert sm.run(clip, second, "copy", overwrite=True, **options).frames_out == 6


@pytest.mark.parametrize("second", ["link.mkv", "here/out.mkv", "here/%d.png"])
def test_a_link_is_no_way_round(clip, second):
    os.symlink("out.mkv", "link.mkv")
    os.symlink(".", "here", target_is_directory=True)
    with run_at_work(["out.mkv", "%d.png"]), pytest.raises(sm.Error, match="another run is writing"):
        sm.run(clip, second, "copy")
    assert len(clips.read("out.mkv").frames) == 12


def test_a_segment_that_is_being_recorded_is_not_replaced(clip, until):
    with run_at_work("%Y.mkv", segment=60, live=True):
        (segment,) = until(lambda: list(Path().glob("[0-9]*.mkv")))
        with pytest.raises(sm.Error, match="another run is writing"):
            sm.run(clip, segment, "copy", overwrite=True)


def test_two_runs_do_not_share_a_report(clip):
    with run_at_work("null", report="run.json"), pytest.raises(sm.Error, match="another run is writing"):
        sm.run(clip, "null", "copy", report="run.json")


def test_other_names_in_the_folder_are_free(clip):
    with run_at_work(["out.mkv", "a%d.png"]):
        assert sm.run(clip, ["out.mp4", "b%d.png"], "copy").frames_out == 6


@pytest.mark.parametrize(
    ("output", "taken", "kept"),
    [("out.mkv", "out.mkv", "out.partial.mkv"), ("%d.png", "2.png", "images.partial/2.png")],
)
def test_a_file_that_appears_during_the_run_stays_and_so_does_the_result(output, taken, kept):
    with pytest.raises(sm.Error, match=r"meanwhile; the result is .*partial"), run_at_work(output):
        Path(taken).write_text("precious")
    assert Path(taken).read_text() == "precious" and clips.read(kept).frames


def test_a_run_that_fails_leaves_no_new_folder():
    with pytest.raises(sm.Error, match="no such file"):
        sm.run("missing.mkv", "new/deeper/%d.png", "copy")
    assert not os.listdir()


def test_an_old_segment_of_a_playlist_is_not_removed_if_it_is_the_input(clip):
    sm.run(clip, "out.m3u8", "copy")
    (segment,) = Path().glob("*.ts")
    with pytest.raises(sm.Error, match="is also the input"):
        sm.run(segment, "out.m3u8", "copy", overwrite=True)
