"""A real-time video denoiser and fast morphology. `docs/api.md` lists what is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import Error, UsageError
from .version import __version__

if TYPE_CHECKING:
    from . import filters, metrics
    from .chain import Chain
    from .stream import run

__all__ = ["Chain", "Error", "UsageError", "__version__", "filters", "metrics", "run"]

# Loaded on first use: numba and PyAV are slow to import, and `--help` needs neither.
_MODULES = {"filters": ".filters", "metrics": ".metrics"}
_MEMBERS = {"Chain": ".chain", "run": ".stream"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name], __name__)
    if name in _MEMBERS:
        return getattr(import_module(_MEMBERS[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
