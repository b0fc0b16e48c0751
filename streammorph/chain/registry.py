"""Every filter, by name."""

from functools import cache

from .. import denoise, impulses
from ..core.errors import UsageError, unknown
from ..core.stage import Filter, Stage
from ..morphology import colour, double_operator, flat, nonlocal_family, shapes, soft
from ..morphology.engine.steps import Recipe

AnyFilter = Filter[Stage | Recipe]

# Help and docs list the families in this order, under these headings.
FAMILIES: dict[str, tuple[AnyFilter, ...]] = {
    "Denoising": impulses.FILTERS + denoise.FILTERS,
    "Classic morphology": flat.FILTERS,
    "Double-operator filters and their baselines": double_operator.FILTERS,
    "Soft morphology": soft.FILTERS,
    "Nonlocal morphology": nonlocal_family.FILTERS,
    "Colour morphology": colour.FILTERS,
    "Shapes and reconstruction": shapes.FILTERS,
}
_OTHER_NAMES = {"erode": "erosion", "dilate": "dilation", "open": "opening", "close": "closing"}


@cache
def all_filters() -> dict[str, AnyFilter]:
    return {member.name: member for family in FAMILIES.values() for member in family}


def find_filter(name: str) -> AnyFilter:
    if name not in all_filters():
        if name in _OTHER_NAMES:
            raise UsageError(f"unknown filter {name!r}; did you mean {_OTHER_NAMES[name]!r}?")
        raise unknown("filter", name, all_filters(), "'streammorph filters' lists them")
    return all_filters()[name]
