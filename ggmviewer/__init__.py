"""Cluster an fMRI run by partial correlation. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ggmviewer.errors import InputError
from ggmviewer.version import __version__ as __version__

__all__ = ["InputError", "cluster", "connectivity", "load", "load_sample", "smooth"]

if TYPE_CHECKING:
    from ggmviewer.api import cluster, connectivity, load, load_sample, smooth


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `ggmviewer --help` does not wait for NumPy.
    if name in __all__:
        return getattr(import_module("ggmviewer.api"), name)
    raise AttributeError(f"module 'ggmviewer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
