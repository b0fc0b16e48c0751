"""`virtual-camera` where pyvirtualcam drives it, against a stand-in for that library."""

import sys
from types import SimpleNamespace
from unittest import mock

import pytest

import streammorph as sm
from streammorph.media.live import camera_sink


@pytest.fixture(params=["darwin", "win32"])
def library(request, monkeypatch):
    monkeypatch.setattr(camera_sink, "sys", SimpleNamespace(platform=request.param))
    monkeypatch.setitem(sys.modules, "pyvirtualcam", mock.MagicMock())
    return sys.modules["pyvirtualcam"]


def test_it_gets_every_frame_and_is_closed(library, grey_clip):
    assert sm.run(grey_clip(frames=3, rate=50, level=90), "virtual-camera", "copy").outputs == ["virtual-camera"]
    library.Camera.assert_called_once_with(160, 120, 50.0, fmt=library.PixelFormat.I420)
    camera = library.Camera.return_value
    assert [call.args[0].tolist() for call in camera.send.call_args_list] == [[90] * 19200 + [128] * 9600] * 3
    camera.close.assert_called_once()


def test_what_is_missing_is_named(library, grey_clip, monkeypatch):
    library.Camera.side_effect = RuntimeError("'obs' backend: not installed\n'other' backend: neither")
    with pytest.raises(sm.Error, match=r"not installed 'other'.*install OBS Studio"):
        sm.run(grey_clip(), "virtual-camera", "copy")
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(sm.Error, match=r"GPL 2.0.*\[virtual-camera\]"):
        sm.run(grey_clip(), "virtual-camera", "copy")


def test_linux_says_how_to_make_one(grey_clip, monkeypatch):
    monkeypatch.setattr(camera_sink, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(camera_sink, "glob", SimpleNamespace(glob=lambda pattern: []))
    with pytest.raises(sm.Error, match="modprobe v4l2loopback"):
        sm.run(grey_clip(), "virtual-camera", "copy")
