import sys
import time

import pytest

from streammorph.cli import progress


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.parametrize(
    ("style", "expected", "words"),
    [
        (progress.FRAMES, 50, ["20/50 frames", "frames/s", "left"]),
        (progress.FRAMES, None, ["20 frames", "frames/s"]),
        (progress.TASKS, 50, ["20 files, ", "spent", "left"]),
    ],
)
def test_progress_shows_the_work_and_the_time(monkeypatch, capsys, is_terminal, style, expected, words):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "LOG_INTERVAL_SECONDS", 0)
    with progress.Progress(style) as show:
        for done in (0, 10, 20):
            time.sleep(0.06)  # the bar is not drawn more often
            show(done, expected, f"{done} files")
    shown = capsys.readouterr().err
    assert [word for word in words if word not in shown] == []
    assert ("\r" in shown) == is_terminal


def test_short_work_shows_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LOG_INTERVAL_SECONDS", 3600)
    with progress.Progress() as show:
        for done in range(10):
            show(done, 10)
    assert capsys.readouterr().err == ""
