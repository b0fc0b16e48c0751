"""The stages that remove grain: `temporal`, then `spatial`."""

from ..core.errors import UsageError
from ..core.parameters import Choice, Integer, Number, Switch, Values
from ..core.stage import Filter, Setup, Stage
from ..noise.tracker import WARMUP as TRACKER_WARMUP
from .blocks import LATTICES
from .spatial import Spatial
from .temporal import MovingMean, StillMean

SIGMA = Number("sigma", None, "the noise's standard deviation; by default it is estimated", 0, 100)
SPECKLE = Number("speckle", 0.0, "the least noise to assume at white, as coarse grain that fades towards black", 0, 100)
_OVERLAP = "blocks over each pixel; more is cleaner and slower"
_MEMORY = 24


def _temporal(values: Values, setup: Setup) -> Stage:
    # With only alpha to filter there is no plane to find motion in.
    follows = values["motion"] and setup.planes[0] < len(setup.layout.colour_names)
    return (MovingMean if follows else StillMean)(values, setup)


def _check_temporal(values: Values) -> None:
    if values["lookahead"] and not values["motion"]:
        raise UsageError("lookahead needs motion=true")


FILTERS = (
    Filter(
        "temporal",
        "Averages each frame with the earlier ones, along their motion",
        (
            SIGMA,
            Integer("lookahead", 0, "following frames to average too, where the source has them", 0, 8),
            Choice("overlap", 4, _OVERLAP, (4, 8, 16)),
            Switch("motion", True, "false averages only what stands still, for a tenth of the work"),
            SPECKLE,
        ),
        _temporal,
        check=_check_temporal,
        lookahead=lambda values: values["lookahead"],
        warmup=lambda values: _MEMORY,
    ),
    Filter(
        "spatial",
        "Removes the noise within a frame, or what `temporal` left, in overlapping cosine transforms",
        (
            SIGMA,
            Choice("overlap", 4, _OVERLAP, tuple(LATTICES)),
            SPECKLE,
        ),
        Spatial,
        warmup=lambda values: TRACKER_WARMUP if values["sigma"] is None else 0,
    ),
)
