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


SHRINKING = Pass(SHRINK, Rule(F(1.9), F(4.3), F(0.54), F(0.6), F(0.4)), tilt=0.25, colour=0.78)
GUIDED = Pass(GUIDE, Rule(F(0.25), F(5), F(0.2), F(0.2), F(0.2)), tilt=0.01, colour=1)
MERGING = Pass(MERGE, Rule(F(2.3), F(6.6), F(0.79), F(1.7), F(0.3), F(0.02), F(0.85), F(1.7)), tilt=0.11, colour=0.9)
BLENDING = BlendRule(F(0.85), F(3), F(0.2), F(2), F(3), F(0.03), F(1.7))
