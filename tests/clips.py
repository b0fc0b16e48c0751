"""Small videos made with PyAV, and a plain reader that judges them."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np

from streammorph.media.read.opening import ANY_TAGS

SAMPLE_RATE = 8000


def scene(number, width=64, height=48):
    """Smooth colours with a bright block that moves, and that starts in the top left corner."""
    rows, columns = np.mgrid[:height, :width]
    image = np.dstack([60 + 120 * columns // width, 60 + 120 * rows // height, np.full_like(rows, 90)]).astype(np.uint8)
    left = 2 * number % width
    image[: height // 3, left : left + width // 4] = 220
    return image


def scenes(count=6, size=(64, 48), pix_fmt="yuv420p", **tags):
    for number in range(count):
        frame = av.VideoFrame.from_ndarray(scene(number, *size), "rgb24").reformat(format=pix_fmt)
        frame.colorspace, frame.color_range = 2, 0
        for tag, value in tags.items():
            setattr(frame, tag, value)
        yield frame


def samples_of(frame):
    """Views of a frame's planes without their padding. A packed format gives one plane of all its components."""
    components = frame.format.components
    dtype = np.dtype(np.uint8 if components[0].bits <= 8 else np.uint16)
    across = frame.format.padded_bits_per_pixel // 8 // dtype.itemsize if len(frame.planes) == 1 else 1
    return [np.frombuffer(p, dtype).reshape(p.height, -1)[:, : p.width * across] for p in frame.planes]


def random_frames(pix_fmt, count=2, size=(37, 21)):
    rng = np.random.default_rng(5)
    for _ in range(count):
        frame = av.VideoFrame(*size, pix_fmt)
        for plane in samples_of(frame):
            plane[...] = rng.integers(1 << frame.format.components[0].bits, size=plane.shape)
        yield frame


def filtered(frames, name, arguments):
    """Frames after one of FFmpeg's filters, for properties that PyAV cannot set."""
    for frame in frames:
        graph = av.filter.Graph()
        size = {"width": frame.width, "height": frame.height}
        source = graph.add_buffer(**size, format=frame.format, time_base=Fraction(1, 25))
        graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
        graph.vpush(frame)
        yield graph.vpull()


def write(path, frames=None, codec="ffv1", *, rate=25, times=None, options=None, audio=None, extras=None, muxing=None):
    """Write a clip. `times` are in frame periods. `extras(container)` may add streams, and return packets to mux."""
    frames = list(scenes() if frames is None else frames)
    times = list(times or range(len(frames)))
    with av.open(f"file:{path}", "w", container_options=muxing, **ANY_TAGS) as container:
        late = extras(container) if getattr(extras, "comes_first", False) else None
        stream = add_video(container, frames[0], codec, rate, options)
        track = audio and container.add_stream(audio, 48000 if audio == "libopus" else SAMPLE_RATE, layout="mono")
        late = late or (extras and extras(container)) or []
        container.start_encoding()
        packets = encode(stream, frames, times)
        packets += _encode_ramp(track, (times[-1] + 1) / rate) if track else []
        container.mux(sorted([*packets, *late], key=lambda packet: (packet.dts or 0) * float(packet.time_base)))
    return path


def add_video(container, model, codec="ffv1", rate=25, options=None):
    stream = container.add_stream(codec, rate, dict(options or {}), time_base=1 / Fraction(rate))
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = model.width, model.height, model.format.name
    for tag in ("colorspace", "color_range", "color_primaries", "color_trc"):
        setattr(context, tag, getattr(model, tag))
    return stream


def encode(stream, frames, times=None):
    packets = []
    for frame, time in zip(frames, times or itertools.count(), strict=False):
        frame.pts, frame.time_base, frame.pict_type = time, stream.codec_context.time_base, 0
        packets += stream.encode(frame)
    packets += stream.encode(None)
    for packet in packets:
        packet.duration = 1
    return packets


def _encode_ramp(stream, seconds):
    """Audio whose samples count up, so that each tells its own place."""
    rate = stream.codec_context.sample_rate
    ramp = (np.arange(round(seconds * rate)) % 32768).astype(np.int16)
    packets = []
    for start in range(0, len(ramp), 1000):
        frame = av.AudioFrame.from_ndarray(ramp[None, start : start + 1000], "s16", "mono")
        frame.sample_rate, frame.pts, frame.time_base = rate, start, Fraction(1, rate)
        packets += stream.encode(frame)
    return packets + stream.encode(None)


@dataclass
class Seen:
    frames: list
    codecs: list
    aspect: float
    tags: dict

    @property
    def times(self):
        return [round(frame.time, 3) for frame in self.frames]

    @property
    def images(self):
        return np.array([frame.to_ndarray(format="rgb24") for frame in self.frames], int)

    @property
    def samples(self):
        return [[plane.tolist() for plane in samples_of(frame)] for frame in self.frames]


def opened(path):
    return av.open(f"file:{path}", container_options={"pattern_type": "none"}, **ANY_TAGS)


def read(path, video=0):
    with opened(path) as container:
        stream = container.streams.video[video]
        codecs = [each.codec_context.codec.canonical_name for each in container.streams if each.codec_context]
        aspect = float(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1)
        tags = {key.lower(): value for key, value in container.metadata.items()}
        return Seen(list(container.decode(stream)), codecs, aspect, tags)


def packets_of(path, kind):
    """The time and the bytes of each packet in the first track of a kind."""
    with opened(path) as container:
        packets = container.demux(getattr(container.streams, kind)[0])
        return [(round(packet.pts * float(packet.time_base), 3), bytes(packet)) for packet in packets if packet.size]


def audio_of(path):
    """When the audio starts, its rate, and its samples."""
    with opened(path) as container:
        frames = list(container.decode(audio=0))
        return frames[0].time, frames[0].sample_rate, np.concatenate([frame.to_ndarray()[0] for frame in frames])


def distance(first, second):
    assert first.shape == second.shape
    return np.abs(first - second).mean()
