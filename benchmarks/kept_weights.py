"""What `keep=true` gains: a nonlocal filter with and without it, in turns, on clean clips with added noise.

python -m benchmarks.kept_weights CLIP [CLIP ...] [--size 1920 1080] [--sigma 5 10 25] [--cut]
"""

import argparse
import itertools
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import av
import numpy as np

import streammorph as sm
from streammorph.core.picture import Picture

from .quality.clips import Clip
from .timing import in_turns, print_table

FRAMES = 30
HEADER = "clip", "size", "sigma", "ms", "kept, ms", "speed-up", "tiles kept", "dB", "kept, dB", "worst frame, dB"


def _read(path: Path, size: Sequence[int] | None) -> Clip:
    with av.open(str(path)) as container:
        frames = list(itertools.islice(container.decode(video=0), FRAMES))
    width, height = size or (frames[0].width, frames[0].height)
    samples = [frame.to_ndarray(width=width, height=height, format="yuv420p").ravel() for frame in frames]
    return Clip(path.stem, width, height, np.stack(samples))


def _play(chain: sm.Chain, sources: Sequence[Picture], target: Picture) -> None:
    for source in sources:
        chain.process(source, target)


def _row(clean: Clip, sigma: float, arguments: argparse.Namespace) -> list[object]:
    name, sources = arguments.filter, clean.with_noise(sigma).pictures()
    chains = [sm.Chain(text, arguments.threads) for text in (name, f"{name}{':' if '=' in name else '='}keep=true")]
    results = [replace(clean, samples=np.empty_like(clean.samples)) for _ in chains]
    for chain, result in zip(chains, results, strict=True):
        for source, target in zip(sources, result.pictures(), strict=True):
            chain.process(source, target)
    tiles = chains[1].statistics
    share = tiles.tiles_kept / (tiles.tiles_kept + tiles.tiles_computed)
    scores = [list(map(sm.metrics.psnr, clean.samples[:, None], result.samples[:, None])) for result in results]
    # To and fro, so that a round does not start with a jump.
    loop, target = sources[-2::-1] + sources[1:], sources[0].empty_like()
    contenders = {chain.text: partial(_play, chain, loop, target) for chain in chains}
    clock = time.process_time if arguments.cpu_time else time.perf_counter
    plain, kept = (1000 * seconds / len(loop) for seconds in in_turns(contenders, arguments.rounds, clock).values())
    speed = f"{plain:.2f}", f"{kept:.2f}", f"{plain / kept:.2f}×", f"{share:.0%}"
    quality = *(f"{clean.psnr(result):.2f}" for result in results), f"{np.subtract(scores[1], scores[0]).min():+.2f}"
    return [clean.name, f"{clean.width}x{clean.height}", f"{sigma:g}", *speed, *quality]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--size", type=int, nargs=2, help="scale the clips to this width and height first")
    parser.add_argument("--sigma", type=float, nargs="+", default=[5, 10, 25])
    parser.add_argument("--cut", action="store_true", help="join the clips into one; it needs --size")
    parser.add_argument("--filter", default=sm.Chain.load("nonlocal").text)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine; by default, wall-clock time")
    arguments = parser.parse_args()
    if arguments.cut and not arguments.size:
        parser.error("--cut needs --size")
    clips = [_read(path, arguments.size) for path in arguments.clips]
    if arguments.cut:
        name, samples = ", ".join(clip.name for clip in clips), np.vstack([clip.samples for clip in clips])
        clips = [replace(clips[0], name=name, samples=samples)]
    print_table(HEADER, (_row(clip, sigma, arguments) for clip in clips for sigma in arguments.sigma))


if __name__ == "__main__":
    main()
