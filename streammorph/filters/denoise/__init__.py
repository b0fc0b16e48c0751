"""The stages that remove grain: `temporal`, then `spatial`."""

from ..parameters import Choice, Integer, Number
from ..stage import Filter
from .spatial import Spatial
from .temporal import Temporal

SIGMA = Number("sigma", None, "the noise's standard deviation; by default it is estimated", 0, 100)

FILTERS = (
    Filter(
        "temporal",
        "Averages each frame with the earlier ones, along their motion",
        (
            SIGMA,
            Integer("lookahead", 0, "following frames to average too, where the source has them", 0, 8),
            Choice("overlap", 4, "blocks over each pixel; more is cleaner and slower", (4, 8, 16)),
        ),
        Temporal,
        lookahead=lambda values: values["lookahead"],
        warmup=lambda values: 16,
    ),
    Filter(
        "spatial",
        "Removes the noise within a frame, or what `temporal` left, in overlapping cosine transforms",
        (
            SIGMA,
            Choice("overlap", 8, "blocks over each pixel; more is cleaner and slower", (2, 4, 8, 16, 32, 64)),
            Choice("pilot", 4, "the overlap of a first pass that guides the second; 0 for one pass", (0, 2, 4, 8, 16)),
        ),
        Spatial,
    ),
)
