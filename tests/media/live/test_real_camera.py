"""Real V4L2 devices: Linux's test driver as the webcam (`modprobe vivid`), and a v4l2loopback virtual camera.

With `modprobe vivid multiplanar=2` the same tests try a multi-planar camera.
"""

import json
import logging
import os
import sys
import threading
from pathlib import Path

import av
import numpy as np
import pytest

import streammorph as sm
from streammorph.cli.main import main
from streammorph.media.live import camera_v4l2, capture
from streammorph.media.live.camera import list_cameras

VIVID_COLOURSPACE, VIVID_DROPPED_PERCENT = 0xF0F000 + 25, 0xF0F000 + 64


def device(wanted, reason):
    found = next(filter(wanted, list_cameras() if sys.platform == "linux" else []), None)
    return found or pytest.skip(reason)


@pytest.fixture
def webcam():
    """Never a camera that points at a person."""
    return device(lambda found: found.name == "vivid" and found.modes, "no test camera; load the vivid module")


@pytest.fixture
def loopback():
    return device(
        lambda found: found.name.startswith("Dummy video device") and found.accepts_frames,
        "no virtual camera; load the v4l2loopback module",
    )


def test_cameras_lists_the_devices(webcam, loopback, capsys):
    assert main(["cameras"]) == 0
    text = capsys.readouterr().out
    assert f"{webcam.input:<10} {webcam.device}  vivid" in text
    assert f"takes frames: -o {loopback.device}" in text
    assert main(["cameras", "--json"]) == 0
    (record,) = (found for found in json.loads(capsys.readouterr().out) if found["device"] == webcam.device)
    assert {"format": "yuv420p", "width": 640, "height": 360, "fps": 30.0} in record["modes"]


def test_leaving_a_loop_over_frames_frees_the_camera(webcam):
    before = set(threading.enumerate())
    for _ in range(2):
        for frame in sm.frames(webcam.input, "copy", size=(320, 180)):
            if frame.index == 3:
                break
        assert frame.image.shape == (180, 320, 3) and frame.image.std() > 30  # colour bars
        assert set(threading.enumerate()) == before


@pytest.mark.parametrize("name", ["input", "device"])
def test_a_camera_is_recorded_in_the_chosen_mode(webcam, name, tmp_path):
    output = tmp_path / "out.mkv"
    report = sm.run(getattr(webcam, name), output, "copy", codec="ffv1", size=(320, 180), fps=10, frames=15)
    assert report.frames_in == 15 == report.frames_out + report.dropped
    with av.open(output) as recording:
        frames = list(recording.decode(video=0))
    assert len(frames) == report.frames_out
    assert (frames[0].width, frames[0].height) == (320, 180)
    assert frames[-1].time > 1
    assert frames[-1].to_ndarray(format="gray").std() > 30  # colour bars


def test_the_default_mode_gives_up_size_for_rate(webcam, tmp_path):
    assert main(["run", webcam.input, "-f", "copy", "--frames", "3", "-o", str(tmp_path / "out.mp4")]) == 0
    with av.open(tmp_path / "out.mp4") as recording:
        assert next(recording.decode(video=0)).height == 360


def test_a_size_that_the_camera_lacks(webcam):
    with pytest.raises(sm.UsageError, match=r"choose --size from .*640x360"):
        sm.run(webcam.input, "null", "copy", size=(123, 45))


def test_the_virtual_camera_is_found_by_its_name(loopback, grey_clip, caplog):
    caplog.set_level(logging.INFO, "streammorph")
    assert sm.run(grey_clip(frames=3), "virtual-camera", "copy").frames_out == 3
    assert f"the virtual camera is {loopback.device}" in caplog.text


def test_a_busy_camera(webcam):
    with av.open(webcam.device, format="v4l2") as other:
        next(other.decode(video=0))
        with pytest.raises(sm.Error, match="busy"):
            sm.run(webcam.input, "null", "copy", frames=1)


def test_a_forbidden_camera(webcam):
    if os.geteuid() or Path(webcam.device).stat().st_mode & 0o006:
        pytest.skip("it takes root to act as a user who may not open the camera")
    run = sm.run
    os.seteuid(65534)
    try:
        with pytest.raises(sm.Error, match=r"permission denied.*group `video`"):
            run(webcam.input, "null", "copy", frames=1)
    finally:
        os.seteuid(0)


def test_a_webcam_is_no_output(webcam, grey_clip):
    with pytest.raises(sm.Error, match="not a virtual camera"):
        sm.run(grey_clip(), webcam.device, "copy")


@pytest.mark.denoises
def test_another_process_reads_denoised_frames_from_the_virtual_camera(webcam, loopback, launch, until, tmp_path):
    recording = tmp_path / "also.mkv"
    run = launch(
        *(webcam.input, "--size", "320x180", "--fps", "5", "--add-noise", "salt_pepper=density=0.04"),
        *("-f", "do_open_close", "-o", loopback.device, "-o", recording, "--codec", "ffv1"),
    )

    def seen():
        assert run.process.poll() is None, run.messages
        try:
            with av.open(loopback.device, format="v4l2") as camera:
                return [next(camera.decode(video=0)).to_ndarray(format="gray")]
        except av.FFmpegError:  # nothing has been written yet
            return None

    (image,) = until(seen, seconds=900)
    assert sm.run(loopback.input, "null", "copy", frames=3).frames_in == 3
    run.interrupt()
    assert image.shape == (180, 320) and image.std() > 30
    # Below its lettering the pattern is upright bars, so what differs from the row above is noise.
    assert np.mean(np.abs(np.diff(image[150:].astype(int), axis=0)) > 20) < 0.005
    with av.open(recording) as container:
        assert next(container.decode(video=0)).width == 320


def set_control(path, number, value):
    with camera_v4l2.opened(path) as descriptor:
        camera_v4l2._request(descriptor, 28, "Ii", number, value)


@pytest.mark.parametrize(("colourspace", "matrix"), [(2, 6), (1, 1)], ids=["sRGB", "Rec. 709"])
def test_hd_is_tagged_as_the_driver_says(webcam, colourspace, matrix, tmp_path):
    set_control(webcam.device, VIVID_COLOURSPACE, colourspace)
    try:
        sm.run(webcam.input, tmp_path / "out.mkv", "copy", codec="ffv1", size=(1280, 720), frames=1)
    finally:
        set_control(webcam.device, VIVID_COLOURSPACE, 2)
    with av.open(tmp_path / "out.mkv") as recording:
        frame = next(recording.decode(video=0))
    assert (frame.colorspace, frame.color_range) == (matrix, 1)


def test_a_camera_that_stalls_is_opened_again(webcam, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "streammorph")
    monkeypatch.setattr(capture, "STALL_SECONDS", 1.0)

    def stall(done, expected):
        set_control(webcam.device, VIVID_DROPPED_PERCENT, 100 if done and "lost" not in caplog.text else 0)

    try:
        sm.run(webcam.input, "null", "copy", size=(320, 180), fps=10, duration=6, progress=stall)
    finally:
        set_control(webcam.device, VIVID_DROPPED_PERCENT, 0)
    assert "it sends no picture" in caplog.text and "reconnected to" in caplog.text
