"""What a filter computes, apart from how: a graph of steps, each of which makes a row from nearby rows of others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..kernels import rows


class Tap(NamedTuple):
    step: "Step"
    dy: int = 0
    dx: int = 0
    detail: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """`action` and `argument` are as `kernels.rows` defines them."""

    action: int
    taps: tuple[Tap, ...] = ()
    argument: int = 0
    dilate: bool = False


@dataclass(frozen=True)
class WeightRequest:
    """The nonlocal weights that a recipe works under."""

    patch: int
    search: int
    sigma: float | None
    h: float | None
    refresh: bool


@dataclass(frozen=True)
class Recipe:
    """A filter that the planner may fuse with its neighbours. Equal keys mean equal steps for equal planes."""

    expand: Callable[[Step, tuple[int, int]], Step]
    """From the input, and the plane's height and width, to the output."""
    key: object
    weights: WeightRequest | None = None
    residue: bool = False
    """The result is a difference of two pictures, so that zero means nothing there."""


def _pointwise(action: int) -> Callable[[Step, Step], Step]:
    return lambda first, second: Step(action, (Tap(first), Tap(second)))


minimum, maximum = _pointwise(rows.MINIMUM), _pointwise(rows.MAXIMUM)
difference, mean = _pointwise(rows.DIFFERENCE), _pointwise(rows.MEAN)


def offset(image: Step, level: int) -> Step:
    """The image plus a level, saturating."""
    return Step(rows.LOWERED, (Tap(padded(image, 0, False), detail=-level),)) if level else image


def blank(image: Step) -> Step:
    return difference(image, image)


def padded(image: Step, margin: int, dilate: bool) -> Step:
    """The image moved right by `margin`, inverted for a dilation, and surrounded by the peak value."""
    return Step(rows.PAD, (Tap(image),), margin, dilate)


def in_order(output: Step) -> list[Step]:
    """Every step that leads to `output`, each after those that it reads."""
    ordered: dict[Step, None] = {}
    pending = [output]
    while pending:
        step = pending[-1]
        waiting = dict.fromkeys(tap.step for tap in step.taps if tap.step not in ordered)
        pending += waiting
        if not waiting:
            ordered[pending.pop()] = None
    return list(ordered)
