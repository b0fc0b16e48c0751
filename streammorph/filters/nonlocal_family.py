"""Nonlocal morphology (Sun, Gao, Zhang, Li and Wang, 2018), and the nonlocal mean under the same weights."""

from dataclasses import replace

from ..kernels import rows
from .nonlocal_weights import forward_offsets
from .operators import DERIVED, ERODE, Family, Pair, gradient
from .parameters import Integer, Number, Switch, Values
from .steps import Step, Tap, WeightRequest, mean, padded

_PARAMETERS = (
    Number("sigma", None, "the noise level, in 8-bit levels; by default estimated from each frame", 0, 255),
    Integer("patch", 3, "the side of the patches that are compared", 1, 15, odd=True),
    Integer("search", 5, "the side of the window that is searched", 3, 21, odd=True),
    Number("h", None, "the scale of patch distances; by default h² = 2.5 × patch² × sigma", 0.01, 10000),
    Switch("refresh", False, "compute new weights from this stage's input, even if an earlier stage has some"),
)


def _window(action: int, search: int) -> Pair:
    def pair(image: Step, dilate: bool) -> Step:
        reach = search // 2
        source = padded(image, reach, dilate)
        taps = [Tap(source, 0, reach)]
        for plane, (dy, dx) in enumerate(forward_offsets(search)):
            taps += Tap(source, dy, reach + dx, plane), Tap(source, -dy, reach - dx, plane)
        return Step(action, tuple(taps), reach, dilate)

    return pair


def _request(values: Values) -> WeightRequest:
    return WeightRequest(values["patch"], values["search"], values["sigma"], values["h"], values["refresh"])


def _smooth(image: Step, pair: Pair) -> Step:
    return mean(DERIVED["open_close"](image, pair), DERIVED["close_open"](image, pair))


_NONLOCAL = Family(
    "nl_", _PARAMETERS, lambda values, shape, scale: _window(rows.NONLOCAL, values["search"]), weights=_request
)
_AVERAGING = replace(_NONLOCAL, pair=lambda values, shape, scale: _window(rows.NONLOCAL_MEAN, values["search"]))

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
