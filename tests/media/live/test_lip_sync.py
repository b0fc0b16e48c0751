"""Audio that a server lines up wrongly at PLAY, in the time before the first RTCP reports."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import streammorph as sm
from benchmarks.service.flashes import RATE, offsets, plain_scene, write_clip
from streammorph.media.live import lip_sync
from streammorph.media.live.capture import Capture

TICK = Fraction(1, 8000)


def packet(seconds, has_report):
    return SimpleNamespace(pts=round(seconds / TICK), time_base=TICK, has_sidedata=lambda kind: has_report)


def connection(sync, rng, error, reports_from=99, latency=0.2, burst=0.02, seconds=6):
    """The error that is left in each packet of audio. Frames come `latency` later than their audio."""
    video = [(time + latency + rng.uniform(0, 0.02), time, True) for time in np.arange(0, seconds, 1 / RATE)]
    audio = [((time // burst + 1) * burst, time, False) for time in np.arange(0, seconds, 0.02)]
    sync.connected()
    errors = []
    for arrived, time, is_video in sorted(video + audio):
        has_report = arrived >= reports_from
        if is_video:
            sync.note_video(packet(time, has_report))
        else:
            sync.shift_audio(sound := packet(time + error * (not has_report), has_report))
            errors.append(float(sound.pts * TICK) - time)
    return np.array(errors)


@pytest.mark.parametrize("error", [-0.4, 0.126])
@pytest.mark.parametrize("latency", [0, 0.2])
def test_the_last_connection_stands_in_until_the_reports_come(rng, error, latency):
    sync = lip_sync.LipSync()
    connection(sync, rng, 0.3, reports_from=3, latency=latency)
    errors = connection(sync, rng, error, reports_from=4, latency=latency)
    assert np.abs(errors[50:200]).max() < 0.025 and np.ptp(errors[50:195]) < 0.001
    assert np.abs(errors[210:]).max() < 0.001


@pytest.mark.parametrize("burst", [0.02, 0.04, 0.128, 0.32, 0.5])
def test_audio_that_is_in_step_is_left_alone(rng, burst):
    sync = lip_sync.LipSync()
    connection(sync, rng, 0, reports_from=0, burst=burst)
    for _ in range(5):
        assert np.abs(connection(sync, rng, 0, burst=burst)).max() < 0.001


def test_a_camera_that_sends_no_reports_is_taken_at_its_word(rng):
    sync = lip_sync.LipSync()
    connection(sync, rng, 0)
    assert connection(sync, rng, 0.3) == pytest.approx(0.3, abs=0.001)


def test_a_recording_stays_in_step(stream_of, tmp_path, monkeypatch):
    demux, connections = Capture._demux, []

    def early_after_a_reconnection(capture, container):
        connections.append(container)
        for one in demux(capture, container):
            if len(connections) > 1 and one.size and one.stream.type == "audio":
                one.pts -= round(0.3 / one.time_base)
            yield one

    monkeypatch.setattr(Capture, "_demux", early_after_a_reconnection)
    monkeypatch.setattr(lip_sync, "_has_report", lambda packet: len(connections) == 1)
    clips = (write_clip(tmp_path / f"{length}.nut", [plain_scene(160, 96)], length) for length in (3, 30))
    sm.run(stream_of(*clips), tmp_path / "out.mkv", "copy", frames=7 * RATE)
    assert np.median(np.abs(offsets(tmp_path / "out.mkv")[-3:])) < 0.03
