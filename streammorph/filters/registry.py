"""Every filter, by name."""

from functools import cache
from importlib import import_module

from ..errors import UsageError, unknown
from .stage import Filter

# Each module has a tuple `FILTERS`. Help and docs list them in this order, under these headings.
FAMILY_MODULES = {
    "impulses": "Denoising",
    "denoise": "Denoising",
    "flat": "Classic morphology",
    "double_operator": "Double-operator filters and their baselines",
    "soft": "Soft morphology",
    "nonlocal_family": "Nonlocal morphology",
    "colour": "Colour morphology",
    "shapes": "Shapes and reconstruction",
}
_OTHER_NAMES = {"erode": "erosion", "dilate": "dilation", "open": "opening", "close": "closing"}


def families() -> dict[str, tuple[Filter, ...]]:
    found: dict[str, tuple[Filter, ...]] = {}
    for module, heading in FAMILY_MODULES.items():
        found[heading] = found.get(heading, ()) + import_module(f".{module}", __package__).FILTERS
    return found


@cache
def all_filters() -> dict[str, Filter]:
    return {member.name: member for family in families().values() for member in family}


def find_filter(name: str) -> Filter:
    if name not in all_filters():
        if name in _OTHER_NAMES:
            raise UsageError(f"unknown filter {name!r}; did you mean {_OTHER_NAMES[name]!r}?")
        raise unknown("filter", name, all_filters(), "'streammorph filters' lists them")
    return all_filters()[name]
