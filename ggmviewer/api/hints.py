"""The types that the public functions take."""

import os
from typing import Any, Literal

from numpy.typing import ArrayLike

from ggmviewer.workspace.arguments import Atlas, Fit

PathLike = str | os.PathLike[str]
# Or a nibabel image, or a nilearn SurfaceImage.
File = PathLike | Any
Labels = Fit | Atlas | ArrayLike
Distance = Literal["raw", "correlation", "resolution", "partial"]
Method = Literal["kmeans", "ward", "fuzzy"]
Form = Literal["symmetric", "asymmetric"]
