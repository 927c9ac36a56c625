"""NIfTI, MGH and AFNI images, which hold a volume or the vertices of one hemisphere."""

import gzip
import io
import struct
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.brikhead import AFNIHeader, parse_AFNI_header
from nibabel.freesurfer.mghformat import DATA_OFFSET, MGHHeader

from ggmviewer import atomic, work
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Grid, Layout, is_singular
from ggmviewer.errors import InputError
from ggmviewer.formats import label_extension
from ggmviewer.formats.files import tables
from ggmviewer.formats.files.names import stem_of
from ggmviewer.formats.files.sniff import first_bytes, open_stream, sibling
from ggmviewer.formats.files.source import MOST_FRAMES, MOST_VERTICES, MOST_VOXELS, Source, check_size
from ggmviewer.formats.files.stored import HeldArray, StoredArray
from ggmviewer.formats.spaces import ALIGNED, MNI, NATIVE, OTHER_TEMPLATE, SCANNER, TALAIRACH, is_mni

_ICOSAHEDRA = {10 * 4**order + 2 for order in range(4, 8)}
_SECONDS_PER_UNIT = {16: 1e-3, 24: 1e-6}
_MILLIMETRES_PER_UNIT = {1: 1e3, 3: 1e-3}
_AFNI_MILLISECONDS = 77001


def nifti_header(path: Path, kind: str) -> Any:
    """The header, read unchecked because nibabel refuses some files that every other tool opens."""
    start = first_bytes(path)
    if kind == "nifti2":
        order = "<" if struct.unpack("<i", start[:4]) == (540,) else ">"
        return nib.Nifti2Header(start[:540], order, check=False)
    order = "<" if struct.unpack("<i", start[:4]) == (348,) else ">"
    is_nifti = start[344:347] in (b"n+1", b"ni1")
    return (nib.Nifti1Header if is_nifti else nib.Spm2AnalyzeHeader)(start[:348], order, check=False)


def nifti_array(path: Path, header: Any, sites: int, frames: int, by_site: bool = False) -> StoredArray:
    single = "magic" in header.keys() and b"+" in header["magic"].item()  # noqa: SIM118 (no __contains__)
    offset = int(header["vox_offset"])
    if single:
        offset = max(offset, header.single_vox_offset)
    else:
        path = _data_file(path, ".img")
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    if slope == 0 or not np.isfinite(slope):
        slope, intercept = 1, 0
    intercept = intercept if np.isfinite(intercept) else 0
    return StoredArray(path, offset, header.get_data_dtype(), sites, frames, by_site, slope, intercept)


def _data_file(header: Path, suffix: str) -> Path:
    data = sibling(header, suffix)
    if data is None:
        raise InputError(f"{header.name} is only a header. Put its {suffix} file beside it.")
    first_bytes(data)
    return data


def space_and_frames(path: Path, dimensions: Sequence[int]) -> tuple[tuple[int, ...], int]:
    shape = tuple(map(int, dimensions))
    if sum(size > 1 for size in shape[3:]) > 1:
        raise InputError(
            f"{path.name} has {len(shape)} dimensions ({' × '.join(map(str, shape))}). Give a 4D image: "
            "one echo or component at a time."
        )
    # Some writers leave an axis that they do not use at 0.
    space, frames = (*shape, 1, 1)[:3], prod(size or 1 for size in shape[3:])
    return _checked_sizes(path, (*space, frames))


def open_nifti(path: Path, header: Any) -> Source:
    space, frames = space_and_frames(path, header.get_data_shape())
    return image_source(path, header, space, nifti_array(path, header, prod(space), frames))


def image_source(
    path: Path, header: Any, space: tuple[int, ...], values: HeldArray | StoredArray, affine: np.ndarray | None = None
) -> Source:
    """An image under any of nibabel's headers, which may get mended. `affine` comes before the header's."""
    codes: tuple[Any, ...] = (ALIGNED,)
    step, scale = float((*header.get_zooms(), 0, 0, 0)[3]), 1.0
    if isinstance(header, nib.Nifti1Header):
        name = "NIfTI-2" if isinstance(header, nib.Nifti2Header) else "NIfTI-1"
        header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
        header["pixdim"][1:4] = np.abs(header["pixdim"][1:4])
        # Rounding can leave a quaternion longer than 1, and NIfTI's own library then shortens it.
        if 1 < (length := np.linalg.norm([header[f"quatern_{axis}"] for axis in "bcd"])) < 1.01:
            for axis in "bcd":
                header[f"quatern_{axis}"] /= length
        if header["qform_code"] and is_singular(header.get_sform()):
            header["sform_code"] = 0
        units, code = int(header["xyzt_units"]), int(header["sform_code"] or header["qform_code"])
        step = float(header["pixdim"][4]) * _SECONDS_PER_UNIT.get(units & 56, 1)
        scale = _MILLIMETRES_PER_UNIT.get(units & 7, 1)
        codes = (code if SCANNER <= code <= OTHER_TEMPLATE else ALIGNED,)
    elif isinstance(header, MGHHeader):
        name, codes, step = "MGH", (SCANNER,), step / 1000
    elif isinstance(header, AFNIHeader):
        name, codes = "AFNI", _afni_space(header.info)
        step /= 1000 if _AFNI_MILLISECONDS in header.info.get("TAXIS_NUMS", [])[2:3] else 1
    else:
        name = type(header).__name__.removeprefix("Spm2").removesuffix("Header")
    affine = np.array(header.get_best_affine() if affine is None else affine, float)
    affine[:3] *= scale
    return _source(path, name, values, Grid(space, affine, *codes), step)


def open_mgh(path: Path) -> Source:
    start = first_bytes(path)
    if len(start) < DATA_OFFSET:
        raise EOFError
    header = MGHHeader(start[:90], check=False)
    space, frames = _checked_sizes(path, header["dims"])
    stored = StoredArray(path, DATA_OFFSET, header.get_data_dtype(), prod(space), frames)
    with np.errstate(all="ignore"):
        grid = Grid(space, header.get_affine().astype(float), SCANNER)
    return _source(path, "MGH", stored, grid, _mgh_step(stored))


def _mgh_step(stored: StoredArray) -> float:
    """The TR in seconds. The file has it after the data, in milliseconds."""
    with open_stream(stored.path) as stream:
        # In hops, so that a long unpacking can be cancelled.
        for hop in work.blocks(stored.end, 4 << 20):
            work.checkpoint()
            if stream.seek(hop.stop) < hop.stop:
                break
        footer = stream.read(4)
    return struct.unpack(">f", footer)[0] / 1000 if len(footer) == 4 else 0


def open_afni(path: Path) -> Source:
    with open_stream(path) as stream:
        info = parse_AFNI_header(io.StringIO(stream.read().decode("latin-1").replace("\r\n", "\n")))
    if len(np.unique(info["BRICK_TYPES"])) > 1:
        raise InputError(f"{path.name} mixes types of number. Give them one type, with `3dcalc -datum float`.")
    header = AFNIHeader({"BYTEORDER_STRING": "native"} | info)
    space, frames = _checked_sizes(path, header.get_data_shape())
    scales = header.get_data_scaling()
    data = _data_file(path, ".BRIK")
    stored = StoredArray(
        data, 0, header.get_data_dtype(), prod(space), frames, False, 1.0 if scales is None else scales
    )
    affine = header.get_affine() if "IJK_TO_DICOM_REAL" in info else _old_afni_affine(info)
    return image_source(path, header, space, stored, affine)


def _old_afni_affine(info: dict[str, Any]) -> np.ndarray:
    """The affine of an old AFNI header, which gives each axis a direction, an origin and a step, in LPS."""
    affine, world = np.diag([0.0, 0, 0, 1]), np.array(info["ORIENT_SPECIFIC"]) // 2
    affine[world, [0, 1, 2]], affine[world, 3] = info["DELTA"], info["ORIGIN"]
    return np.diag([-1, -1, 1, 1]) @ affine


def _afni_space(info: dict[str, Any]) -> tuple[int, str | None]:
    """NIfTI's code and our name for the space. A +tlrc view that names no template is Talairach, as in AFNI."""
    views = np.atleast_1d(info.get("SCENE_DATA", 0))
    space = str(info.get("TEMPLATE_SPACE") or {1: "ACPC", 2: "TLRC"}.get(int(views[0]), "ORIG")).upper()
    if space == "TLRC" or space.startswith("TT_"):
        return TALAIRACH, "Talairach"
    if space in ("ORIG", "ACPC"):
        return SCANNER if space == "ORIG" else ALIGNED, NATIVE
    return (MNI, "MNI152") if is_mni(space) else (OTHER_TEMPLATE, space)


def _is_surface(space: tuple[int, ...]) -> bool:
    """Whether a shape holds vertices: FreeSurfer writes N × 1 × 1, or folds it into such as 27307 × 1 × 6."""
    folded = 1 in space and (prod(space) in _ICOSAHEDRA or max(space) > 2048)
    return folded or space.count(1) == 2


def _checked_sizes(path: Path, dimensions: Sequence[int]) -> tuple[tuple[int, ...], int]:
    space, frames = tuple(map(int, dimensions[:-1])), int(dimensions[-1])
    check_size(path, frames, MOST_FRAMES, "frames")
    limit, unit = (MOST_VERTICES, "vertices") if _is_surface(space) else (MOST_VOXELS, "voxels")
    check_size(path, prod(space) if min(space) > 0 else min(space), limit, unit)
    return space, frames


def _source(path: Path, name: str, stored: HeldArray | StoredArray, grid: Grid, step: float) -> Source:
    if _is_surface(grid.shape):
        return Source(path, f"{name} surface data", stored.sites, stored.frames, stored.tiles, step=step)
    if is_singular(grid.affine):
        raise InputError(
            f"{path.name} does not say where its voxels lie: its affine is singular. Set the voxel sizes and "
            "orientation in its header."
        )
    return Source(path, f"{name} volume", stored.sites, stored.frames, stored.tiles, grid=grid, step=step)


def volume_image(layout: Layout, values: np.ndarray, intent: str = "none") -> nib.Nifti1Image:
    """One value per node, under a fresh header, with 0 outside the nodes."""
    grid = layout.grid
    assert grid is not None
    filled = np.append(values, values.dtype.type(0))[layout.voxel_nodes[:-1]].reshape(grid.shape, order="F")
    image = nib.Nifti1Image(filled, grid.affine)
    image.set_sform(grid.affine, grid.space)
    image.set_qform(grid.affine, grid.space)
    image.header.set_xyzt_units("mm")
    image.header.set_intent(intent)
    return image


def label_image(layout: Layout, labelling: Labelling) -> nib.Nifti1Image:
    small = labelling.keys.max(initial=0) < 2**15
    image = volume_image(layout, labelling.numbered.astype(np.int16 if small else np.int32), "label")
    image.header.extensions.append(
        nib.nifti1.Nifti1Extension(label_extension.CODE, label_extension.table_xml(labelling))
    )
    return image


def _write_image(path: Path, image: nib.Nifti1Image) -> None:
    content = image.to_bytes()
    atomic.write_bytes(path, gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content)


def write_volume(path: Path, layout: Layout, values: np.ndarray, intent: str = "none") -> None:
    _write_image(path, volume_image(layout, values, intent))


def label_table_path(volume: Path) -> Path:
    return volume.with_name(stem_of(volume) + ".tsv")


def write_label_volume(path: Path, layout: Layout, labelling: Labelling) -> None:
    """The volume, and its names and colours beside it as a BIDS lookup table."""
    _write_image(path, label_image(layout, labelling))
    rows = [
        (key, name, "#" + bytes(colour).hex())
        for key, name, colour in zip(labelling.keys.tolist(), labelling.names, labelling.colours, strict=True)
    ]
    tables.write(label_table_path(path), tables.Table(("index", "name", "color"), rows), "\t")
