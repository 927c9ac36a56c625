"""Cluster an fMRI run by partial correlation. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ggmviewer.errors import InputError
from ggmviewer.version import __version__ as __version__

__all__ = [
    "InputError",
    "agreement",
    "clean",
    "cluster",
    "connectivity",
    "load",
    "load_atlas",
    "load_map",
    "load_sample",
    "network",
    "plot",
    "score",
    "show",
    "smooth",
    "to_image",
]

if TYPE_CHECKING:
    from ggmviewer.api import (
        agreement,
        clean,
        cluster,
        connectivity,
        load,
        load_atlas,
        load_map,
        load_sample,
        network,
        plot,
        score,
        show,
        smooth,
        to_image,
    )


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `ggmviewer --help` does not wait for NumPy.
    if name in __all__:
        return getattr(import_module("ggmviewer.api"), name)
    raise AttributeError(f"module 'ggmviewer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
