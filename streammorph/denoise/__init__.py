"""The stages that remove grain: `temporal`, then `spatial`."""

from collections.abc import Sequence

from ..core.errors import UsageError
from ..core.parameters import Choice, Integer, Number, Switch, Values
from ..core.picture import Picture, Plane
from ..core.stage import PLANES, Context, Filter, Setup, Stage
from .dct.shrinkage import LATTICES
from .handover import Handover
from .planes import colour_planes
from .spatial import Spatial
from .temporal import Blending, Merging
from .unscaled import at_significant_depth

SIGMA = Number("sigma", None, "the noise's standard deviation; by default it is estimated", 0, 100)
SPECKLE = Number("speckle", 0.0, "the least noise to assume at white, as coarse grain that fades towards black", 0, 100)
_OVERLAP = "how densely the blocks lie; more is cleaner and slower"
_METHOD = "dct, the default with motion, is cleaner; blend, the default without, is a fraction of the work"
_MEMORY = 48  # frames after which a still scene is within 0.15 dB of where it settles


class _Idle(Stage):
    """There is no noise to remove, and a `spatial` that follows is told so."""

    def __init__(self, setup: Setup) -> None:
        self._planes = colour_planes(setup)

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        context.residual_noise = Handover(self._planes, None, source, source.planes)
        return source.planes


def _is_idle(values: Values, setup: Setup) -> bool:
    return not (colour_planes(setup) and setup.strength and (values["sigma"] != 0 or values["speckle"]))


def _spatial(values: Values, setup: Setup) -> Stage:
    return _Idle(setup) if _is_idle(values, setup) else Spatial(values, setup)


def _temporal(values: Values, setup: Setup) -> Stage:
    if _is_idle(values, setup):
        return _Idle(setup)
    method = values["method"] or ("dct" if values["motion"] else "blend")
    return (Merging if method == "dct" else Blending)(values, setup)


def _check_temporal(values: Values) -> None:
    if values["lookahead"] and not values["motion"]:
        raise UsageError("lookahead needs motion=true")
    if values["method"] == "blend" and values["motion"]:
        raise UsageError("method=blend needs motion=false")


FILTERS = (
    Filter(
        "temporal",
        "Averages each frame with the earlier ones, along their motion",
        (
            SIGMA,
            Integer("lookahead", 0, "the most following frames to average too, where the source has them", 0, 8),
            Choice("overlap", 4, _OVERLAP, (4, 8, 16)),
            Switch("motion", True, "false averages only what stands still"),
            SPECKLE,
            PLANES,
            Choice("method", None, _METHOD, ("dct", "blend")),
        ),
        at_significant_depth(_temporal),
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
            PLANES,
            Switch("keep_means", False, "keep the mean of each 4×4 square as it was, also before `temporal`"),
        ),
        at_significant_depth(_spatial),
    ),
)
