"""A real-time video denoiser and fast morphology. `docs/api.md` lists what is public."""

from typing import TYPE_CHECKING, Any

from .core.errors import Error, UsageError
from .version import __version__

__all__ = ["Chain", "Error", "UsageError", "__version__", "filters", "metrics", "run"]

if TYPE_CHECKING:
    from . import filters, metrics
    from .chain import Chain
    from .stream import run
else:

    def __getattr__(name: str) -> Any:
        """Loads on first use: numba and PyAV are slow to import, and `--help` needs neither."""
        match name:
            # `from . import filters` would look the name up here again.
            case "filters":
                import streammorph.filters as member
            case "metrics":
                import streammorph.metrics as member
            case "Chain":
                from .chain import Chain as member
            case "run":
                from .stream import run as member
            case _:
                raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return member


def __dir__() -> list[str]:
    return __all__
