"""PSNR and speed of our pipelines, against FFmpeg's denoisers tuned for each clip.

MEDIA holds clean clips in clean/, stills in stills/, and real photographs in pairs/SET/, as NAME_noisy and NAME_truth.
Tuning takes about an hour, so keep it with --peers.
"""

import argparse
import tempfile
from pathlib import Path

from streammorph.core.workers import usable_cores

from ..timing import print_table
from . import plot, speed, tables
from .clips import Case, Clip
from .peers import TunedPeers

SIGMAS = 10, 25
PARTS = "lifelike", "pairs", "white", "harm", "impulses", "speed", "memory"
WHITE_PEERS = "hqdn3d", "atadenoise", "fftdnoiz", "nlmeans", "bm3d"
LIFELIKE_PEERS = "hqdn3d", "nlmeans", "fftdnoiz"


def _lifelike(folder: Path) -> dict[str, list[Case]]:
    kinds: dict[str, list[Case]] = {}
    for case in map(Case.read, sorted(folder.glob("*/*/"))):
        kinds.setdefault(case.kind, []).append(case)
    return kinds


def _rates(clip: Clip, case: Case, tuned: TunedPeers) -> dict[str, float]:
    """The peers have the settings that suit `case`."""
    peers = {name: tuned.result(name, case)["filter"] for name in LIFELIKE_PEERS}
    rates = speed.frame_rates(speed.mosaic(clip), peers)
    print(f"\n1080p made of {clip.name}, sigma {speed.SIGMA}, {usable_cores()} cores\n")
    rows = ([name, f"{rate:.3g}", f"{rate / rates['hqdn3d']:.3g}"] for name, rate in rates.items())
    print_table(["filter", "frames a second", "× hqdn3d"], rows)
    return rates


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("media", metavar="MEDIA", type=Path)
    parser.add_argument("--lifelike", metavar="FOLDER", type=Path, help="holds KIND/CLIP/noisy.* and truth.*")
    parser.add_argument("--peers", metavar="FILE.json", type=Path, help="keep the tuned peers here, and reuse them")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the tables to make")
    parser.add_argument("--plot", metavar="FILE.png", type=Path, help="plot PSNR against frame rate")
    arguments = parser.parse_args()
    parts = {*arguments.only, *(("lifelike", "speed") if arguments.plot else ())}
    clips = [Clip.read(path) for path in sorted(arguments.media.glob("clean/*"))]
    if not clips:
        parser.error(f"there are no clips in {arguments.media / 'clean'}")
    kinds = _lifelike(arguments.lifelike) if arguments.lifelike else {}
    if "lifelike" in parts and not kinds:
        parser.error("the lifelike table and the plot need --lifelike, with KIND/CLIP/noisy.* and truth.* in it")
    largest = max(reversed(clips), key=lambda clip: clip.width * clip.height)
    with tempfile.TemporaryDirectory() as folder:
        tuned = TunedPeers(arguments.peers or Path(folder) / "peers.json")
        if "lifelike" in parts:
            psnr = tables.against_peers("Lifelike noise", kinds, LIFELIKE_PEERS, tuned)
        if "pairs" in parts:
            tables.pairs(sorted(arguments.media.glob("pairs/*/")))
        for sigma in SIGMAS if "white" in parts else ():
            rows = {clip.name: [Case.white(clip, sigma)] for clip in clips}
            tables.against_peers(f"White noise of sigma {sigma}", rows, WHITE_PEERS, tuned)
        if "harm" in parts:
            tables.harm(clips)
        if "impulses" in parts:
            tables.impulses(clips, sorted(arguments.media.glob("stills/*.png")))
        if "speed" in parts:
            rates = _rates(
                largest, next(iter(kinds.values()))[-1] if kinds else Case.white(largest, speed.SIGMA), tuned
            )
    if "memory" in parts:
        print("\nA whole run at 1080p, from H.264 to H.264\n")
        print_table(["pipeline", "MB at the peak"], ([name, round(peak)] for name, peak in speed.megabytes().items()))
    if arguments.plot:
        plot.save(arguments.plot, psnr, rates, usable_cores())


if __name__ == "__main__":
    main()
