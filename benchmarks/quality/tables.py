"""The benchmark's tables of PSNR. Each prints itself as Markdown."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image

import streammorph as sm
from streammorph.core.picture import Layout, Picture
from streammorph.quality.noise import Noise

from ..timing import print_table
from . import ours
from .clips import Clip
from .peers import PEERS, TunedPeers

_SPECKS = (*(f"salt_pepper={share}" for share in (0.1, 0.3, 0.6, 0.9)), "impulse=0.05", "impulse=0.2", "impulse=0.4")


def against_peers(clips: Sequence[Clip], sigma: float, tuned: TunedPeers) -> dict[str, float]:
    """Returns each contender's mean over the clips."""
    table: list[dict[str, float]] = []

    def cells(label: str, scores: dict[str, float]) -> list[str]:
        leads = (f"{scores[name]:.2f} ({scores[name] - scores['best']:+.2f})" for name in ours.PIPELINES)
        return [label, *(f"{scores[name]:.2f}" for name in (*PEERS, "best")), *leads]

    def means() -> dict[str, float]:
        return {name: fmean(scores[name] for scores in table) for name in table[0]}

    def rows() -> Iterator[list[str]]:
        for clip in clips:
            scores = {name: tuned.result(name, clip, sigma)["psnr"] for name in PEERS}
            scores["best"], noisy = max(scores.values()), clip.with_noise(sigma)
            table.append(scores | {name: ours.score(name, clip, noisy) for name in ours.PIPELINES})
            yield cells(clip.name, table[-1])
        yield cells("mean", means())

    print(f"\nSigma {sigma:g}: PSNR in dB, and in brackets the lead over FFmpeg's best for the clip\n")
    print_table(["clip", *PEERS, "FFmpeg's best", *ours.PIPELINES], rows())
    for name in PEERS:
        edges = [edge for clip in clips for edge in tuned.result(name, clip, sigma)["edges"]]
        for edge in sorted(set(edges)):
            print(f"\n{name}'s best `{edge}` is at the end of its range on {edges.count(edge)} of the clips.")
    return {name: mean for name, mean in means().items() if name != "best"}


def harm(clips: Sequence[Clip]) -> None:
    print("\nClean clips: PSNR in dB after each pipeline\n")
    rows = ([clip.name, *(f"{ours.score(name, clip, clip):.1f}" for name in ours.PIPELINES)] for clip in clips)
    print_table(["clip", *ours.PIPELINES], rows)


def impulses(clips: Sequence[Clip], stills: Sequence[Path]) -> None:
    def mixed(clip: Clip) -> list[str]:
        alone, both = (ours.score("auto", clip, clip.with_noise(10, density)) for density in (0, 0.1))
        return [clip.name, f"{alone:.2f}", f"{both:.2f}", f"{alone - both:.2f}"]

    def repaired(path: Path) -> list[str]:
        clean = Picture((np.array(Image.open(path).convert("L")),), Layout())
        results = (sm.Chain.load("impulse")(Noise(text).apply(clean, 0).planes[0]) for text in _SPECKS)
        return [path.stem, *(f"{sm.metrics.psnr(clean.planes[0], result):.2f}" for result in results)]

    print("\n`auto` at sigma 10: PSNR in dB\n")
    print_table(["clip", "alone", "with 10% salt and pepper", "loss"], map(mixed, clips))
    if stills:
        print("\n`impulse` on grey stills: PSNR in dB\n")
        print_table(["still", *(f"`{text}`" for text in _SPECKS)], map(repaired, stills))
