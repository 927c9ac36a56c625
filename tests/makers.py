"""Small generated recordings, written with nibabel and never with our own writers."""

from functools import cache

import nibabel as nib
import numpy as np
from nibabel import cifti2, gifti
from scipy.spatial import ConvexHull, KDTree

from ggmviewer.brain.layout import CORTICES
from ggmviewer.formats.templates import template_cortex

VERTICES, FRAMES = 10242, 40
AFFINE = np.array([[-2.0, 0, 0, 20], [0, 2, 0, -34], [0, 0, 2, -6], [0, 0, 0, 1]])
GRID = (21, 14, 12)
TAGS = ("CortexLeft", "CortexRight")


def cortex(side):
    return template_cortex("fsaverage5", CORTICES[side])


def planted(points, frames=FRAMES, parcels=8, seed=0):
    """frames × points of whole numbers, which every format holds exactly."""
    random = np.random.default_rng(seed)
    parcel = KDTree(points[random.choice(len(points), parcels, replace=False)]).query(points)[1]
    signals = random.standard_normal((frames, parcels))[:, parcel] + random.standard_normal((frames, len(points)))
    return np.round(1000 + 50 * signals).astype(np.float32)


@cache
def _surface_data(seed):
    data = planted(np.vstack([cortex(side).shapes["midthickness"] for side in (0, 1)]), seed=seed)
    data[:, ~np.concatenate([on_cortex(0), on_cortex(1)])] = 0
    return data


def surface_data(seed=0):
    """Both hemispheres of fsaverage5, with a flat medial wall."""
    return _surface_data(seed).copy()


def on_cortex(side):
    return np.bincount(cortex(side).flat_faces.ravel(), minlength=VERTICES) > 0


def func_gii(path, frames, tag=None, array_tag=None, intent="time series", **options):
    def meta(name):
        return gifti.GiftiMetaData({"AnatomicalStructurePrimary": name} if name else {})

    arrays = [gifti.GiftiDataArray(frame, intent, meta=meta(array_tag), **options) for frame in frames]
    path.write_bytes(gifti.GiftiImage(meta=meta(tag), darrays=arrays).to_bytes())
    return path


def gifti_pair(folder, data=None, stem="run"):
    halves = np.hsplit(surface_data() if data is None else data, 2)
    return [func_gii(folder / f"{stem}.{side}.func.gii", half) for side, half in zip("LR", halves, strict=True)]


def label_gii(path, keys, table, tag=None):
    labels = gifti.GiftiLabelTable()
    for key, (name, colour) in table.items():
        labels.labels.append(label := gifti.GiftiLabel(key, *np.divide(colour, 255), 1))
        label.label = name
    meta = gifti.GiftiMetaData({"AnatomicalStructurePrimary": tag} if tag else {})
    arrays = [gifti.GiftiDataArray(keys.astype(np.int32), "label")]
    path.write_bytes(gifti.GiftiImage(meta=meta, labeltable=labels, darrays=arrays).to_bytes())
    return path


def surf_gii(path, points, faces, tag=None, triangles_first=False):
    meta = gifti.GiftiMetaData({"AnatomicalStructurePrimary": tag} if tag else {})
    arrays = [
        gifti.GiftiDataArray(points.astype(np.float32), "pointset", meta=meta),
        gifti.GiftiDataArray(faces.astype(np.int32), "triangle"),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gifti.GiftiImage(meta=meta, darrays=arrays[:: -1 if triangles_first else 1]).to_bytes())
    return path


def ball(count, radius=30):
    """A closed mesh of any size."""
    height, angle = np.linspace(-1, 1, count + 2)[1:-1], np.arange(count) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    points = radius * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return points, faces


def surface_axis(side, vertices=None, size=VERTICES):
    vertices = np.flatnonzero(on_cortex(side)) if vertices is None else vertices
    return cifti2.BrainModelAxis.from_surface(vertices, size, TAGS[side])


def thalami(flipped=False):
    """Two blocks of voxels that touch. `flipped` lists the same places on a grid that runs the other way."""
    axes = []
    for name, start in (("thalamus_left", 10), ("thalamus_right", 4)):
        ijk = np.argwhere(np.ones((6, 8, 5))) + np.array([start, 3, 4])
        affine = AFFINE.copy()
        if flipped:
            ijk[:, 0], affine[0] = GRID[0] - 1 - ijk[:, 0], [2, 0, 0, -20]
        axes.append(cifti2.BrainModelAxis(name, voxel=ijk, affine=affine, volume_shape=GRID))
    return axes[0] + axes[1]


def cifti(path, data, brain, rows=None):
    image = cifti2.Cifti2Image(data, (cifti2.SeriesAxis(0, 0.8, len(data)) if rows is None else rows, brain))
    image.nifti_header.set_intent("ConnDenseSeries" if rows is None else "ConnUnknown")
    path.write_bytes(image.to_bytes())
    return path


def grayordinates(seed=0):
    voxels, data = thalami(), surface_data(seed)
    deep = planted(voxels.voxel, parcels=2, seed=seed + 100)
    return np.hstack([data[:, data.any(axis=0)], deep]), surface_axis(0) + surface_axis(1) + voxels


def dtseries(path, seed=0):
    return cifti(path, *grayordinates(seed))


def dlabel(path, keys, brain, table):
    entries = {key: (name, (*np.divide(colour, 255), 1)) for key, (name, colour) in table.items()}
    return cifti(path, keys[None].astype(np.float32), brain, cifti2.LabelAxis(["atlas"], [entries]))


def head(shape=GRID, frames=FRAMES):
    """x × y × z × frames with a bright ellipsoid in faint noise, and its mask."""
    ijk = np.indices(shape).reshape(3, -1).T
    mask = (np.linalg.norm((ijk - np.subtract(shape, 1) / 2) / shape, axis=1) < 0.42).reshape(shape)
    data = np.random.default_rng(1).integers(0, 20, (*shape, frames)).astype(np.float32)
    data[mask] = planted(np.argwhere(mask), frames, parcels=5).T
    return data, mask


def nifti(path, data, affine=AFFINE, tr=2.0, unit="sec", kind=nib.Nifti1Image):
    image = kind(data.astype(np.uint8) if data.dtype == bool else data, affine)
    if data.ndim == 4:
        image.header["pixdim"][4] = tr
        image.header.set_xyzt_units("mm", unit)
    nib.save(image, path)
    return path


def afni(path, data, **more):
    """An attribute that is given as None is left out."""
    attributes = {
        "DATASET_RANK": [3, data.shape[3]],
        "DATASET_DIMENSIONS": data.shape[:3],
        "BRICK_TYPES": [3] * data.shape[3],
        "DELTA": [2.0, -2.0, 2.0],
        "IJK_TO_DICOM_REAL": (np.diag([-1, -1, 1]) @ AFFINE[:3]).ravel(),
        "BYTEORDER_STRING": "LSB_FIRST",
    }
    text = ""
    for name, values in (attributes | more).items():
        if isinstance(values, str):
            text += f"\ntype = string-attribute\nname = {name}\ncount = {len(values) + 1}\n'{values}~\n"
        elif values is not None:
            kind = "integer" if isinstance(values[0], int) else "float"
            text += f"\ntype = {kind}-attribute\nname = {name}\ncount = {len(values)}\n {' '.join(map(str, values))}\n"
    path.write_text(text)
    path.with_suffix(".BRIK").write_bytes(data.astype("<f4").tobytes(order="F"))
    return path


def patch_header(path, **fields):
    content = path.read_bytes()
    kind = nib.Nifti2Header if content[:2] == b"\x1c\x02" else nib.Nifti1Header
    header = kind(content[: kind.sizeof_hdr], check=False)
    for name, value in fields.items():
        header[name] = value
    path.write_bytes(header.binaryblock + content[kind.sizeof_hdr :])
    return path


MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
CONFOUNDS = [*MOTION, "white_matter", "csf", "framewise_displacement"]


def confound_values(frames=FRAMES):
    return np.round(np.random.default_rng(2).standard_normal((frames, len(CONFOUNDS))), 5)


def confounds_tsv(path, names=CONFOUNDS, frames=FRAMES):
    rows = [list(names), *([str(value) for value in row] for row in confound_values(frames))]
    rows[1][-1] = "n/a"
    path.write_text("".join("\t".join(row) + "\n" for row in rows))
    return path


def bids_volume(folder):
    """A run as fMRIPrep leaves it, with its mask and confounds beside it."""
    data, mask = head()
    nifti(folder / "sub-01_task-rest_space-T1w_desc-brain_mask.nii.gz", mask)
    confounds_tsv(folder / "sub-01_task-rest_desc-confounds_timeseries.tsv")
    return nifti(folder / "sub-01_task-rest_space-T1w_desc-preproc_bold.nii.gz", data)


def height_map(folder):
    for side, name in enumerate(("lh", "rh")):
        nib.freesurfer.write_morph_data(folder / f"{name}.height", cortex(side).shapes["midthickness"][:, 2] / 10)
    return folder / "lh.height"
