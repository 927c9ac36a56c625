"""Generated cohorts, whose true parcels differ a little from subject to subject."""

from dataclasses import dataclass

import nibabel as nib
import numpy as np
from scipy.spatial import KDTree

import makers

SHAPE, PARCELS = (14, 13, 11), 6
SPACE = "space-MNI152NLin2009cAsym"


@dataclass
class Planted:
    """Labels are volumes, with 0 outside the mask."""

    folder: object
    mask: np.ndarray
    truth: np.ndarray
    own: dict
    files: dict


def ellipsoid(shape):
    ijk = np.indices(shape).reshape(3, -1).T
    return (np.linalg.norm((ijk - np.subtract(shape, 1) / 2) / shape, axis=1) < 0.47).reshape(shape)


def motion_table(path, frames, random, size=0.03):
    columns = np.column_stack(
        [random.normal(0, size, (frames, 3)), random.normal(0, size / 50, (frames, 3)), random.normal(size=(frames, 2))]
    )
    np.savetxt(path, columns, "%.6f", "\t", header="\t".join([*makers.MOTION, "white_matter", "csf"]), comments="")
    return path


def write_run(folder, label, run, data, mask, random=None, kind=f"task-rest{{run}}_{SPACE}"):
    """With `random`, it has a table of confounds."""
    func = folder / f"sub-{label}" / "func"
    func.mkdir(parents=True, exist_ok=True)
    stem = f"sub-{label}_{kind.format(run=f'_run-{run}')}"
    makers.nifti(func / f"{stem}_desc-brain_mask.nii.gz", mask)
    if random:
        table = func / f"{stem.partition('_space')[0]}_desc-confounds_timeseries.tsv"
        motion_table(table, data.shape[3], random, 0.02 * (1 + int(label) % 3))
    return makers.nifti(func / f"{stem}_desc-preproc_bold.nii.gz", data)


def plant(folder, runs, shape=SHAPE, parcels=PARCELS, noise=1.5, shift=0.8, confounds=False, seed=0):
    """A folder as fMRIPrep writes it. `runs` has, for each subject, the frames of each of their runs."""
    random = np.random.default_rng(seed)
    mask = ellipsoid(shape)
    points = np.argwhere(mask)
    centres = points[random.choice(len(points), parcels, replace=False)].astype(float)
    for _ in range(20):
        nearest = KDTree(centres).query(points)[1]
        centres = np.array([points[nearest == parcel].mean(axis=0) for parcel in range(parcels)])

    def labels(centres):
        volume = np.zeros(shape, int)
        volume[mask] = 1 + KDTree(centres).query(points)[1]
        return volume

    planted = Planted(folder, mask, labels(centres), {}, {})
    for number, lengths in enumerate(runs, 1):
        label = f"{number:02}"
        own = planted.own[label] = labels(centres + random.normal(0, shift, centres.shape))
        for run, frames in enumerate(lengths, 1):
            data = np.zeros((*shape, frames), np.float32)
            signals = random.standard_normal((parcels, frames))[own[mask] - 1]
            data[mask] = 1000 + 20 * (signals + noise * random.standard_normal(signals.shape))
            file = write_run(folder, label, run, data, mask, random if confounds else None)
            planted.files.setdefault(label, []).append(file)
    return planted


def volume(path):
    return np.asarray(nib.load(path).dataobj)
