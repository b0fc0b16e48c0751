"""Morphology on whole colours under a total order (Yin), so that no colour appears that the picture lacks."""

from functools import partial

from ...core.parameters import Choice, Integer, Switch
from ...core.stage import Filter
from ..footprints import FOOTPRINT_PARAMETERS, footprint_from
from ..operators import SEQUENCES, SUMMARIES
from .stage import ColourStage

_PARAMETERS = (
    *FOOTPRINT_PARAMETERS,
    Choice("order", "rgb", "by weighted distance from white; or by value, saturation, then hue", ("rgb", "hsv")),
    Switch("skip_impulses", True, "dilation passes over pixels with a channel at the maximum, and erosion at 0"),
    Switch("skip_both", False, "each passes over both kinds, so that erosion cannot spread salt in deep shadow"),
    Integer("growth", 5, "how far a window that holds only impulses may grow on every side, in pixels", 0, 16),
)
_SUMMARIES = {
    "erosion": "the least colour under the footprint",
    "dilation": "the greatest colour under the reflected footprint",
    **SUMMARIES,
}

HEADING = "Colour morphology"
FILTERS = tuple(
    Filter(f"color_{name}", _SUMMARIES[name], _PARAMETERS, partial(ColourStage, turns), footprint_from)
    for name, turns in SEQUENCES.items()
)
