"""The `impulse` stage: it changes only the samples that are damaged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.parameters import Choice, Switch, Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Filter, Setup, Stage
from ..jit.kernel import Array
from .detection import OUTLIER_FLOOR, TILES, Detector, Extremes
from .points import PointSources
from .repair import Repair
from .repair_mask import MaskRing
from .spikes import SpikeFinder
from .stuck import CONFIRMATIONS, StuckPixels

_STATED_DENSITY = 0.01  # assumed where the user names a kind that the detector does not see
_BEYOND_DOUBT = 0.1  # no scene has so many points
_CHROMA_FLOOR = 10  # subsampling leaves a quarter of an impulse


@dataclass(frozen=True)
class Damage:
    """What one plane of one frame had."""

    salt_pepper: float = 0.0
    random: float = 0.0
    """Densities."""
    stuck: int = 0


class Impulse(Stage):
    def __init__(self, values: Values, setup: Setup) -> None:
        self._kind, self._setup = values["kind"], setup
        self._indices = setup.planes if setup.strength else ()
        self._detectors = Detector(), Detector(TILES // 2)
        self._repairs: dict[tuple[int, ...], Repair] = {}
        self._rings = [MaskRing(shape) for shape in setup.shapes]
        self._finder, self._points = SpikeFinder(setup.shapes[0]), [PointSources() for _ in setup.shapes]
        self._stuck = {
            index: StuckPixels(setup.layout.nominal_range(index), self._finder, self._points[index])
            for index in setup.planes
            if values["stuck"]
        }
        self.damage = [Damage()] * len(setup.shapes)
        """By plane, in the last frame."""

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        planes = list(source.planes)
        masks: dict[int, Array] = {}
        depth = self._depth(source)
        for index in self._indices:
            own_depth = depth if index < len(source.colour_planes) else self._setup.layout.depth
            planes[index] = self._repair(
                index, planes[index], target.planes[index], own_depth, masks, context.precompiling
            )
        if masks:
            context.repair_masks = masks
        return planes

    def _repair(
        self, index: int, plane: Plane, target: Plane, depth: int, masks: dict[int, Array], precompiling: bool
    ) -> Plane:
        is_chroma = self._setup.layout.plane_names[index] in "uv"
        detector = self._detectors[is_chroma]
        follows_luma = is_chroma and self.damage[0].random > 0
        floor = _CHROMA_FLOOR if follows_luma else OUTLIER_FLOOR
        detector.sample(plane, depth, floor)
        extremes = None if self._kind == "random" else detector.extremes()
        if extremes is None and (precompiling or self._kind == "salt_pepper"):
            extremes = Extremes((0, (1 << depth) - 1), (_STATED_DENSITY / 2,) * 2)
        if extremes:
            repair = self._loaded(plane, depth)
            repair.fill_extremes(extremes, self._mask(index, masks))
            plane = _written(target, repair.plane)
            detector.sample(plane, depth, floor)
        density = 0.0 if self._kind == "salt_pepper" else detector.outliers()
        points = self._points[index]
        points.advance()
        if self._kind == "auto" and 0 < density < _BEYOND_DOUBT and not follows_luma:
            density *= not points.judge(self._finder.find(plane, depth, detector.roughness))
        if density or precompiling or self._kind == "random":
            repair = self._loaded(plane, depth)
            repair.fill_outliers(density or _STATED_DENSITY, self._setup.strength, self._mask(index, masks))
            plane = _written(target, repair.plane)
        stuck = self._stuck.get(index)
        if stuck and (fills := stuck.find(plane, depth, detector.roughness)):
            plane = _written(target, plane)
            plane[fills[0]] = fills[1]
        self.damage[index] = Damage(extremes.density if extremes else 0.0, density, stuck.count if stuck else 0)
        return plane

    def _mask(self, index: int, masks: dict[int, Array]) -> Array:
        if index not in masks:
            masks[index] = self._rings[index].blank()
        return masks[index]

    def _depth(self, picture: Picture) -> int:
        """A uint16 array says nothing of its depth, and often holds 10 or 12 bits."""
        depth = self._setup.layout.depth
        return depth if depth < 16 else max(10, *(int(plane.max()).bit_length() for plane in picture.colour_planes))

    def _loaded(self, plane: Plane, depth: int) -> Repair:
        if plane.shape not in self._repairs:  # most videos never need these buffers
            self._repairs[plane.shape] = Repair(plane.shape, self._setup.workers)
        self._repairs[plane.shape].load(plane, depth)
        return self._repairs[plane.shape]


def _written(target: Plane, plane: Plane) -> Plane:
    if plane is not target:
        np.copyto(target, plane, casting="unsafe")
    return target


HEADING = "Denoising"
FILTERS = (
    Filter(
        "impulse",
        "Finds salt and pepper, random impulses and stuck pixels, and fills only those from their neighbours",
        (
            Choice(
                "kind", "auto", "the impulses to look for; auto measures each frame", ("auto", "salt_pepper", "random")
            ),
            Switch("stuck", True, "also repair stuck pixels and stray single impulses"),
        ),
        Impulse,
        warmup=lambda values: 2 * CONFIRMATIONS if values["stuck"] else 0,
        repairs=True,
    ),
)
