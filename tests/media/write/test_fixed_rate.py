"""Formats without timestamps last as long as their input."""

import re
from fractions import Fraction
from pathlib import Path

import av
import pytest

import streammorph as sm
from tests import clips

pytestmark = pytest.mark.usefixtures("in_empty_folder")
FILM_RATE = Fraction(24000, 1001)
VIDEO_RATE = Fraction(30000, 1001)


def write_soft_telecine(name, film_frames, video_frames=0):
    """MPEG-2 at the rate of video, whose first frames are marked to last three fields and two in turn."""
    frames = clips.scenes(film_frames + video_frames, (32, 32))
    content = bytearray(Path(clips.write("plain.m2v", frames, "mpeg2video", rate=VIDEO_RATE)).read_bytes())
    top_first, repeats_field = 0x80, 0x02
    cadence = top_first | repeats_field, 0, repeats_field, top_first
    number = 0
    for match in re.finditer(b"\0\0\1\xb5", bytes(content)):
        extension = match.end()
        if content[extension] >> 4 == 1:
            content[extension + 1] &= ~0x08  # the sequence is no longer progressive
        elif content[extension] >> 4 == 8:
            content[extension + 3] |= cadence[number % 4] if number < film_frames else top_first
            number += 1
    Path("marked.m2v").write_bytes(content)
    with av.open("marked.m2v") as marked, av.open(name, "w") as output:
        stream = output.add_stream_from_template(marked.streams.video[0])
        fields = 0
        for number, packet in enumerate(packet for packet in marked.demux() if packet.size):
            packet.time_base = 1 / (2 * VIDEO_RATE)
            packet.pts = packet.dts = fields
            packet.duration = 3 if number < film_frames and number % 2 == 0 else 2
            fields += packet.duration
            packet.stream = stream
            output.mux(packet)
    return name


def rate_of(path):
    with av.open(path) as container:
        rate = container.streams.video[0].guessed_rate
        return Fraction(rate.numerator, rate.denominator)


@pytest.mark.parametrize("source", ["in.ts", "in.vob", "in.mkv", "marked.m2v"])
@pytest.mark.parametrize("target", ["out.y4m", "out.h264"])
def test_soft_telecine_gives_each_frame_once_at_the_rate_of_film(copy, warnings, source, target):
    write_soft_telecine("in.ts" if source == "marked.m2v" else source, 96)
    assert len(copy(source, target).frames) == 96
    assert (rate_of(target), warnings()) == (FILM_RATE, [])


def test_film_that_changes_to_video_keeps_its_duration(copy):
    result = copy(write_soft_telecine("in.ts", 48, 30), "out.y4m")
    assert len(result.frames) / rate_of("out.y4m") == pytest.approx(48 / FILM_RATE + 30 / VIDEO_RATE, abs=0.04)


def test_a_frame_is_repeated_until_the_next_is_due(copy, warnings):
    source = clips.read(clips.write("in.mkv", clips.scenes(5), times=[0, 1, 2, 6, 7]))
    assert copy("in.mkv", "out.y4m").samples == [source.samples[index] for index in (0, 1, 2, 2, 2, 2, 3, 4)]
    assert warnings() == ["Y4M has no variable frame rate, so frames are repeated to keep time, at 25 a second"]


def test_a_time_lapse_gets_its_own_rate(copy):
    clips.write("in.mkv", times=range(0, 6 * 75, 75))
    assert copy("in.mkv", "out.y4m").times == [0, 3, 6, 9, 12, 15]


def test_a_pause_of_hours_does_not_fill_the_disk(warnings):
    clips.write("in.mkv", clips.scenes(4, (16, 16)), times=[0, 1, 2, 500_000])
    sm.run("in.mkv", "out.y4m", "copy")
    assert len(clips.read("out.y4m").frames) == 254
    assert "pauses are cut to 10 s" in warnings()[0]
