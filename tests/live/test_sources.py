"""Live sources that need no device: camera modes and errors, the clock, and files and pipes played as cameras."""

import json
import os
import sys
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

import streammorph as sm
from streammorph.cli.main import main
from streammorph.media import camera
from streammorph.media.camera_v4l2 import Mode
from streammorph.media.live import Paced, is_live
from streammorph.media.live_clock import LiveClock
from streammorph.media.reader import FileSource

VGA, HD, FULL_HD = (640, 480), (1280, 720), (1920, 1080)
# As USB 2 allows them.
WEBCAM = [
    Mode(name, size, Fraction(rate))
    for name, size, rates in [
        ("yuyv422", VGA, (30, 15)),
        ("yuyv422", HD, (10,)),
        ("yuyv422", FULL_HD, (5,)),
        ("mjpeg", VGA, (30, 15)),
        ("mjpeg", HD, (60, 30, 10)),
        ("mjpeg", FULL_HD, (30,)),
    ]
    for rate in rates
]


@pytest.mark.parametrize(
    ("size", "rate", "chosen"),
    [
        (None, None, ("mjpeg", HD, 30)),
        (VGA, None, ("yuyv422", VGA, 30)),
        (HD, 10, ("yuyv422", HD, 10)),
        (HD, 25, ("mjpeg", HD, 30)),
        (None, 60, ("mjpeg", HD, 60)),
        (FULL_HD, 60, ("mjpeg", FULL_HD, 30)),
    ],
)
def test_mjpeg_is_chosen_only_where_raw_frames_cannot_reach_the_rate(size, rate, chosen):
    assert camera.choose_mode(WEBCAM, size, rate) == Mode(*chosen)


@pytest.mark.skipif(sys.platform != "linux", reason="the messages of Video4Linux")
@pytest.mark.parametrize(
    ("name", "status", "words"),
    [("camera:9999", 1, "no such camera"), ("/dev/video9999", 1, "no such camera"), ("camera:x", 2, "needs a number")],
)
def test_a_missing_camera(name, status, words, capsys):
    assert main(["run", name, "-f", "copy", "-o", "null"]) == status
    assert words in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has v4l2loopback")
def test_a_missing_virtual_camera(clip):
    with pytest.raises(sm.Error, match="modprobe v4l2loopback"):
        sm.run(clip(), "/dev/video9999", "copy")
    assert not os.path.exists("/dev/video9999")


@pytest.mark.parametrize(
    ("platform", "address", "back_end"), [("darwin", "0:none", "avfoundation"), ("win32", "video=Webcam", "dshow")]
)
def test_what_other_systems_are_asked_for(platform, address, back_end, monkeypatch):
    monkeypatch.setattr(camera, "list_cameras", lambda: [camera.Listing("camera:0", "Webcam", "A webcam")])
    monkeypatch.setattr(camera.av, "open", lambda address, mode, **options: (address, options))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        device = camera.Camera("camera:0", VGA, Fraction(15))
    options = {"video_size": "640x480", "framerate": "15"}
    assert device.open() == (address, {"format": back_end, "container_options": options})


def test_an_existing_file_is_not_a_camera(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert is_live("camera:0")
    (tmp_path / "camera:0").touch()
    assert not is_live("camera:0")


def clock_times(stamps, arrivals):
    clock = LiveClock()
    return np.array([float(clock.time_of(*pair)) for pair in zip(stamps, arrivals, strict=True)])


def test_the_clock_evens_out_jitter(rng):
    stamps = np.arange(100) / 25
    assert clock_times(stamps + 7000, stamps + rng.uniform(0, 0.03, 100)) == pytest.approx(stamps, abs=1e-4)


@pytest.mark.parametrize("jump", [-500, 500])
def test_the_clock_ignores_a_jump_in_the_stamps(jump):
    arrivals = np.arange(100) / 25
    times = clock_times(arrivals + jump * (arrivals > 2), arrivals)
    assert times == pytest.approx(arrivals, abs=0.26) and np.all(np.diff(times) > 0)


def test_a_file_played_live_takes_its_own_time(clip, tmp_path):
    report = tmp_path / "report.json"
    assert main(["run", str(clip(frames=11, rate=20)), "--live", "-f", "copy", "-o", "null", f"--report={report}"]) == 0
    figures = json.loads(report.read_text())
    assert figures["seconds"] >= 0.5
    assert figures["frames_in"] == 11 == figures["frames_out"] + figures["dropped"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_what_piled_up_in_a_pipe_is_not_played_out_late(clip, tmp_path, monkeypatch):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=(clip(frames=60, rate=1).read_bytes(),), daemon=True).start()
    waits, now = [], time.perf_counter
    stop = threading.Event()
    monkeypatch.setattr(stop, "wait", waits.append)
    with FileSource(pipe) as file:
        source = Paced(file)
        monkeypatch.setattr(time, "perf_counter", lambda: now() + 30)  # as after half a minute of compiling
        assert len(list(source.frames(stop))) == 60
    assert not any(waits[:30])
