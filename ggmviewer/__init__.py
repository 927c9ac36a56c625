"""Cluster an fMRI run by partial correlation. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ggmviewer.version import __version__ as __version__

# The module of each name. __init__.pyi tells type checkers the same.
_NAMES = {
    "errors": ("InputError",),
    "brain.recording": ("Recording",),
    "workspace.arguments": ("Atlas", "Fit"),
    "api.reading": ("clean", "load", "load_atlas", "load_map", "load_sample", "smooth"),
    "api.fitting": ("cluster", "connectivity", "validate"),
    "api.measuring": ("agreement", "network", "parcel_series", "score"),
    "api.showing": ("plot", "show", "to_image"),
    "api.cohorts": ("group",),
    "api.estimator": ("Parcellator",),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}
# A star import has to work without the optional scikit-learn.
__all__ = sorted(name for name in _MODULES if name != "Parcellator" or find_spec("sklearn"))


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `ggmviewer --help` does not wait for NumPy.
    if name in _MODULES:
        return getattr(import_module(f"ggmviewer.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'ggmviewer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
