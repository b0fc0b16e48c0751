"""The time from the command to its first frame, with the kernels in the cache and without.

python -m benchmarks.start_up [CLIP]

A warm run writes one frame to an MP4 file, and is timed until its process has ended.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from .footage import RUN, SAMPLE
from .timing import in_turns, print_table

PIPELINES = ("auto", "double-operator", "nonlocal")
ROUNDS = 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", type=Path, default=SAMPLE)
    clip = str(parser.parse_args().clip)
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"STREAMMORPH_CACHE_DIR": cache}
        run = partial(subprocess.run, env=environment, capture_output=True, text=True, check=True)
        command = [*RUN, clip, "-y", "-o", f"{cache}/out.mp4"]
        began = time.perf_counter()
        cold = run(command)
        taken = f"{time.perf_counter() - began:.1f} s ({sum(os.times()[2:4]):.1f} s of CPU)"
        print(f"Cold start of `auto`, to the end of the clip: {taken}. It said:")
        print(f"{cold.stderr.splitlines()[0]}\n")
        contenders = {"`import numba, av`": partial(run, [sys.executable, "-c", "import numba, av"])}
        contenders |= {f"`{name}`": partial(run, [*command, "--frames", "1", "-p", name]) for name in PIPELINES}
        seconds = in_turns(contenders, ROUNDS)
    peer = next(iter(seconds.values()))
    print_table(
        ("warm start", "seconds", "against the import"),
        ((n, f"{s:.2f}", f"{s / peer:.2f}×") for n, s in seconds.items()),
    )


if __name__ == "__main__":
    main()
