"""Every filter as a function under its chain name, such as `soft_opening(image, k=2)`.

No module here may share a filter's name: importing it would hide the function.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any


def _functions() -> dict[str, Any]:
    return import_module("..chain.functions", __name__).all_functions()


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return list(_functions())
    # `from . import module` asks here first, while the families are still being imported.
    if name.startswith("_") or not name.isidentifier() or find_spec(f"{__name__}.{name}") or name not in _functions():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _functions()[name]


def __dir__() -> list[str]:
    return list(_functions())
