"""What `temporal` leaves for `spatial`, which then removes just the noise that is left at each place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.parameters import Values
from ..core.picture import Picture, Plane
from ..core.stage import Setup
from .dct.block_kernels import Controls
from .planes import Padded


@dataclass(frozen=True)
class Filtered:
    """A picture in fixed point, and the thresholds for its noise."""

    planes: Sequence[Padded]
    fine: Sequence[Controls]
    coarse: Sequence[Controls] | None
    """None leaves the coarse level out."""


@dataclass(frozen=True)
class Handover:
    indices: tuple[int, ...]
    filtered: Filtered | None
    """None if `temporal` was told that there is no noise."""
    source: Picture
    result: Sequence[Plane]
    """While these are the picture, `filtered` holds it, more finely, and `source` is still what it was."""


def is_taken_directly(values: Values, setup: Setup) -> bool:
    """Whether a `spatial` follows this `temporal` that reads `Handover.filtered` in place of its result."""
    name, theirs = setup.following or ("", {})
    return name == "spatial" and (theirs["planes"], theirs["sigma"], theirs["speckle"]) == (values["planes"], None, 0)


def at_strength(controls: Sequence[Controls], strength: float) -> list[Controls]:
    """Thresholds grow as the noise's standard deviation does, and the odds of the history as its variance."""
    shift = math.log2(strength)
    return [one._replace(threshold_shift=shift, odds_shift=2 * shift) for one in controls]
