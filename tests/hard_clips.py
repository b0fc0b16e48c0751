"""Small clips that carry more than pictures. Each function writes one in the current folder, and returns its name."""

from fractions import Fraction

import av

from tests import clips

FRAMES = 12


def tagged(**tags):
    return lambda container: container.streams.video[0].metadata.update(tags)


def timecode():
    return clips.write("timecode.mov", clips.scenes(FRAMES), "libx264", extras=tagged(timecode="10:00:00:00"))


def telemetry(prepare=lambda container: None):
    """A track as a GoPro writes it, with a packet for every four frames."""

    def readings(container):
        prepare(container)
        stream, packets = container.add_data_stream("bin_data"), []
        stream.time_base = Fraction(1, 1000)
        for number in range(FRAMES // 4):
            packets.append(packet := av.Packet(b"reading %d" % number))
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, 1000), True
            packet.pts, packet.dts, packet.duration = 160 * number, 160 * number, 160
        return packets

    return clips.write("telemetry.mp4", clips.scenes(FRAMES), "libx264", extras=readings)
