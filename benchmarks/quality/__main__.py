"""PSNR and speed of our pipelines, against FFmpeg's denoisers tuned for each clip.

MEDIA holds clean clips in clean/, and stills in stills/. Tuning takes about half an hour, so keep it with --peers.
"""

import argparse
import tempfile
from pathlib import Path

from streammorph.core.workers import usable_cores

from ..timing import print_table
from . import plot, speed, tables
from .clips import Clip
from .peers import PEERS, TunedPeers

SIGMAS = 10, 25
PARTS = "peers", "harm", "impulses", "speed", "memory"


def _rates(clip: Clip, tuned: TunedPeers) -> dict[str, float]:
    peers = {name: tuned.result(name, clip, speed.SIGMA)["filter"] for name in PEERS}
    rates = speed.frame_rates(speed.mosaic(clip), peers | {"nlmeans, default": "nlmeans=s=1"})
    print(f"\n1080p made of {clip.name}, sigma {speed.SIGMA}, {usable_cores()} cores\n")
    rows = ([name, f"{rate:.3g}", f"{rate / rates['hqdn3d']:.3g}"] for name, rate in rates.items())
    print_table(["filter", "frames a second", "× hqdn3d"], rows)
    return rates


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("media", metavar="MEDIA", type=Path)
    parser.add_argument("--peers", metavar="FILE.json", type=Path, help="keep the tuned peers here, and reuse them")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the tables to make")
    parser.add_argument("--plot", metavar="FILE.png", type=Path, help="plot PSNR against frame rate")
    arguments = parser.parse_args()
    parts = {*arguments.only, *(("peers", "speed") if arguments.plot else ())}
    clips = [Clip.read(path) for path in sorted(arguments.media.glob("clean/*"))]
    if not clips:
        parser.error(f"there are no clips in {arguments.media / 'clean'}")
    with tempfile.TemporaryDirectory() as folder:
        tuned = TunedPeers(arguments.peers or Path(folder) / "peers.json")
        psnr = {sigma: tables.against_peers(clips, sigma, tuned) for sigma in SIGMAS if "peers" in parts}
        if "harm" in parts:
            tables.harm(clips)
        if "impulses" in parts:
            tables.impulses(clips, sorted(arguments.media.glob("stills/*.png")))
        if "speed" in parts:
            rates = _rates(max(reversed(clips), key=lambda clip: clip.width * clip.height), tuned)
    if "memory" in parts:
        print("\nA whole run at 1080p, from H.264 to H.264\n")
        print_table(["pipeline", "MB at the peak"], ([name, round(peak)] for name, peak in speed.megabytes().items()))
    if arguments.plot:
        plot.save(arguments.plot, psnr, rates, usable_cores())


if __name__ == "__main__":
    main()
