"""The `impulse` stage: it changes only the samples that are damaged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.parameters import Choice, Switch, Values
from ..core.picture import Picture, Plane
from ..core.stage import Context, Filter, Setup, Stage
from ..jit.kernel import Array
from .detection import OUTLIER_FLOOR, TILES, Extremes, Survey
from .repair import Repair
from .repair_mask import Masks, Mended
from .stuck import PROOFS, StuckPixels

_STATED_DENSITY = 0.01  # assumed where the user names a kind that the survey does not see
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
        self._surveys = Survey(), Survey(TILES // 2)
        self._repairs: dict[tuple[int, ...], Repair] = {}
        self._masks = [Masks(shape) for shape in setup.shapes]
        self._stuck = {
            index: StuckPixels(setup.shapes[index], setup.layout.nominal_range(index))
            for index in setup.planes
            if values["stuck"]
        }
        self.damage = [Damage()] * len(setup.shapes)
        """By plane, in the last frame."""

    def apply(self, source: Picture, target: Picture, context: Context) -> Sequence[Plane]:
        planes, note = list(source.planes), Mended(self._setup.workers)
        for index in self._indices:
            planes[index] = self._mend(index, planes[index], target.planes[index], note, context.rehearsal)
        if note.masks:
            context.notes[Mended] = note
        return planes

    def _mend(self, index: int, plane: Plane, target: Plane, note: Mended, rehearsal: bool) -> Plane:
        depth = self._depth(plane)
        is_chroma = self._setup.layout.plane_names[index] in "uv"
        survey = self._surveys[is_chroma]
        floor = _CHROMA_FLOOR if is_chroma and self.damage[0].random else OUTLIER_FLOOR
        survey.look(plane, depth, floor)
        extremes = None if self._kind == "random" else survey.extremes()
        if extremes is None and (rehearsal or self._kind == "salt_pepper"):
            extremes = Extremes((0, (1 << depth) - 1), (_STATED_DENSITY / 2,) * 2)
        if extremes:
            repair = self._loaded(plane, depth)
            repair.mend_extremes(extremes, self._mask(index, note))
            plane = _written(target, repair.plane)
            survey.look(plane, depth, floor)
        density = 0.0 if self._kind == "salt_pepper" else survey.outliers()
        if density or rehearsal or self._kind == "random":
            repair = self._loaded(plane, depth)
            repair.mend_outliers(density or _STATED_DENSITY, self._setup.strength, self._mask(index, note))
            plane = _written(target, repair.plane)
        stuck = self._stuck.get(index)
        if stuck and (mended := stuck.find(plane, depth, survey.roughness)):
            plane = _written(target, plane)
            plane[mended[0]] = mended[1]
        self.damage[index] = Damage(extremes.density if extremes else 0.0, density, stuck.count if stuck else 0)
        return plane

    def _mask(self, index: int, note: Mended) -> Array:
        if index not in note.masks:
            note.masks[index] = self._masks[index].blank()
        return note.masks[index]

    def _depth(self, plane: Plane) -> int:
        """A uint16 array says nothing of its depth, and often holds 10 or 12 bits."""
        depth = self._setup.layout.depth
        return depth if depth < 16 else max(10, int(plane.max()).bit_length())

    def _loaded(self, plane: Plane, depth: int) -> Repair:
        if plane.shape not in self._repairs:  # most videos never need these buffers
            self._repairs[plane.shape] = Repair(plane.shape, self._setup.workers)
        self._repairs[plane.shape].load(plane, depth)
        return self._repairs[plane.shape]


def _written(target: Plane, plane: Plane) -> Plane:
    if plane is not target:
        np.copyto(target, plane, casting="unsafe")
    return target


FILTERS = (
    Filter(
        "impulse",
        "Finds salt and pepper, random impulses and stuck pixels, and fills only those from their neighbours",
        (
            Choice(
                "kind", "auto", "the impulses to look for; auto measures each frame", ("auto", "salt_pepper", "random")
            ),
            Switch("stuck", True, "also mend stuck pixels and stray single impulses"),
        ),
        Impulse,
        warmup=lambda values: 2 * PROOFS if values["stuck"] else 0,
    ),
)
