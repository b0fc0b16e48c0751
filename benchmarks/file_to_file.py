"""A whole run against FFmpeg transcoding with no filter and the same encoder settings. Start-up is included.

python -m benchmarks.file_to_file [CLIP] [--size 1920x1080] [--seconds 10] [--rounds 3]
"""

import argparse
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from streammorph.cli.file_options import size
from streammorph.media.write.encoders import Encoding

from .footage import RATE, RUN, SAMPLE, write_clip
from .timing import in_turns, print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", type=Path, default=SAMPLE)
    parser.add_argument("--size", type=size, default=(1920, 1080))
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        source = write_clip(Path(folder, "in.mp4"), arguments.clip, arguments.size, arguments.seconds)
        output = Path(folder, "out.mp4")
        settings = [word for key, value in Encoding().settings("libx264").items() for word in (f"-{key}", value)]
        commands = {
            "FFmpeg, no filter": ["ffmpeg", "-nostdin", "-y", "-i", source, "-c:v", "libx264", *settings, output],
            "`-p double-operator`": [*RUN, source, "-y", "-o", output, "-p", "double-operator"],
            "`-f copy`": [*RUN, source, "-y", "-o", output, "-f", "copy"],
        }
        runs = {
            name: partial(subprocess.run, words, capture_output=True, check=True) for name, words in commands.items()
        }
        seconds = in_turns(runs, arguments.rounds)
    peer = seconds["FFmpeg, no filter"]
    rows = (
        (name, f"{RATE * arguments.seconds / taken:.1f}", f"{peer / taken:.2f}×") for name, taken in seconds.items()
    )
    print_table(("run", "frames a second", "against FFmpeg"), rows)


if __name__ == "__main__":
    main()
