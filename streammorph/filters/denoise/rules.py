"""The constants of each kind of pass. They were found by coordinate search for the best PSNR on varied footage."""

from typing import NamedTuple

from ...kernels.blend import BlendRule
from ...kernels.shrink import GUIDE, MERGE, SHRINK, F, Rule


class Pass(NamedTuple):
    mode: int
    rule: Rule
    tilt: float
    """Fine detail is rarer than coarse, so a coefficient's size counts as if divided by its frequency to this power."""
    colour: float
    """A factor on the sizes in planes of colour, which have less detail than the plane of brightness."""


def _pass(mode: int, tilt: float, colour: float, **rule: float) -> Pass:
    return Pass(mode, Rule(**{name: F(value) for name, value in rule.items()}), tilt, colour)


SHRINKING = _pass(SHRINK, 0.25, 0.71, knee=1.9, span=4.3, tolerance=0.41, knee_drop=0.6, span_growth=0.4)
GUIDED = _pass(GUIDE, 0.03, 1.1, knee=0.06, span=5, tolerance=0.2, knee_drop=0.12, span_growth=0.2)

_MERGING = {"span": 6.6, "tolerance": 0.79, "span_growth": 0.3, "frozen": 2.2}
REMEMBERING = _pass(MERGE, 0.11, 0.85, knee=2.3, knee_drop=1.7, drift=0.02, distrust=0.85, wariness=0.45, **_MERGING)
FORESEEING = _pass(MERGE, 0.11, 0.85, knee=1.45, knee_drop=0.66, drift=0.1, distrust=2, wariness=0.15, **_MERGING)

BLENDING = BlendRule(
    tolerance=F(0.85),
    distrust=F(3),
    shift_tolerance=F(0.2),
    shift_distrust=F(2),
    limit=F(3),
    drift=F(0.05),
    frozen=F(2.2),
)
