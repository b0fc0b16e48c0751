"""Video files of any size and length for the benchmarks of whole runs, and the command that runs the product."""

import itertools
import sys
from fractions import Fraction
from pathlib import Path

import av

SAMPLE = Path(__file__).parent.parent / "samples" / "noisy.mp4"
RUN = (sys.executable, "-m", "streammorph", "run")


def write_clip(path: Path, source: Path, size: tuple[int, int], frames: int, rate: int = 30) -> Path:
    """The first second of `source`, scaled and played to and fro, as H.264."""
    with av.open(str(source)) as container:
        pictures = [frame.reformat(*size, "yuv420p") for frame in itertools.islice(container.decode(video=0), 30)]
    with av.open(str(path), "w") as output:
        stream = output.add_stream("libx264", rate, {"crf": "18", "preset": "superfast"}, width=size[0], height=size[1])
        for number, picture in zip(range(frames), itertools.cycle(pictures + pictures[-2:0:-1])):
            picture.pts, picture.time_base, picture.pict_type = number, Fraction(1, rate), 0
            output.mux(stream.encode(picture))
        output.mux(stream.encode(None))
    return path
