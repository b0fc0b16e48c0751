"""The window's program against stand-ins for what each of OpenCV's back ends answers."""

import sys
from unittest import mock

import pytest

from streammorph.display import window_process


@pytest.mark.parametrize(
    ("platform", "visible", "autosize", "is_open"),
    [
        pytest.param("darwin", 1, -1, True, id="Cocoa"),
        pytest.param("darwin", 0, -1, True, id="Cocoa, in the Dock"),
        pytest.param("linux", -1, 0, True, id="GTK"),
        pytest.param("linux", -1, -1, False, id="GTK, closed"),
        pytest.param("linux", 0, 0, False, id="Qt, closed"),
    ],
)
def test_only_a_closed_window_ends_the_run(platform, visible, autosize, is_open, monkeypatch):
    cv2 = mock.MagicMock()
    cv2.waitKeyEx.return_value, cv2.getWindowImageRect.return_value = -1, (0, 0, 640, 360)
    cv2.getWindowProperty = lambda name, which: visible if which is cv2.WND_PROP_VISIBLE else autosize
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        answer = window_process._Window(cv2, "title").pass_on_events()
    assert answer == is_open
