"""Every frame comes out, at its own time."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

import streammorph as sm
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")
B_FRAMES = {"bf": "3", "g": "10", "x264-params": "b-adapt=0:scenecut=0", "crf": "10"}


def remux(source, target, change):
    with av.open(source) as old, av.open(target, "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in change([packet for packet in old.demux() if packet.size]):
            packet.stream = stream
            new.mux(packet)
    return target


def shifted(packets, ticks):
    for packet in packets:
        packet.pts, packet.dts = packet.pts + ticks, packet.dts + ticks
    return packets


@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.avi", "in.ts"])
def test_b_frames_come_out_in_order_with_the_last_ones(copy, source):
    clips.write(source, clips.scenes(14), "libx264", options=B_FRAMES)
    result = copy(source, codec="ffv1")
    assert result.samples == clips.read(source).samples
    assert np.diff(result.times) == pytest.approx([0.04] * 13, abs=0.0011)


def test_an_edit_list_hides_the_same_frames(copy):
    clips.write("whole.mp4", clips.scenes(14), "libx264", options=B_FRAMES)
    remux("whole.mp4", "in.mp4", lambda packets: shifted(packets, -3 * packets[0].duration))
    assert copy("in.mp4", codec="ffv1").samples == clips.read("whole.mp4").samples[3:]


def test_a_start_in_mid_gop_gives_what_can_be_decoded(copy):
    clips.write("whole.ts", clips.scenes(24), "libx264", options=B_FRAMES)
    remux("whole.ts", "in.ts", lambda packets: packets[4:])
    assert copy("in.ts", codec="ffv1").samples == clips.read("whole.ts").samples[10:]


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.webm", "out.mov", "out.gif"])
def test_variable_rate_keeps_each_time(copy, target):
    clips.write("in.mkv", times=[0, 1, 2, 10, 11, 30])
    assert copy("in.mkv", target).times == [0, 0.04, 0.08, 0.4, 0.44, 1.2]


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv"])
def test_ntsc_rate_keeps_its_times_and_the_audio_in_step(copy, target):
    clips.write("in.mp4", clips.scenes(40), "libx264", rate=Fraction(30000, 1001), audio="aac")
    assert copy("in.mp4", target).times == pytest.approx(clips.read("in.mp4").times, abs=0.0011)
    assert clips.packets_of(target, "audio") == clips.packets_of("in.mp4", "audio")


def test_a_stream_without_timestamps_gets_even_ones(copy):
    clips.write("in.h264", clips.scenes(14), "libx264", rate=20, options=B_FRAMES)
    assert copy("in.h264", "out.mp4").times == pytest.approx(np.arange(14) / 20)


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.avi"])
def test_repeated_timestamps_lose_no_frame(copy, clip, target):
    def in_pairs(packets):
        for number, packet in enumerate(packets):
            packet.pts = packet.dts = number // 2 * 80
        return packets

    result = copy(remux(clip, "pairs.mkv", in_pairs), target)
    assert clips.distance(result.images, clips.read(clip).images) < 3
    assert min(np.diff(result.times)) > 0


def test_frames_that_all_have_one_time_play_at_an_ordinary_rate(copy):
    path = Path(clips.write("in.ivf", clips.scenes(30, (16, 16)), "libvpx-vp9", rate=1000))
    content, place = bytearray(path.read_bytes()), 32
    content[24:28] = bytes(4)
    while place < len(content):
        content[place + 4 : place + 12] = bytes(8)
        place += 12 + int.from_bytes(content[place : place + 4], "little")
    path.write_bytes(content)
    assert copy(path).times == pytest.approx(np.arange(30) / 25)


def test_recordings_that_were_joined_play_one_after_the_other(copy):
    clips.write("part.ts", clips.scenes(25), "mpeg2video")
    Path("in.ts").write_bytes(2 * Path("part.ts").read_bytes())
    assert copy("in.ts").times == pytest.approx(np.arange(50) / 25)


@pytest.mark.parametrize(
    ("source", "codec", "seconds"),
    [
        *(("in.mkv", codec, 3) for codec in ("libx264", "libx265", "mpeg4")),
        *((source, "libx264", 3) for source in ("in.mp4", "in.nut", "in.flv")),
        ("in.ts", "libx264", 30),
    ],
)
def test_a_time_lapse_with_b_frames_keeps_each_time(copy, warnings, source, codec, seconds):
    options = {"libx264": B_FRAMES, "libx265": {"x265-params": "log-level=none:keyint=6"}, "mpeg4": {"bf": "2"}}
    times = range(0, 25 * seconds * 24, 25 * seconds)
    clips.write(source, clips.scenes(24), codec, times=times, options=options[codec])
    for target in ("out.mkv", "out.mp4"):
        assert copy(source, target).times == pytest.approx(np.arange(24) * seconds)
    assert copy(source, start=13 * seconds).times == pytest.approx(np.arange(11) * seconds)
    assert warnings() == []


def test_a_clock_that_is_reset_in_matroska_goes_on(copy):
    clips.write("part.mkv", clips.scenes(25), "libx264", options=B_FRAMES)
    Path("in.mkv").write_bytes(2 * Path("part.mkv").read_bytes())
    assert copy("in.mkv").times == pytest.approx(np.arange(50) / 25)


def test_a_pause_between_delayed_frames_is_kept(copy, warnings):
    times = [*range(10), *range(1000, 1010)]
    clips.write("in.ts", clips.scenes(20), "libx264", times=times, options=B_FRAMES)
    assert (copy("in.ts").times, warnings()) == (pytest.approx(np.array(times) / 25), [])


def test_a_jump_in_a_broadcast_is_closed_with_a_warning(copy, warnings):
    clips.write("whole.ts", clips.scenes(20), "libx264", options=B_FRAMES)
    remux("whole.ts", "in.ts", lambda packets: packets[:10] + shifted(packets[10:], 40 * 90000))
    assert copy("in.ts").times == pytest.approx(np.arange(20) / 25)
    assert warnings() == ["the clock of in.ts jumps ahead in 1 place; the pauses are left out"]


def test_the_encoder_chooses_its_own_frame_types(copy):
    clips.write("in.avi", clips.scenes(12, pix_fmt="yuvj420p"), "mjpeg")
    assert sum(frame.key_frame for frame in copy("in.avi", "out.mp4").frames) == 1


@pytest.mark.parametrize(
    ("part", "first", "count"),
    [
        ({"start": 0.2}, 5, 70),
        ({"start": 1.72, "duration": 0.6}, 43, 15),
        ({"duration": 0.2}, 0, 5),
        ({"frames": 7}, 0, 7),
        ({"start": 2.4, "frames": 3}, 60, 3),
        ({"start": 2.8, "duration": 60}, 70, 5),
    ],
)
def test_a_part_is_exact_to_the_frame_and_the_sample(copy, part, first, count):
    clips.write("in.mov", clips.scenes(75, (32, 16)), "libx264", options=B_FRAMES, audio="pcm_s16le")
    result = copy("in.mov", codec="ffv1", **part)
    assert result.samples == clips.read("in.mov").samples[first : first + count]
    assert result.times == pytest.approx(np.arange(count) / 25)
    begins, rate, samples = clips.audio_of("out.mkv")
    assert begins == 0
    assert np.array_equal(samples, np.arange(first * rate // 25, (first + count) * rate // 25))


def test_compressed_audio_is_cut_to_the_nearest_packet(copy):
    clips.write("in.mkv", clips.scenes(75, (32, 16)), audio="libopus")
    copy("in.mkv", start=1.4, duration=0.8)
    times = [time for time, _ in clips.packets_of("out.mkv", "audio")]
    assert (times[0], times[-1] + 0.02) == pytest.approx((0, 0.8), abs=0.02)


def test_a_part_past_the_end_says_how_long_the_input_is(clip):
    with pytest.raises(sm.Error, match=r"lasts 0\.24 s"):
        sm.run(clip, "out.mkv", "copy", start=5)
    assert not Path("out.mkv").exists()
