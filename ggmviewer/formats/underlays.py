"""The anatomical images beneath slices: the bundled MNI template, and someone's own T1."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from ggmviewer import memory, work
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.underlay import Underlay, as_greys, brain_outline
from ggmviewer.errors import InputError
from ggmviewer.formats.files.names import entities, listing
from ggmviewer.formats.files.sniff import reading
from ggmviewer.formats.opening import open_values
from ggmviewer.formats.spaces import is_mni, volume_space, voxel_space
from ggmviewer.formats.templates import resource

_MOST_VOXELS_ACROSS = 200
# An outline of less than this is no whole human brain, and more of the T1 around it is kept.
_WHOLE_BRAIN_MM3 = 600_000
_MARGINS_MM = (2.0, 25.0)
_fits: WeakKeyDictionary[Brain, bool] = WeakKeyDictionary()


@cache
def mni_template() -> Underlay:
    with np.load(resource("templates", "MNI152_T1.npz")) as stored:
        left, affine = stored["left"], stored["affine"]
    return Underlay("the MNI template (ICBM 152, 2009a)", np.concatenate([left, left[-2::-1]]), affine)


def fits_template(brain: Brain) -> bool:
    """Whether the voxels are said to be in MNI space, and lie there too: some tools say it of any image."""
    grid, parts = brain.layout.grid, brain.layout.voxel_parts
    if brain not in _fits and grid and parts and is_mni(voxel_space(brain)):
        voxels = np.concatenate([part.sites for part in parts])
        _fits[brain] = bool(mni_template().covers(grid.positions(voxels[:: len(voxels) // 500 + 1])).mean() > 0.6)
    return _fits.get(brain, False)


def read_underlay(path: Path, brain: Brain) -> Underlay:
    """An anatomical image, cut to the brain so that a workspace stays small and a whole brain's holds no face."""
    work.stage("Reading the T1")
    source, grid = open_values(path, "an anatomical image"), brain.layout.grid
    assert grid is not None
    if source.grid is None or source.frames > 1:
        what = source.format if source.grid is None else f"a series of {source.frames:,} frames"
        raise InputError(f"{path.name} is {what}. Give an anatomical image of one volume, such as a T1.")
    remedy = "Give an anatomical image that is registered to the recording."
    theirs, ours = volume_space(source.grid, path), volume_space(grid)
    if theirs and ours and is_mni(theirs) != is_mni(ours):
        raise InputError(f"{path.name} is in {theirs} space, and the recording in {ours} space. {remedy}")
    memory.require(24 * source.sites, f"Reading {path.name}")
    with reading(path, "file"):
        values = np.nan_to_num(source.first_map().astype(np.float32), posinf=0, neginf=0)
    under = np.append(values, 0)[source.grid.voxels_from(grid, np.flatnonzero(brain.layout.voxel_nodes >= 0))]
    if np.mean(np.abs(under) > 0.1 * np.percentile(np.abs(values[::7]), 99)) < 0.5:
        raise InputError(f"{path.name} is dark or absent where most of the recording's voxels lie. {remedy}")

    inside, affine = _around_brain(brain, float(source.grid.sides.min()))
    work.checkpoint()
    image, onto = values.reshape(source.grid.shape, order="F"), np.linalg.inv(source.grid.affine) @ affine
    resampled = ndimage.affine_transform(image, onto, output_shape=inside.shape, order=1)
    return Underlay(path.name, as_greys(resampled, inside), affine)


def _around_brain(brain: Brain, side: float) -> tuple[np.ndarray, np.ndarray]:
    """The brain with a margin, as a mask of voxels no smaller than `side`, and its affine."""
    assert brain.layout.grid is not None
    if fits_template(brain):
        outline, affine = mni_template().greys[::2, ::2, ::2] > 0, mni_template().affine * [2, 2, 2, 1]
    else:
        outline, affine = brain_outline(brain), brain.layout.grid.affine
    sides = np.linalg.norm(affine[:3, :3], axis=0)
    margin = _MARGINS_MM[int(outline.sum() * sides.prod() < _WHOLE_BRAIN_MM3)]
    (box,) = ndimage.find_objects(outline.astype(np.uint8))
    # The brains of small animals get a margin to their own scale.
    margin = min(margin, 0.5 * float((outline[box].shape * sides).max()))
    pad = np.ceil(margin / sides).astype(int) + 1
    distance = ndimage.distance_transform_edt(~np.pad(outline[box], np.column_stack([pad, pad])), sides)
    steps = max(side, (distance.shape * sides).max() / _MOST_VOXELS_ACROSS) / sides
    shape = tuple((np.subtract(distance.shape, 1) / steps).astype(int) + 1)
    fine = ndimage.affine_transform(distance.astype(np.float32), steps, output_shape=shape, order=1, mode="nearest")
    placing = np.diag([*steps, 1])
    placing[:3, 3] = [each.start for each in box] - pad
    return fine <= margin + sides.min() / 2, affine @ placing


def t1_beside(paths: Sequence[Path]) -> Path | None:
    """The BIDS T1 of these runs' subject, where the names say that it lies in their space."""
    run, folder = entities(paths[0]), paths[0].absolute().parent
    if "sub" not in run or any(entities(path).get("sub") != run["sub"] for path in paths):
        return None
    space, raw = run.get("space"), not {"space", "desc"} & run.keys()

    def matches(path: Path) -> bool:
        t1 = entities(path)
        if not re.search(r"_T1w\.nii(\.gz)?$", path.name) or t1.get("sub") != run["sub"]:
            return False
        if raw:
            # Unprocessed images share the scanner's coordinates, within a session.
            return not {"space", "desc"} & t1.keys() and t1.get("ses") == run.get("ses")
        if space in ("T1w", "anat"):
            return t1.get("space") in (None, space) and t1.get("desc") == "preproc"
        return space is not None and (t1.get("space"), t1.get("cohort")) == (space, run.get("cohort"))

    places = folder, folder.parent / "anat", folder.parent.parent / "anat"
    return next((path for place in places for path in listing(place) if matches(path)), None)
