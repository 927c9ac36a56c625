from ggmviewer.api.cohorts import group
from ggmviewer.api.estimator import Parcellator
from ggmviewer.api.fitting import cluster, connectivity, validate
from ggmviewer.api.measuring import agreement, network, parcel_series, score
from ggmviewer.api.reading import clean, load, load_atlas, load_map, load_sample, smooth
from ggmviewer.api.showing import plot, show, to_image
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.version import __version__ as __version__
from ggmviewer.workspace.arguments import Atlas, Fit

__all__ = [
    "Atlas",
    "Fit",
    "InputError",
    "Parcellator",
    "Recording",
    "agreement",
    "clean",
    "cluster",
    "connectivity",
    "group",
    "load",
    "load_atlas",
    "load_map",
    "load_sample",
    "network",
    "parcel_series",
    "plot",
    "score",
    "show",
    "smooth",
    "to_image",
    "validate",
]
