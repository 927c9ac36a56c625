"""What ships with the app: template surfaces and the sample run."""

from functools import cache
from pathlib import Path

import numpy as np

from ggmviewer.brain.layout import SIDES
from ggmviewer.brain.mesh import Cortex, inflated

TEMPLATES = {("fsLR", 32492): "fs_LR_32k", ("fsaverage", 10242): "fsaverage5"}
_SPACES = {"fs_LR_32k": "MNI152", "fsaverage5": "MNI305"}


@cache
def resource(*names: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    # A wheel carries the folder inside the package, and a checkout beside it.
    folder = package / "resources" if (package / "resources").is_dir() else package.parent / "resources"
    return folder.joinpath(*names)


def sample_paths() -> tuple[Path, ...]:
    return resource("sample", "lh.sample.nii.gz"), resource("sample", "rh.sample.nii.gz")


@cache
def template_cortex(name: str, structure: str) -> Cortex:
    with np.load(resource("templates", f"{name}.{SIDES[structure]}.npz")) as stored:
        shapes = dict(stored)
    faces, flat_faces, sulc = shapes.pop("faces"), shapes.pop("flat_faces"), shapes.pop("sulc")
    if "very_inflated" not in shapes:
        shapes["very_inflated"] = inflated(shapes["inflated"], faces, "very_inflated")
    return Cortex(faces, shapes, sulc, flat_faces, name, _SPACES[name])
