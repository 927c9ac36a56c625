import io
from dataclasses import replace
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

import ggmviewer as ggm
import makers
from ggmviewer.analysis.settings import Inputs
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Grid, Layout
from ggmviewer.brain.mesh import face_normals
from ggmviewer.formats.underlays import mni_template, read_underlay, t1_beside
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.render.scene.builder import SceneBuilder
from ggmviewer.render.scene.cutting import cut_along
from ggmviewer.render.scene.slices import Slicer
from ggmviewer.render.scene.voxel_surface import voxel_mesh
from ggmviewer.workspace.appearance import PLANES, Display, FigureOptions
from ggmviewer.workspace.backdrop import anatomy_shown, first_display
from ggmviewer.workspace.panel_kinds import AtlasPanel
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace
from ggmviewer.workspace.workspace import Workspace

AFFINE = np.array([[-4.0, 0, 0, 60], [0, 4, 0, -80], [0, 0, 4, -40], [0, 0, 0, 1]])
RED, BLUE = (240, 0, 0), (0, 0, 240)


def ball(radius=50, space_name="native", affine=AFFINE):
    grid = Grid((31, 31, 31), affine, space_name=space_name)
    inside = np.linalg.norm(grid.ijk(np.arange(grid.size)) - 15, axis=1) * 4 < radius
    return Brain(Layout.of_voxels(grid, np.flatnonzero(inside)), background=(5 + 95 * inside).astype(np.float32))


def halves(brain, summary=None, **display):
    """Red on the subject's left, and blue on the right."""
    labels = (1 + (brain.positions[:, 0] > 0)).astype(np.int32)
    panel = AtlasPanel(labelling=Labelling(labels, np.array([RED, BLUE], np.uint8), ("L", "R")), name="Halves", id=1)
    workspace = Workspace(Inputs((Path("run.nii"),)), brain, summary or {"files": []}, "", panels=Panels([panel]))
    workspace.display = Display(slices=True, **display)
    workspace.figure = FigureOptions(dpi=100, border_pt=0, letters=False, titles=False, marks=False)
    return workspace


def t1(path, shift=0):
    """Bright at the front, on a grid of its own."""
    values = np.broadcast_to(np.linspace(200, 900, 70)[None, :, None], (70, 70, 70)).astype(np.float32)
    affine = np.diag([2.0, 2, 2, 1])
    affine[:3, 3] = np.array([-70, -90, -50]) + shift
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(nib.Nifti1Image(values, affine), path)
    return path


def pixels_of(drawing, workspace):
    return np.asarray(Image.open(io.BytesIO(drawing.plate(plan_figure(workspace), "png")))).astype(int)


@pytest.mark.parametrize("parcels", [2, 6, 500])
@pytest.mark.parametrize("plane", PLANES)
def test_each_voxel_keeps_its_centre_and_no_label_strays(plane, parcels):
    brain = ball()
    labels = np.random.default_rng(0).integers(parcels, size=brain.layout.count).astype(np.int32)
    slicer = Slicer(brain, None)
    mesh = slicer.mesh(plane, 17)
    pieces = cut_along(mesh, labels)
    centres = slicer.place(brain.layout.grid.ijk(brain.layout.parts[0].sites))
    away, sites = KDTree(mesh.points).query(centres)
    in_slice = away < 1e-3
    assert in_slice.sum() > 400
    np.testing.assert_array_equal(pieces.nodes[sites[in_slice]], np.flatnonzero(in_slice))
    shown = pieces.nodes >= 0
    assert np.abs(mesh.points[shown] - centres[pieces.nodes[shown]]).max() <= 4
    corners = np.append(labels, 0)[pieces.nodes][pieces.sites][pieces.triangles]
    assert (corners == corners[:, :1]).all()


def test_a_round_parcel_gets_a_round_outline_and_a_round_surface():
    brain = ball()
    pieces = cut_along(Slicer(brain, None).mesh("axial", 15), np.ones(brain.layout.count, np.int32))
    length = np.linalg.norm(np.diff(pieces.points[pieces.borders], axis=1), axis=2).sum()
    # Along the sides of voxels it would be 1.27 times as long, and the surface 1.5 times as large.
    assert length == pytest.approx(2 * np.pi * 50, rel=0.04)
    mesh = voxel_mesh(brain)
    normals = face_normals(mesh.points, mesh.faces)
    assert np.linalg.norm(normals, axis=1).sum() / 2 == pytest.approx(4 * np.pi * 50**2, rel=0.05)
    assert (np.vecdot(normals, mesh.points[mesh.faces[:, 0]] - (0, -20, 20)) > 0).all()
    assert mesh.closed


def test_a_lone_voxel_is_drawn():
    brain = Brain(Layout.of_voxels(ball().layout.grid, np.array([0])))
    scene = SceneBuilder().build(halves(brain, voxels=True))
    assert [len(layers["fill"].cells) > 0 for layers in scene.pictures[1].drawables.values()] == [True] * 4


@pytest.mark.parametrize("flipped", [False, True])
def test_slices_lie_on_the_page_with_left_on_the_left(drawing, flipped):
    affine = np.array([[4.0, 0, 0, -60], *AFFINE[1:]]) if flipped else AFFINE
    pixels = pixels_of(drawing, halves(ball(affine=affine), slice_row="axial"))
    assert pixels.max(axis=2).min() > 60, "nothing is black"
    slices, count = ndimage.label(pixels[..., 1] < 20)
    assert count == 6
    for rows, columns in ndimage.find_objects(slices):
        line = pixels[(rows.start + rows.stop) // 2, columns]
        assert (line[3].argmax(), line[-4].argmax()) == (0, 2)
        assert np.count_nonzero(line[2:-2, [0, 2]].min(axis=1) > 0) <= 1, "colours meet within a pixel"


def test_captions_sit_right_under_their_slices():
    workspace = halves(ball())
    workspace.figure = FigureOptions()
    plate = plan_figure(workspace)
    captions = [words for words in plate.words if " = " in words.text]
    assert [words.text for words in captions] == ["x = −8", "y = −20", "z = 20"]
    for words, shot in zip(captions, plate.shots, strict=True):
        fill = shot.drawables[0]
        lowest = shot.camera.project(fill.points[fill.cells.ravel()])[:, 1].min()
        assert words.size < words.y - (shot.box.y + shot.box.height / 2 - lowest * shot.scale) < 2 * words.size


def test_a_row_passes_through_any_cursor_and_stays_in_the_brain():
    brain = ball()
    slicer = Slicer(brain, None)
    for layer in range(31):
        cursor = int(brain.layout.grid.number(np.array([[15, 15, layer]]))[0])
        row = [index for _, index in slicer.layers(cursor, "axial").values()]
        assert np.clip(layer, 3, 27) in row
        assert (len(row), len(set(np.diff(row)))) == (6, 1)
        assert 3 <= row[0] < row[-1] <= 27


def test_the_template_is_nilearns_and_is_used_only_in_mni_space():
    from nilearn.datasets import load_mni152_template

    theirs = load_mni152_template(resolution=1)
    ijk = np.random.default_rng(0).integers((50, 60, 50), (147, 170, 130), (2000, 3))
    ours = mni_template().at(nib.affines.apply_affine(theirs.affine, ijk))
    assert np.corrcoef(ours, theirs.get_fdata()[tuple(ijk.T)])[0, 1] > 0.99
    elsewhere = AFFINE + np.outer([300, 0, 0, 0], [0, 0, 0, 1])
    brains = (ball(40, "MNI152NLin2009cAsym"), ball(40), ball(40, "MNI152", elsewhere))
    assert [anatomy_shown(brain, Display()) for brain in brains] == ["template", "mean", "mean"]


def test_a_bids_t1_is_found_shown_and_kept_in_the_workspace(drawing, results, tmp_path):
    brain, path = ball(), t1(tmp_path / "sub-1" / "anat" / "sub-1_desc-preproc_T1w.nii")
    display, notes = first_display(brain, [tmp_path / "sub-1" / "func" / "sub-1_space-T1w_desc-preproc_bold.nii"])
    assert path.name in notes[0]
    summary = load_workspace(results / "workspace.ggm").summary
    workspace = halves(brain, summary, underlay=display.underlay, opacity=0, slice_row="axial")
    before = pixels_of(drawing, workspace)
    front, back = before[[int(len(before) * share) for share in (0.3, 0.7)], int(before.shape[1] * 0.42), 0]
    assert front > back + 60
    save_workspace(workspace, tmp_path / "a.ggm")
    path.unlink()
    reopened = load_workspace(tmp_path / "a.ggm")
    np.testing.assert_array_equal(pixels_of(drawing, reopened), before)
    reopened.display = replace(reopened.display, anatomy="mean")
    assert np.abs(pixels_of(drawing, reopened).mean() - before.mean()) > 5


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (["sub-1_space-MNI152Lin_res-2_desc-preproc_bold.nii"], "sub-1_space-MNI152Lin_desc-preproc_T1w.nii"),
        (["sub-1_space-T1w_desc-preproc_bold.nii"], "sub-1_desc-preproc_T1w.nii"),
        (["sub-1_ses-a_bold.nii"], "sub-1_ses-a_T1w.nii"),
        (["sub-1_ses-b_bold.nii"], None),
        (["sub-1_desc-preproc_bold.nii"], None),
        (["sub-2_space-T1w_bold.nii"], None),
        (["sub-1_space-T1w_bold.nii", "sub-2_space-T1w_bold.nii"], None),
    ],
)
def test_only_a_t1_of_the_same_subject_and_space_is_taken(tmp_path, runs, expected):
    (tmp_path / "anat").mkdir()
    for name in ("space-MNI152Lin_desc-preproc", "desc-preproc", "ses-a"):
        (tmp_path / "anat" / f"sub-1_{name}_T1w.nii").touch()
    found = t1_beside([tmp_path / "ses-a" / "func" / run for run in runs])
    assert (found and found.name) == expected


def test_a_t1_that_does_not_fit_is_refused(tmp_path, dtseries):
    for path, cause in (
        (t1(tmp_path / "far.nii", 300), "dark or absent"),
        (t1(tmp_path / "sub-1_space-MNI152Lin_T1w.nii"), "MNI152Lin space"),
        (dtseries, "one volume"),
    ):
        with pytest.raises(ggm.InputError, match=cause):
            read_underlay(path, ball())
    (tmp_path / "sub-3_T1w.nii").write_bytes(b"damaged")
    display, notes = first_display(ball(), [tmp_path / "sub-3_bold.nii"])
    assert display.underlay is None
    assert "not shown" in notes[0]


@pytest.mark.parametrize(("shift", "on_cortex"), [(0, False), (40, True)])
def test_a_deep_region_opens_without_the_cortex(tmp_path, shift, on_cortex):
    affine = makers.AFFINE.copy()
    affine[0, 3] += shift
    path = makers.nifti(tmp_path / "a_space-MNI152NLin6Asym_bold.nii", makers.head()[0], affine)
    display = first_display(ggm.load(path).brain, [path])[0]
    assert (display.cortex, display.voxels, display.slices) == (on_cortex, not on_cortex, True)
