"""The benchmark's tables of PSNR. Each prints itself as Markdown."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image

import streammorph as sm
from streammorph.core.picture import Layout, Picture
from streammorph.quality.noise import Noise

from ..timing import print_table
from . import ours
from .clips import Case, Clip
from .peers import TunedPeers

_FOR_STILLS = "fast", "auto", "quality"
_SPECKS = (*(f"salt_pepper={share}" for share in (0.1, 0.3, 0.6, 0.9)), "impulse=0.05", "impulse=0.2", "impulse=0.4")


def against_peers(
    title: str, rows: Mapping[str, Sequence[Case]], peers: Sequence[str], tuned: TunedPeers
) -> dict[str, float]:
    """Each row is the mean of its cases. Returns each contender's mean over the rows."""
    table: list[dict[str, float]] = []

    def scored(case: Case) -> dict[str, float]:
        scores = {name: tuned.result(name, case)["psnr"] for name in peers}
        scores |= {"best": max(scores.values()), "noisy": case.truth.psnr(case.noisy)}
        return scores | {name: ours.score(name, case.truth, case.noisy) for name in ours.PIPELINES}

    def means(results: Sequence[dict[str, float]]) -> dict[str, float]:
        return {name: fmean(scores[name] for scores in results) for name in results[0]}

    def cells(label: str, scores: dict[str, float]) -> list[str]:
        leads = (f"{scores[name]:.2f} ({scores[name] - scores['best']:+.2f})" for name in ours.PIPELINES)
        return [label, *(f"{scores[name]:.2f}" for name in ("noisy", *peers, "best")), *leads]

    def lines() -> Iterator[list[str]]:
        for label, cases in rows.items():
            table.append(means([*map(scored, cases)]))
            yield cells(label, table[-1])
        yield cells("mean", means(table))

    print(f"\n{title}: PSNR in dB, and in brackets the lead over FFmpeg's best for each clip\n")
    print_table(["", "noisy", *peers, "FFmpeg's best", *ours.PIPELINES], lines())
    for name in peers:
        edges = [edge for cases in rows.values() for case in cases for edge in tuned.result(name, case)["edges"]]
        for edge in sorted(set(edges)):
            print(f"\n{name}'s best `{edge}` is at the end of its range on {edges.count(edge)} of the clips.")
    return {name: mean for name, mean in means(table).items() if name not in ("best", "noisy")}


def pairs(folders: Sequence[Path]) -> None:
    """Each folder has NAME_noisy and NAME_truth of some real pictures."""

    def scores(path: Path) -> list[float]:
        noisy, truth = (
            np.array(Image.open(path.with_name(path.name.replace("_noisy", end)))) for end in ("_noisy", "_truth")
        )
        swapped = np.s_[..., ::-1] if noisy.ndim == 3 else np.s_[:]
        results = [
            noisy,
            *(sm.Chain.load(name)(noisy) for name in _FOR_STILLS),
            sm.Chain.load("auto")(noisy[swapped])[swapped],
        ]
        return [sm.metrics.psnr(truth, result) for result in results]

    def row(folder: Path) -> list[object]:
        found = [*map(scores, sorted(folder.glob("*_noisy.*")))]
        return [folder.name, len(found), *(f"{mean:.2f}" for mean in np.mean(found, 0))]

    print("\nReal photographs: mean PSNR in dB\n")
    print_table(["set", "pictures", "noisy", *_FOR_STILLS, "auto, as BGR"], map(row, folders))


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
