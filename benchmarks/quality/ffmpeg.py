"""Runs one of FFmpeg's filters on a clip in memory.

PyAV's FFmpeg is used where it has the filter: it gives the same pictures as Debian 12's, up to five times as fast.
"""

import contextlib
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from .clips import Clip

TWO_STEPS = " then "
"""Joins the two steps of bm3d. The second takes the noisy frame and the result of the first."""


def is_in_pyav(text: str) -> bool:
    return text.partition("=")[0] in av.filter.filters_available


def system_command(text: str, clip: Clip, threads: int, source: str = "-", repeats: int = 1) -> list[str]:
    """The call of the system's ffmpeg on the clip's raw samples, without an output."""
    if not shutil.which("ffmpeg"):
        raise SystemExit("hqdn3d is not in PyAV's FFmpeg; install the system's ffmpeg")
    raw = f"-f rawvideo -pix_fmt yuv420p -s {clip.width}x{clip.height} -stream_loop {repeats - 1}"
    return [*f"ffmpeg -v error -filter_threads {threads} {raw}".split(), "-i", source, "-vf", text]


def _graph(text: str, clip: Clip, threads: int) -> av.filter.Graph:
    graph = av.filter.Graph()
    graph.threads = threads
    source = graph.add_buffer(width=clip.width, height=clip.height, format="yuv420p", time_base=Fraction(1, 25))
    steps = [graph.add(*step.split("=", 1)) for step in text.split(TWO_STEPS)]
    if len(steps) == 1:
        source.link_to(steps[0])
    else:
        split = graph.add("split")
        source.link_to(split)
        split.link_to(steps[0], 0, 0)
        split.link_to(steps[1], 1, 0)
        steps[0].link_to(steps[1], 0, 1)
    steps[-1].link_to(graph.add("buffersink"))
    graph.configure()
    return graph


def filtered_frames(text: str, clip: Clip, threads: int) -> Iterator[av.VideoFrame]:
    """The frames that a filter of PyAV's FFmpeg makes of the clip."""
    graph = _graph(text, clip, threads)
    for index, samples in enumerate([*clip.samples, None]):
        frame = None
        if samples is not None:
            frame = av.VideoFrame.from_ndarray(samples.reshape(-1, clip.width), format="yuv420p")
            frame.pts = index
        graph.push(frame)
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.pull()


def filtered(text: str, clip: Clip) -> Clip:
    """The clip after the filter, on one thread."""
    if is_in_pyav(text):
        return replace(clip, samples=np.stack([frame.to_ndarray().ravel() for frame in filtered_frames(text, clip, 1)]))
    command = [*system_command(text, clip, 1), "-f", "rawvideo", "-"]
    output = subprocess.run(command, input=clip.samples.tobytes(), stdout=subprocess.PIPE, check=True).stdout
    return replace(clip, samples=np.frombuffer(output, np.uint8).reshape(clip.samples.shape))
