"""Clips that are long enough to cut, and the comparison with `streammorph run`."""

import time
from pathlib import Path

import streammorph as sm
from tests import clips

FRAMES = 100
LOSSLESS = ("--codec", "ffv1")
_OPEN_GOP = {"g": "10", "bf": "3", "x264-params": "open-gop=1:scenecut=0:b-adapt=0"}
_UNEVEN = [number + 6 * (number // 7) for number in range(FRAMES)]
KINDS = {
    "open-gop.mp4": {"codec": "libx264", "options": _OPEN_GOP, "audio": "aac"},
    "open-gop.ts": {"codec": "mpeg2video", "options": {"g": "12", "bf": "2"}, "audio": "aac"},
    "variable-rate.mkv": {"codec": "libx264", "options": _OPEN_GOP, "times": _UNEVEN, "audio": "flac"},
    "variable-rate.mov": {"codec": "libx264", "options": _OPEN_GOP, "times": _UNEVEN, "rate": 30},
}


def write(name, path=None, frames=FRAMES):
    return clips.write(path or f"in/{name}", clips.scenes(frames), **KINDS[name])


def assert_as_run(file, chain="erosion", pixels=True, **options):
    """`file` is an entry of a batch's summary."""
    output = Path(file["output"])
    sm.run(file["input"], whole := f"whole{output.suffix}", chain, overwrite=True, **options)
    expected, seen = clips.read(whole), clips.read(output)
    assert [frame.time for frame in seen.frames] == [frame.time for frame in expected.frames]
    assert (file["frames"], seen.codecs) == (len(expected.frames), expected.codecs)
    if pixels:
        assert seen.samples == expected.samples
    else:
        assert clips.distance(seen.images, expected.images) < 3
    if len(expected.codecs) > 1:
        assert clips.packets_of(output, "audio") == clips.packets_of(whole, "audio")


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
