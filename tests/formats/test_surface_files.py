"""CIFTI, GIFTI and FreeSurfer files."""

import gzip
import json
from functools import cache

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2, freesurfer

import ggmviewer as ggm
import makers
from ggmviewer.brain.layout import LEFT
from makers import TAGS, VERTICES, func_gii


def pair(write, names=("a.L.gii", "a.R.gii")):
    def both(folder, data):
        halves = np.hsplit(data, 2)
        return [write(folder / names[side], halves[side], side) or folder / names[side] for side in (0, 1)]

    return both


def dense(change=lambda path: None, order=slice(None), wall=True):
    def write(folder, data):
        kept = [np.arange(VERTICES) if wall else np.flatnonzero(makers.on_cortex(side)) for side in (0, 1)]
        sides = [0, 1][order]
        axes = [makers.surface_axis(side, kept[side]) for side in sides]
        columns = np.concatenate([kept[side] + side * VERTICES for side in sides])
        change(path := makers.cifti(folder / "a.dtseries.nii", data[:, columns], axes[0] + axes[1]))
        return [path]

    return write


def image(kind, shape=(-1, 1, 1), affine=None):
    def write(path, half, side):
        nib.save(kind(half.T.reshape(*shape, len(half), order="F"), np.eye(4) if affine is None else affine), path)

    return write


def singular_mgh(path, half, side):
    image(nib.MGHImage)(path, half, side)
    content = path.read_bytes()
    path.write_bytes(content[:30] + bytes(60) + content[90:])


UNNAMED = ("one.gii", "two.gii")
FORMS = {
    "func.gii": pair(lambda path, half, side: func_gii(path, half)),
    "no intent, plain base64": pair(lambda path, half, side: func_gii(path, half, intent="none", encoding="B64BIN")),
    "ascii": pair(lambda path, half, side: func_gii(path, half, encoding="ASCII")),
    "vertices × frames": pair(lambda path, half, side: func_gii(path, [half.T])),
    "frames × vertices": pair(lambda path, half, side: func_gii(path, [half])),
    "column-major": pair(lambda path, half, side: func_gii(path, [half.T], ordering="F")),
    "tag on the file": pair(lambda path, half, side: func_gii(path, half, tag=TAGS[side]), UNNAMED),
    "tag on the array": pair(lambda path, half, side: func_gii(path, half, array_tag=TAGS[side]), UNNAMED),
    "BIDS names": pair(lambda path, half, side: func_gii(path, half), ("sub-1_hemi-L.gii", "sub-1_hemi-R.gii")),
    "mgz": pair(image(nib.MGHImage), ("lh.a.mgz", "rh.a.mgz")),
    "singular mgh": pair(singular_mgh, ("lh.a.mgh", "rh.a.mgh")),
    "nifti column": pair(image(nib.Nifti1Image), ("lh.a.nii", "rh.a.nii")),
    "folded nifti": pair(image(nib.Nifti1Image, (1707, 1, 6)), ("lh.a.nii.gz", "rh.a.nii.gz")),
    "dtseries": dense(),
    "no medial wall": dense(wall=False),
    "right first": dense(order=slice(None, None, -1), wall=False),
    "zero pixdim": dense(lambda path: makers.patch_header(path, pixdim=0)),
    "intent 0": dense(lambda path: makers.patch_header(path, intent_code=0)),
    "gzipped dtseries": dense(lambda path: path.write_bytes(gzip.compress(path.read_bytes(), 1))),
}


def parcels(paths):
    recording = ggm.load(paths)
    return ggm.cluster(ggm.smooth(recording, 5), 12).labels[recording.usable]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return parcels(makers.gifti_pair(tmp_path_factory.mktemp("pair")))


@pytest.mark.parametrize("form", FORMS)
def test_one_recording_gives_the_same_parcels_in_every_form(form, tmp_path, reference):
    data = makers.surface_data()
    paths = FORMS[form](tmp_path, data)[::-1]
    recording = ggm.load(paths)
    np.testing.assert_array_equal(recording.data[:, recording.usable], data[:, data.any(axis=0)])
    np.testing.assert_array_equal(parcels(paths), reference)


def test_files_that_name_no_side_are_left_then_right_and_it_is_said(cli, tmp_path):
    paths = pair(lambda path, half, side: func_gii(path, half), UNNAMED)(tmp_path, makers.surface_data())
    np.testing.assert_array_equal(ggm.load(paths).data, makers.surface_data())
    assert "one.gii is. It was taken as the left" in cli("info", *paths).out


def test_the_same_data_for_both_hemispheres_is_a_warning(tmp_path):
    twice = np.tile(makers.surface_data()[:, :VERTICES], 2)
    assert any("Warning" in note and "same data" in note for note in ggm.load(makers.gifti_pair(tmp_path, twice)).notes)


def test_a_cifti_matrix_stored_the_other_way_round(tmp_path):
    data, axis = makers.grayordinates()
    path = makers.cifti(tmp_path / "a.nii", data.T, cifti2.SeriesAxis(0, 2, len(data)), axis)
    np.testing.assert_array_equal(ggm.load(path).data, data)


def test_cifti_1_gives_the_line_that_converts_it(tmp_path):
    path = makers.dtseries(tmp_path / "old.dtseries.nii")
    path.write_bytes(path.read_bytes().replace(b'<CIFTI Version="2', b'<CIFTI Version="1'))
    with pytest.raises(ggm.InputError, match=r"(?s)CIFTI-1.*wb_command -file-convert -cifti-version-convert"):
        ggm.load(path)


@cache
def odd_brains():
    return {
        "one hemisphere": makers.surface_axis(1),
        "unequal": makers.surface_axis(0) + makers.surface_axis(1, np.arange(3000), 32492),
        "only voxels": makers.thalami(),
    }


@pytest.mark.parametrize("name", ["one hemisphere", "unequal", "only voxels"])
def test_any_set_of_structures_goes_through_the_whole_job(cli, tmp_path, name):
    axis = odd_brains()[name]
    data = np.random.default_rng(0).standard_normal((12, len(axis)), np.float32)
    cli("run", makers.cifti(tmp_path / "a.nii", data, axis), "-o", tmp_path, "-k", 4, "--distance", "partial")
    assert nib.load(tmp_path / "partial.dlabel.nii").header.get_axis(1) == axis
    assert (tmp_path / "figure.png").exists()


def test_a_mesh_of_another_size_is_refused_with_both_sizes(dtseries, tmp_path):
    surfaces = [makers.surf_gii(tmp_path / f"{side}.surf.gii", *makers.ball(500)) for side in "LR"]
    with pytest.raises(ggm.InputError, match=r"500 vertices.*10,242"):
        ggm.load(dtseries, surfaces)


def test_a_parcel_series_is_painted_on_its_members_and_not_smoothed(cli, tmp_path):
    axis = makers.grayordinates()[1]
    member_of = np.arange(len(axis)) * 30 // len(axis)
    named = cifti2.ParcelsAxis.from_brain_models([(f"p{index}", axis[member_of == index]) for index in range(30)])
    data = makers.planted(np.arange(30.0)[:, None], parcels=4)
    path = makers.cifti(tmp_path / "a.ptseries.nii", data, named)
    assert "not smoothed" in cli("run", path, "-o", tmp_path, "-k", 4, "--distance", "partial").err
    painted = nib.load(tmp_path / "partial.dlabel.nii").get_fdata()[0]
    np.testing.assert_array_equal(painted, ggm.cluster(data, 4).labels[member_of])


@pytest.mark.parametrize("place", ["beside", "subjects", "templateflow"])
def test_a_mesh_without_a_published_template_is_looked_for(place, tmp_path, monkeypatch):
    points, faces = makers.ball(2562)
    path = func_gii(tmp_path / "lh.run.gii", makers.planted(points))
    assert ggm.load(path).brain.cortices[LEFT].template == "fsaverage4"
    with pytest.raises(ggm.InputError, match=r"2,500 vertices.*--surface"):
        ggm.smooth(ggm.load(func_gii(tmp_path / "lh.other.gii", makers.planted(points[:2500]))))
    if place == "subjects":
        monkeypatch.setenv("SUBJECTS_DIR", str(tmp_path))
        (surf := tmp_path / "fsaverage4" / "surf").mkdir(parents=True)
        for name, scale in (("white", 0.9), ("pial", 1.1)):
            freesurfer.write_geometry(surf / f"lh.{name}", scale * points, faces)
    else:
        folder = tmp_path if place == "beside" else tmp_path / "templateflow" / "tpl-fsaverage"
        makers.surf_gii(folder / "tpl-fsaverage_hemi-L_midthickness.surf.gii", points, faces, triangles_first=True)
    np.testing.assert_allclose(ggm.load(path).brain.cortices[LEFT].shapes["midthickness"], points, atol=1e-4)


def test_own_surfaces_replace_the_template_but_a_flat_map_only_shows(tmp_path):
    path, cortex = makers.gifti_pair(tmp_path)[0], makers.cortex(0)
    larger = makers.surf_gii(tmp_path / "own.gii", 2 * cortex.shapes["midthickness"], cortex.faces)
    flat = makers.surf_gii(tmp_path / "cut.gii", cortex.shapes["flat"], cortex.flat_faces)
    expected = ggm.smooth(ggm.load(path), 5).data
    np.testing.assert_allclose(ggm.smooth(ggm.load(path, larger), 10).data, expected, rtol=1e-5)
    np.testing.assert_array_equal(ggm.smooth(ggm.load(path, flat), 5).data, expected)


def test_freesurfers_offset_is_added_once(cli, tmp_path):
    points, faces = makers.ball(300, radius=6)
    about = {"head": [20], "valid": "1", "filename": "a", "volume": [256] * 3, "voxelsize": [1] * 3}
    about |= {"xras": [-1, 0, 0], "yras": [0, 0, -1], "zras": [0, 1, 0], "cras": [0, -21, 5]}
    freesurfer.write_geometry(tmp_path / "lh.white", points, faces, volume_info=about)
    brain = ggm.load(makers.bids_volume(tmp_path), tmp_path / "lh.white").brain
    np.testing.assert_allclose(brain.cortices[LEFT].shapes["midthickness"], points + about["cras"], atol=1e-4)
    assert (brain.vertex_nodes(LEFT) >= 0).all()
    assert json.loads(cli("info", tmp_path / "lh.white", "--json").out)["vertices"] == 300


def test_runs_are_standardised_alone_and_matched_by_vertex_and_position(tmp_path):
    (first, axis), (second, _) = makers.grayordinates(0), makers.grayordinates(1)
    cortical = len(axis) - 480
    # The second run lacks five vertices, and lists its voxels backwards on a flipped grid.
    columns = np.r_[5:cortical, len(axis) - 1 : cortical - 1 : -1]
    other = axis[5:cortical] + makers.thalami(flipped=True)[::-1]
    paths = [
        makers.cifti(tmp_path / "a.nii", first, axis),
        makers.cifti(tmp_path / "b.nii", 7 * second[:, columns], other),
    ]
    joined = ggm.load(paths)
    expected = np.vstack([(run - run.mean(axis=0)) / run.std(axis=0) for run in (first, second)])
    np.testing.assert_allclose(joined.data, expected[:, 5:], atol=1e-4)
    assert any("5 nodes of a.nii" in note for note in joined.notes)


def test_runs_on_different_meshes_are_refused_with_the_difference(dtseries, tmp_path):
    other = makers.cifti(tmp_path / "b.nii", np.eye(9, dtype=np.float32), makers.surface_axis(0, range(9), 32492))
    with pytest.raises(ggm.InputError, match=r"32,492 vertices.*10,242 vertices"):
        ggm.load([dtseries, other])


@pytest.mark.parametrize(
    ("names", "words"),
    [(["thalamus"], "THALAMUS"), (["cortex"], "CORTEX"), (["left"], "LEFT"), (["cortex_right"], "CORTEX_RIGHT")],
)
def test_clustering_can_be_limited_to_structures(cli, dtseries, tmp_path, names, words):
    cli("run", dtseries, "-o", tmp_path, "-k", 3, "--distance", "raw", "--no-figure", "--structures", *names)
    labels = nib.load(tmp_path / "raw.dlabel.nii")
    np.testing.assert_array_equal(labels.get_fdata()[0] > 0, [words in name for name in labels.header.get_axis(1).name])


def test_a_mask_limits_surface_data(dtseries, tmp_path):
    data, axis = makers.grayordinates()
    inside = np.arange(len(axis)) % 3 == 0
    mask = makers.cifti(tmp_path / "m.dscalar.nii", inside[None].astype(np.float32), axis, cifti2.ScalarAxis(["m"]))
    np.testing.assert_array_equal(ggm.load(dtseries, mask=mask).data, data[:, inside])
