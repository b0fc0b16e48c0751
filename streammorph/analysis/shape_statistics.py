"""The part of `analyze` that counts objects and measures grain sizes in every frame."""

import argparse
import json
import shutil
import tempfile
from typing import TYPE_CHECKING, Any, TextIO

from ..core.errors import UsageError

if TYPE_CHECKING:
    from ..core.picture import Picture

# Each option, and the measures of which it needs one.
_NEEDS = {
    **dict.fromkeys(("level", "min_area", "connectivity"), ("objects",)),
    **dict.fromkeys(("filters", "pipeline", "invert"), ("objects", "granulometry")),
    "max_radius": ("granulometry",),
}


def add_shape_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("shapes, measured on the luma of every frame")
    add = group.add_argument
    add("--objects", action="store_true", help="count the bright objects, and give their areas in pixels")
    add("--granulometry", action="store_true", help="give the mean level after openings by disks of growing radius")
    add("--level", metavar="N", help="objects are brighter than this, in 8-bit levels (default: Otsu's threshold)")
    add("--invert", action="store_true", default=None, help="measure dark things on a bright ground")
    add("--min-area", metavar="N", help="leave out objects of fewer pixels (default: 1)")
    add("--connectivity", metavar="4|8", help="8 if pixels that touch at a corner are joined (the default)")
    add("--max-radius", metavar="N", help="the largest disk of the granulometry (default: 20)")
    add = group.add_mutually_exclusive_group().add_argument
    add("-f", "--filters", metavar="CHAIN", help="filter the frames before their shapes are measured")
    add("-p", "--pipeline", help="the same, by a bundled pipeline's name or a TOML file")


def survey_from(arguments: argparse.Namespace) -> "ShapeStatistics | None":
    for option, measures in _NEEDS.items():
        if getattr(arguments, option) is not None and not any(getattr(arguments, name) for name in measures):
            raise UsageError(f"--{option.replace('_', '-')} serves --{' or --'.join(measures)}; add that option")
    return ShapeStatistics(arguments) if arguments.objects or arguments.granulometry else None


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    from dataclasses import replace

    from ..core.parameters import Integer, read_values, with_defaults
    from ..core.picture import MAX_PIXELS
    from ..morphology.shapes import CONNECTIVITY, LEVEL
    from ..morphology.shapes.functions import LARGEST_RADIUS

    declared = (
        LEVEL,
        CONNECTIVITY,
        Integer("min_area", 1, "", 1, MAX_PIXELS),
        replace(LARGEST_RADIUS, name="max_radius"),
    )
    flags = [replace(parameter, name=f"--{parameter.name.replace('_', '-')}") for parameter in declared]
    given = {flag.name: getattr(arguments, parameter.name) for flag, parameter in zip(flags, declared, strict=True)}
    values = with_defaults(flags, read_values("analyze", flags, given)).values()
    return {parameter.name: value for parameter, value in zip(declared, values, strict=True)}


class ShapeStatistics:
    """Each frame's figures wait in a temporary file, so that memory does not grow with the video."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        from ..chain import Chain
        from ..core.workers import Workers, usable_cores
        from ..morphology.shapes.measures import ShapeMeter
        from .shape_summary import ShapeSummary

        self._objects, self._granulometry = arguments.objects, arguments.granulometry
        self._settings = _settings(arguments) | {"invert": bool(arguments.invert)}
        self._chain = None
        if arguments.filters is not None or arguments.pipeline is not None:
            self._chain = Chain.load(arguments.pipeline) if arguments.filters is None else Chain(arguments.filters)
        self._workers = Workers(usable_cores())
        self._meter: ShapeMeter | None = None
        self._summary = ShapeSummary()
        self._spool = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.plot_rows = self._objects + self._granulometry
        self.lines, self.draw = self._summary.lines, self._summary.draw

    def add(self, picture: "Picture", seconds: float | None) -> None:
        from ..morphology.shapes.measures import ShapeMeter

        if self._chain:
            source, picture = picture, picture.empty_like()
            self._chain.process(source, picture)
        settings, areas, curve = self._settings, None, None
        if self._meter is None or not self._meter.fits(picture):
            self._meter = ShapeMeter(picture, settings["invert"], self._workers)
        row: dict[str, Any] = {"frame": self._summary.frames, "time": None if seconds is None else round(seconds, 6)}
        if self._objects:
            areas, level = self._meter.objects(picture, settings["level"], settings["connectivity"])
            areas = areas[areas >= settings["min_area"]]
            row |= {"level": round(level, 3), "count": len(areas), "areas": areas.tolist()}
        if self._granulometry:
            curve = self._meter.granulometry(picture, settings["max_radius"])
            row["granulometry"] = curve.round(5).tolist()
        self._spool.write(f"{',' * bool(self._summary.frames)}\n{json.dumps(row)}")
        self._summary.add(areas, curve)

    def write_json(self, stream: TextIO) -> None:
        head = {"chain": self._chain and self._chain.text, **self._settings, **self._summary.figures()}
        stream.write(f'{json.dumps(head).removesuffix("}")}, "per_frame": [')
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, stream)
        stream.write("\n]}")

    def close(self) -> None:
        self._spool.close()
        self._workers.close()
        if self._chain:
            self._chain.close()
