"""The operators of Gonzalez and Woods' textbook: thresholds, binary shapes and reconstruction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...core.errors import UsageError
from ...core.parameters import Choice, Grid, Integer, Number, Parameter, Switch, Values
from ...core.picture import Layout, Plane
from ...core.stage import Filter, Setup, Stage
from ...jit.kernel import Array
from ..footprints import FOOTPRINT_PARAMETERS, SHAPE, Footprint, footprint_from
from . import outlines, regions
from .canvas import Canvas
from .foreground import BinaryStage, luma, split
from .reconstruction import ReconstructionStage

CONNECTIVITY = Choice("connectivity", 8, "8 if pixels that touch at a corner are joined, else 4", (4, 8))
LEVEL = Number("level", None, "pixels above it turn white, in 8-bit levels; by default Otsu's, for each frame", 0, 255)
NEIGHBOURHOOD = (
    *(
        replace(SHAPE, default=None, meaning=f"{SHAPE.meaning}; by default a square, or a diamond at connectivity 4")
        if parameter is SHAPE
        else parameter
        for parameter in FOOTPRINT_PARAMETERS
    ),
    CONNECTIVITY,
)
_ITERATIONS = Integer("iterations", None, "passes of the eight templates; by default until stable", 1, 100_000)
_PATTERN = Grid(
    "pattern",
    ((0, 0, 0), (0, 1, 0), (0, 0, 0)),
    "1 for foreground, 0 for background, x for either; the default finds lone pixels",
    outlines.CELLS,
)
_HULL_METHOD = Choice(
    "method",
    "objects",
    "the hull of each object, one hull around the whole frame's foreground, or the textbook's growth by templates",
    ("objects", "frame", "templates"),
)


def _threshold(values: Values, setup: Setup) -> Stage:
    def read(canvas: Canvas, planes: Sequence[Plane], layout: Layout) -> Array:
        return split(canvas, luma(canvas, planes), layout, values["level"], values["invert"])[0]

    return BinaryStage(setup, lambda canvas, bitmap: bitmap, read)


def _binary(operate: Callable[[Canvas, Array, Values], Array], summary: str, *parameters: Parameter) -> Filter:
    def build(values: Values, setup: Setup) -> Stage:
        return BinaryStage(setup, lambda canvas, bitmap: operate(canvas, bitmap, values))

    return Filter(operate.__name__, summary, parameters, build)


def _by_footprint(operate: Callable[[Canvas, Array, Footprint], Array], summary: str) -> Filter:
    def build(values: Values, setup: Setup) -> Stage:
        footprint = outlines.neighbourhood(values)
        return BinaryStage(setup, lambda canvas, bitmap: operate(canvas, bitmap, footprint))

    return Filter(operate.__name__, summary, NEIGHBOURHOOD, build, outlines.neighbourhood)


def _by_reconstruction(name: str, summary: str, *, opens: bool, residue: bool = False) -> Filter:
    parameters = (*FOOTPRINT_PARAMETERS, CONNECTIVITY)
    return Filter(
        f"{name}_by_reconstruction",
        summary,
        parameters,
        partial(ReconstructionStage, opens=opens, residue=residue),
        footprint_from,
    )


def _check_pattern(values: Values) -> None:
    if all(outlines.CELLS[cell] == "x" for row in values["pattern"] for cell in row):
        raise UsageError("the pattern asks for nothing; set at least one cell to 0 or 1")


HEADING = "Shapes and reconstruction"
FILTERS = (
    Filter(
        "threshold",
        "makes the picture black and white",
        (LEVEL, Switch("invert", False, "turn the other pixels white: for dark objects")),
        _threshold,
    ),
    replace(_binary(outlines.hit_or_miss, "the places where a pattern fits", _PATTERN), check=_check_pattern),
    _by_footprint(outlines.boundary, "the foreground minus its erosion: outlines"),
    _binary(regions.fill_holes, "fills the background that objects enclose", CONNECTIVITY),
    _binary(regions.clear_border, "removes the objects that touch the frame's edge", CONNECTIVITY),
    _binary(regions.convex_hull, "fills objects out until they are convex", _HULL_METHOD, CONNECTIVITY),
    _binary(outlines.thin, "wears objects down to lines, and keeps them connected", _ITERATIONS, CONNECTIVITY),
    _binary(outlines.thicken, "grows objects, and keeps them apart", _ITERATIONS, CONNECTIVITY),
    _by_footprint(outlines.skeleton, "the centres of the largest footprints that fit; it need not be connected"),
    _binary(
        outlines.prune,
        "removes short spurs from thinned lines",
        Integer("length", 3, "the longest spur to remove, in pixels", 1, 1000),
        CONNECTIVITY,
    ),
    _by_reconstruction("opening", "removes bright things that the footprint does not fit, and only those", opens=True),
    _by_reconstruction("closing", "removes dark things that the footprint does not fit, and only those", opens=False),
    _by_reconstruction("tophat", "the picture minus its opening by reconstruction", opens=True, residue=True),
)
