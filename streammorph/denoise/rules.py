"""The constants of each kind of pass. They were found by coordinate search for the best PSNR on varied footage."""

from typing import NamedTuple

from .blend import BlendRule
from .shrink import F, Rule


class Pass(NamedTuple):
    merging: bool
    rule: Rule
    tilt: float
    """Fine detail is rarer than coarse, so a coefficient's size counts as if divided by its frequency to this power."""
    colour: float
    """A factor on the sizes in planes of colour, which have less detail than the plane of brightness."""


def _rule(**values: float) -> Rule:
    return Rule(**{name: F(value) for name, value in values.items()})


SHRINKING = Pass(
    False, _rule(neighbours=1.6, knee=2.66, span=9.6, tolerance=0.4, knee_drop=0.57, span_growth=0.45), 0.21, 0.77
)

_MERGING = _rule(
    neighbours=0, knee=2.17, span=7.9, tolerance=0.87, knee_drop=4.3, span_growth=0.26, selection=1.2, frozen=2
)
REMEMBERING = Pass(True, _MERGING._replace(drift=F(0.02), distrust=F(1.2), wariness=F(0.8)), 0.13, 0.99)

# A frame from the future is noisier than the history that it joins, and further off.
_FORESEEING = _MERGING._replace(knee=F(1.43), span=F(6.3), tolerance=F(0.745), knee_drop=F(1.75))
FORESEEING = Pass(True, _FORESEEING._replace(drift=F(0.34), distrust=F(1.75), wariness=F(0.32)), 0.11, 0.94)

BLENDING = BlendRule(
    tolerance=F(0.85),
    distrust=F(3),
    shift_tolerance=F(0.2),
    shift_distrust=F(2),
    limit=F(3),
    drift=F(0.05),
    frozen=F(2.2),
)
