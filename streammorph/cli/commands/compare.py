"""Score a video against its reference: PSNR, SSIM, image similarity and RMSE.

Frames are paired by number. Figures cover all colour planes, each counting by its samples.
"""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import UsageError, counted
from ...core.plots import check_plot, printable, saved_figure

if TYPE_CHECKING:
    from ...quality.scores import Score

_FIGURES = {"psnr": "PSNR, dB", "ssim": "SSIM", "image_similarity": "IS", "rmse": "RMSE"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", metavar="REFERENCE", help="the clean video, image or image sequence")
    parser.add_argument("test", metavar="TEST", help="the one to score")
    parser.add_argument("--json", action="store_true", help="print JSON, with the figures of every frame")
    parser.add_argument("--plot", metavar="FILE.png", help="plot the figures of every frame")


def execute(arguments: argparse.Namespace) -> int:
    inputs = arguments.reference, arguments.test
    if inputs == ("-", "-"):
        raise UsageError("only one of REFERENCE and TEST can be standard input")
    if arguments.plot:
        check_plot(arguments.plot, inputs)
    result = _compare(*inputs, by_frame=arguments.json or bool(arguments.plot))
    print(json.dumps(result, indent=2) if arguments.json else _table(result))
    if arguments.plot:
        _plot(result, arguments.plot)
    return 0


def _figures(score: "Score") -> dict[str, float | None]:
    """JSON has no infinity, so the PSNR of equal pictures is None."""
    figures = {name: getattr(score, name) for name in _FIGURES}
    return {name: round(value, 6) if math.isfinite(value) else None for name, value in figures.items()}


def _compare(reference_name: str, test_name: str, by_frame: bool) -> dict[str, Any]:
    from tqdm import tqdm

    from ...media.read.pairing import Pairing
    from ...media.read.reader import FileSource
    from ...quality.scores import mean_score, score_planes

    with FileSource(reference_name) as reference, FileSource(test_name) as test:
        pairing = Pairing(reference, test)
        count, per_frame = 0, []
        means: list[Score] = []
        total = reference.info.expected_frames
        for time, *pictures in tqdm(pairing.frames(), total=total, unit="frame", leave=False, disable=None, delay=1):
            planes = score_planes(*pictures)
            means = [mean_score(pair, (count, 1)) for pair in zip(means or planes, planes, strict=True)]
            if by_frame:
                figures = _figures(mean_score(planes, pairing.plane_sizes))
                per_frame.append({"frame": count, "time": round(time, 6), **figures})
            count += 1
    return {
        "reference": reference.info.name,
        "test": test.info.name,
        "frames": count,
        **_figures(mean_score(means, pairing.plane_sizes)),
        "planes": dict(zip(pairing.plane_names, map(_figures, means), strict=True)),
        "per_frame": per_frame,
    }


def _table(result: dict[str, Any]) -> str:
    def line(label: str, figures: dict[str, float | None]) -> str:
        psnr, ssim, similarity, rmse = (math.inf if figures[name] is None else figures[name] for name in _FIGURES)
        return f"{label:<14}{psnr:>10.2f}{ssim:>10.4f}{similarity:>10.4f}{rmse:>10.2f}"

    count = counted(result["frames"], "frame")
    lines = [f"{count:<14}" + "".join(f"{title:>10}" for title in _FIGURES.values()), line("overall", result)]
    if len(result["planes"]) > 1:
        lines += [line(f"plane {name}", figures) for name, figures in result["planes"].items()]
    return "\n".join(lines)


def _plot(result: dict[str, Any], path: str) -> None:
    frames = result["per_frame"]
    with saved_figure(path, (9, 7)) as figure:
        figure.suptitle(printable(f"{Path(result['test']).name} against {Path(result['reference']).name}"))
        for axes, name in zip(figure.subplots(3, sharex=True), _FIGURES, strict=False):
            values = [math.nan if frame[name] is None else frame[name] for frame in frames]
            axes.plot(values, marker="." if len(frames) < 100 else "", linewidth=1.2)
            axes.set_ylabel(_FIGURES[name])
            axes.ticklabel_format(useOffset=False)
            overall = "infinite: the pictures are equal" if result[name] is None else f"{result[name]:.4g}"
            axes.set_title(f"overall {overall}", loc="right", fontsize="medium")
        axes.set_xlabel("frame")
        axes.locator_params("x", integer=True, min_n_ticks=1)
