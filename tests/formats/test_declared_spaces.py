"""What a file and its name declare comes before its size."""

import nibabel as nib
import numpy as np
import pytest
from nibabel import freesurfer, gifti

import ggmviewer as ggm
import makers
from ggmviewer.brain.anatomy import kernel_warning
from ggmviewer.brain.layout import LEFT, RIGHT
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.images import volume_image
from ggmviewer.formats.recordings import read_recording
from makers import VERTICES, func_gii, surf_gii


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape).astype(np.float32)


@pytest.mark.parametrize(
    ("space", "mesh", "size"),
    [("fsLR_den-10k", "fsLR", 10242), ("onavg", "onavg", 10242), ("dhcpSym", "dhcpSym", 32492)],
)
def test_another_mesh_of_a_templates_size(cli, tmp_path, space, mesh, size):
    points, faces = makers.ball(size)
    path = func_gii(tmp_path / f"sub-1_hemi-L_space-{space}_bold.func.gii", noise(4, size))
    surf_gii(tmp_path / "sub-1_hemi-L_space-fsaverage_midthickness.surf.gii", 2 * points, faces)
    assert f"No surface of {size:,} vertices in {mesh}" in cli("info", path).out
    surf_gii(tmp_path / f"sub-1_hemi-L_space-{space}_midthickness.surf.gii", points, faces)
    np.testing.assert_allclose(ggm.load(path).brain.cortices[LEFT].shapes["midthickness"], points, atol=1e-4)


@pytest.mark.parametrize("space", ["fsaverage5", "fsaverage_den-10k", "MNI152NLin6Asym", "T1w"])
def test_names_that_leave_the_template_right(tmp_path, space):
    path = func_gii(tmp_path / f"sub-1_hemi-L_space-{space}_bold.func.gii", noise(4, VERTICES))
    assert ggm.load(path).brain.cortices[LEFT].template == "fsaverage5"


def test_runs_and_atlases_of_two_meshes_are_not_mixed(tmp_path):
    runs = [func_gii(tmp_path / f"hemi-L_space-{mesh}.gii", noise(4, VERTICES)) for mesh in ("fsaverage5", "onavg")]
    with pytest.raises(ggm.InputError, match=r"onavg.*fsaverage"):
        ggm.load(runs)
    atlas = makers.label_gii(tmp_path / "hemi-L_space-onavg_dseg.label.gii", np.ones(VERTICES), {})
    with pytest.raises(ggm.InputError, match=r"onavg.*fsaverage"):
        read_atlas(atlas, ggm.load(runs[0]).brain)


@pytest.mark.parametrize("form", ["frames", "one array", "mgh"])
def test_both_hemispheres_in_one_file(tmp_path, form):
    data, path = makers.surface_data()[:5], tmp_path / ("a.mgh" if form == "mgh" else "a.func.gii")
    if form == "mgh":
        nib.save(nib.MGHImage(data.T[:, None, None], np.eye(4)), path)
    else:
        func_gii(path, data if form == "frames" else [data])
    recording = ggm.load(path)
    np.testing.assert_array_equal(recording.data, data)
    assert (recording.brain.layout.structures, recording.paths) == ([LEFT, RIGHT], (path,))
    assert "split into left, then right" in recording.notes[0]
    keys = np.repeat([4, 9], VERTICES)
    atlas = read_atlas(makers.label_gii(tmp_path / "a.label.gii", keys, {}), recording.brain)[0]
    np.testing.assert_array_equal(atlas.numbered, keys)


def test_a_file_that_names_its_side_is_not_split(tmp_path):
    path = func_gii(tmp_path / "a.gii", noise(4, 2 * 642), "CortexRight")
    assert ggm.load(path).brain.layout.structures == [RIGHT]


@pytest.mark.parametrize(
    ("tag", "structure"), [("Cerebellum", "CEREBELLUM"), ("HippocampusRight", "HIPPOCAMPUS_RIGHT")]
)
def test_a_structure_that_is_no_cortex(cli, tmp_path, tag, structure):
    points, faces = makers.ball(642, radius=15)
    data = makers.planted(points)
    path, surface = func_gii(tmp_path / "a.gii", data, tag), surf_gii(tmp_path / "s.gii", points, faces, tag)
    as_cortex = ggm.load(func_gii(tmp_path / "lh.gii", data), surf_gii(tmp_path / "lh.s.gii", points, faces))
    np.testing.assert_array_equal(ggm.smooth(ggm.load(path, surface)).data, ggm.smooth(as_cortex).data)
    cli("run", path, "--surface", surface, "-o", tmp_path / "out", "-k", 4, "--distance", "partial", "--no-figure")
    assert set(nib.load(tmp_path / "out/partial.dlabel.nii").header.get_axis(1).name) == {
        f"CIFTI_STRUCTURE_{structure}"
    }


def test_a_cerebellum_beside_the_cortex_is_one_run(tmp_path):
    data, deep = makers.surface_data()[:5], noise(5, 300)
    paths = [func_gii(tmp_path / "c.gii", deep, "Cerebellum"), *makers.gifti_pair(tmp_path, data)]
    recording = ggm.load(paths, surf_gii(tmp_path / "s.gii", *makers.ball(300)))
    np.testing.assert_array_equal(recording.data, np.hstack([data, deep]))
    assert list(recording.brain.cortices) == [LEFT, RIGHT, "CEREBELLUM"]


def with_index(path, vertices, frames, intent="time series"):
    arrays = [gifti.GiftiDataArray(frame, intent) for frame in frames]
    arrays.insert(0, gifti.GiftiDataArray(vertices.astype(np.int32), "node index"))
    path.write_bytes(gifti.GiftiImage(darrays=arrays).to_bytes())
    return path


@pytest.mark.parametrize(
    ("name", "listed"),
    [("lh.a", np.arange(VERTICES)), ("lh.a", np.arange(7, VERTICES - 9, 2)), ("lh.fsaverage5", np.arange(50, 900))],
)
def test_a_gifti_that_lists_its_vertices(tmp_path, name, listed):
    data, shuffled = noise(5, VERTICES), np.random.default_rng(0).permutation(listed)
    recording = ggm.load(with_index(tmp_path / f"{name}.gii", shuffled, data[:, shuffled]))
    np.testing.assert_array_equal(np.flatnonzero(recording.usable), listed)
    np.testing.assert_array_equal(recording.data[:, listed], data[:, listed])
    assert recording.brain.cortices[LEFT].template == "fsaverage5"
    atlas = with_index(tmp_path / "lh.label.gii", np.array([60, 55]), [np.array([2, 1], np.int32)], "label")
    assert read_atlas(atlas, recording.brain)[0].labels[[55, 56, 60]].tolist() == [1, 0, 2]


def test_a_given_surface_says_how_many_vertices_were_not_listed(tmp_path):
    path = with_index(tmp_path / "lh.a.gii", np.arange(100), noise(5, 100))
    assert ggm.load(path, surf_gii(tmp_path / "s.gii", *makers.ball(300))).nodes == 300
    with pytest.raises(ggm.InputError, match="one twice"):
        ggm.load(with_index(path, np.zeros(100), noise(5, 100)))


def test_freesurfers_labels_and_maps_are_masks(tmp_path):
    data, inside = noise(5, VERTICES), np.array([3, 80, 900])
    path = func_gii(tmp_path / "lh.gii", data)
    rows = "".join(f"{vertex} 0.0 0.0 0.0 0.0\n" for vertex in inside)
    (tmp_path / "lh.a.label").write_text(f"#!ascii label, from subject a\n3\n{rows}")
    freesurfer.write_morph_data(tmp_path / "lh.map", np.isin(np.arange(VERTICES), inside).astype(np.float32))
    for mask in ("lh.a.label", "lh.map"):
        np.testing.assert_array_equal(ggm.load(path, mask=tmp_path / mask).data, data[:, inside])


@pytest.mark.parametrize(
    ("attributes", "code"),
    [
        ({"TEMPLATE_SPACE": "TLRC"}, 3),
        ({"TEMPLATE_SPACE": "TT_N27"}, 3),
        ({"SCENE_DATA": [2, 11, 1]}, 3),
        ({"TEMPLATE_SPACE": "MNI_2009c_asym"}, 4),
        ({"TEMPLATE_SPACE": "NMT2"}, 5),
        ({"TEMPLATE_SPACE": "ORIG"}, 1),
    ],
)
def test_afnis_space_is_written_back(tmp_path, attributes, code):
    path = makers.afni(tmp_path / "a+tlrc.HEAD", makers.head()[0], **attributes)
    for given in (path, nib.load(path)):
        layout = read_recording([given]).brain.layout
        assert volume_image(layout, np.ones(layout.count)).header["sform_code"] == code


@pytest.mark.parametrize(("side", "fwhm", "warned"), [(0.3, 5, True), (0.3, 0.6, False), (2, 5, False), (2, 8, False)])
def test_a_kernel_that_is_wide_for_the_brain(tmp_path, side, fwhm, warned):
    brain = ggm.load(makers.nifti(tmp_path / "a.nii", makers.head()[0], np.diag([side, side, side, 1]))).brain
    assert ("is wide for this brain" in (kernel_warning(brain, fwhm) or "")) == warned


def test_the_default_kernel_suits_a_human_surface(dtseries):
    assert kernel_warning(ggm.load(dtseries).brain, 5) is None
