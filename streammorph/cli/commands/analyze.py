"""Measure a video's noise and impulses by plane, and recommend a pipeline.

A file is read to its end, and a camera or a stream for 100 frames, unless --frames or --duration says otherwise.
"""

import argparse
import contextlib
import json
import sys
import threading
from dataclasses import replace
from typing import Any

from ...analysis.shape_statistics import ShapeStatistics, add_shape_options, survey_from
from ...core.errors import Error
from ...core.plots import check_plot, saved_figure
from ..file_options import add_part_options

LIVE_FRAMES = 100
_ROW_INCHES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a video or image, frames/%%04d.png, - (standard input), camera:0 or a stream")
    add("--json", action="store_true", help="print JSON, with the figures over time")
    add("--plot", metavar="FILE.png", help="plot the noise over time, by brightness and by scale")
    add_part_options(parser)
    add_shape_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ...analysis import noise_report

    if arguments.plot:
        check_plot(arguments.plot, [arguments.input])
    shapes = survey_from(arguments)
    with contextlib.closing(shapes) if shapes else contextlib.nullcontext():
        result = _measure(arguments, shapes)
        if arguments.json:
            _print_json(result, shapes)
        else:
            print(*noise_report.text_lines(result), *(["", *shapes.lines()] if shapes else []), sep="\n")
        if arguments.plot:
            rows = [noise_report.PLOT_ROWS, *([shapes.plot_rows] if shapes else [])]
            with saved_figure(arguments.plot, (10, _ROW_INCHES * sum(rows) + 0.5)) as figure:
                parts = figure.subfigures(len(rows), squeeze=False, height_ratios=rows)[:, 0]
                noise_report.draw(parts[0], result)
                if shapes:
                    shapes.draw(parts[1])
    return 0


def _measure(arguments: argparse.Namespace, shapes: ShapeStatistics | None) -> dict[str, Any]:
    from tqdm import tqdm

    from ...analysis.noise_report import findings
    from ...analysis.noise_statistics import NoiseStatistics
    from ...core.workers import Workers, usable_cores
    from ...media.inputs import Input
    from ...media.live.sources import is_live

    given = Input(
        arguments.input, **{key: getattr(arguments, key) for key in ("start", "duration", "frames", "stream")}
    )
    part = given.part
    if is_live(arguments.input) and part.duration is None and part.frames is None:
        given.part = part = replace(part, frames=LIVE_FRAMES)
    with contextlib.ExitStack() as stack:
        source = given.open()
        stack.callback(source.close)
        statistics = NoiseStatistics(stack.enter_context(contextlib.closing(Workers(usable_cores()))))
        total = source.info.expected_frames or part.frames
        for frame in tqdm(
            source.frames(threading.Event()), total=total, unit="frame", leave=False, disable=None, delay=1
        ):
            statistics.add(frame.picture, float(frame.time))
            if shapes:
                shapes.add(frame.picture, float(frame.time))
        if not statistics.frames:
            raise Error(f"no frame came from {source.info.name} in the part that was asked for")
        return findings(source.info.name, source.first.picture, statistics)


def _print_json(result: dict[str, Any], shapes: ShapeStatistics | None) -> None:
    text = json.dumps(result, indent=2)
    if shapes:  # its rows come from a file, so they are never all in memory
        sys.stdout.write(text.removesuffix("\n}") + ',\n  "shapes": ')
        shapes.write_json(sys.stdout)
        text = "\n}"
    print(text)
