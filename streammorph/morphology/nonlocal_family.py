"""Nonlocal morphology (Sun, Gao, Zhang, Li and Wang, 2018), and the nonlocal mean under the same weights."""

from collections.abc import Mapping
from dataclasses import replace

from ..core.parameters import Integer, Number, Switch, Values
from ..jit.routines import Routine
from .engine.row_means import weighted_mean
from .engine.row_nonlocal import NONLOCAL_EXTREMUM
from .engine.steps import Step, Tap, WeightRequest, mean, padded
from .engine.weights.table import forward_offsets
from .operators import DERIVED, ERODE, Family, Pair, gradient

_PARAMETERS = (
    Number("sigma", None, "the noise level, in 8-bit levels; by default estimated from each frame", 0, 255),
    Integer("patch", 3, "the side of the patches that are compared", 1, 15, odd=True),
    Integer("search", 5, "the side of the window that is searched", 3, 21, odd=True),
    Number("h", None, "the scale of patch distances; by default h² = 2.5 × patch² × sigma", 0.01, 10000),
    Switch("refresh", False, "compute new weights from this stage's input, even if an earlier stage has some"),
)


def _window(routines: Mapping[bool, Routine], search: int) -> Pair:
    def pair(image: Step, dilate: bool) -> Step:
        source = padded(image, dilate)
        taps = [Tap(source)]
        for plane, (dy, dx) in enumerate(forward_offsets(search)):
            taps += Tap(source, dy, dx, plane), Tap(source, -dy, -dx, plane)
        return Step(routines[dilate], tuple(taps))

    return pair


def _request(values: Values) -> WeightRequest:
    return WeightRequest(values["patch"], values["search"], values["sigma"], values["h"], values["refresh"])


def _smooth(image: Step, pair: Pair) -> Step:
    return mean(DERIVED["open_close"](image, pair), DERIVED["close_open"](image, pair))


_NONLOCAL = Family(
    "nl_", _PARAMETERS, lambda values, shape, scale: _window(NONLOCAL_EXTREMUM, values["search"]), weights=_request
)
_AVERAGING = replace(_NONLOCAL, pair=lambda values, shape, scale: _window({ERODE: weighted_mean}, values["search"]))

HEADING = "Nonlocal morphology"
FILTERS = (
    *_NONLOCAL.members(
        "the least of the window's values, each raised by its patch distance",
        "the greatest of the window's values, each lowered by its patch distance",
    ),
    _NONLOCAL.member("gradient", "dilation minus erosion", gradient, residue=True),
    _NONLOCAL.member("smooth", "the mean of nl_open_close and nl_close_open", _smooth),
    _AVERAGING.member(
        "means", "the window's mean, weighted by likeness of patches", lambda image, pair: pair(image, ERODE)
    ),
)
