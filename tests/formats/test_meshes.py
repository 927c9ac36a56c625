"""The fsaverage meshes and resampling, against files and facts that the code was not made from."""

import os
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from nilearn.datasets import load_fsaverage
from scipy.spatial import KDTree

import ggmviewer as ggm
import makers
from ggmviewer.brain.layout import LEFT
from ggmviewer.brain.mesh import edges_of, face_normals
from ggmviewer.formats.templates import SIZES, in_full_fsaverage, template_cortex
from ggmviewer.workspace.output.methods_text import methods
from ggmviewer.workspace.storage.archive import load_workspace

# Some vertices of the HCP's copy of FreeSurfer's fsaverage4 sphere, in millimetres.
ON_FSAVERAGE4 = {
    1: (89, 0, 45),
    100: (-67, -69, -28),
    700: (-85, -7, 52),
    1500: (-70, -70, -14),
    2222: (-62, -7, -79),
    2561: (3, 11, -99),
}
ATLASES = Path(os.environ.get("GGMVIEWER_TEST_DATA", "absent")).parent / "atlases"
published = pytest.mark.skipif(not ATLASES.is_dir(), reason="there are no published atlases beside the test data")


@pytest.fixture(scope="module")
def sphere():
    return load_fsaverage("fsaverage5").sphere.parts["left"].coordinates


def run_on(folder, vertices, name="lh.run.mgh"):
    """A run with these vertices of the left fsaverage5."""
    data = makers.surface_data()[:, vertices]
    nib.save(nib.MGHImage(data.T[:, None, None], np.eye(4)), folder / name)
    return folder / name


def noise_on(folder, size, name="lh.run.mgh"):
    data = np.random.default_rng(0).standard_normal((size, 1, 1, 12)).astype(np.float32)
    nib.save(nib.MGHImage(data, np.eye(4)), folder / name)
    return folder / name


def agreement(ours, theirs):
    """The share of vertices that are right, once each of our labels stands for its commonest of theirs."""
    both = (ours > 0) & (theirs > 0)
    return sum(np.bincount(theirs[both & (ours == label)]).max() for label in np.unique(ours[both])) / both.sum()


def test_fsaverage4_has_freesurfers_order(sphere):
    for vertex, point in ON_FSAVERAGE4.items():
        np.testing.assert_allclose(sphere[in_full_fsaverage("fsaverage4")[vertex]], point, atol=0.6)


@pytest.mark.parametrize("name", SIZES)
def test_every_template_is_a_closed_surface_that_faces_outwards(name):
    cortex = template_cortex(name, LEFT)
    points = cortex.shapes["inflated"]
    assert (cortex.size, cortex.size - len(cortex.edges) + len(cortex.faces)) == (SIZES[name], 2)
    outward = np.vecdot(face_normals(points, cortex.faces), points[cortex.faces[:, 0]] - points.mean(axis=0))
    assert np.mean(outward > 0) > 0.9
    assert 0.8 < len(cortex.flat_faces) / len(cortex.faces) < 1


@pytest.mark.parametrize("template", ["fsaverage3", "fsaverage4", "fsaverage3_nested", "fsaverage4_nested"])
def test_the_data_tell_the_order_for_atlases_masks_and_the_methods(cli, tmp_path, template):
    vertices = in_full_fsaverage(template)
    whole, coarse = (ggm.load(run_on(tmp_path, *each)) for each in ((np.arange(10242), "lh.a.mgh"), (vertices,)))
    assert not any("Warning" in note for note in coarse.notes)
    yeo = ggm.load_atlas("yeo7", whole).labels
    np.testing.assert_array_equal(ggm.load_atlas("yeo7", coarse).labels, yeo[vertices])
    table = {key: (f"area {key}", (key, 0, 0)) for key in range(1, 8)}
    for number, sites in enumerate((np.arange(10242), np.arange(len(vertices)), vertices)):
        atlas = makers.label_gii(tmp_path / f"lh.{number}.label.gii", yeo[sites], table)
        np.testing.assert_array_equal(ggm.load_atlas(atlas, coarse).labels, yeo[vertices])
    mask = makers.func_gii(tmp_path / "lh.mask.func.gii", [(yeo == 7).astype(np.float32)], intent="none")
    np.testing.assert_array_equal(ggm.load(coarse.paths, mask=mask).data, coarse.data[:, yeo[vertices] == 7])

    cli("run", *coarse.paths, "-o", tmp_path / "out", "-k", 4, "--distance", "raw", "--no-figure")
    workspace = load_workspace(tmp_path / "out" / "workspace.ggm")
    assert ("nilearn's copy" if "nested" in template else "FreeSurfer's order") in methods(
        workspace, workspace.panels.fits
    )


def test_a_cohort_does_not_pool_the_two_orders(cli, tmp_path):
    orders = ["fsaverage4", "fsaverage4", "fsaverage4_nested"]
    files = [run_on(tmp_path, in_full_fsaverage(name), f"lh.{number}.mgh") for number, name in enumerate(orders)]
    (tmp_path / "list.csv").write_text("subject,file\n" + "".join(f"{n},{file.name}\n" for n, file in enumerate(files)))
    options = ["-k", 3, "--distance", "raw", "--no-figure", "--workers", 1]
    assert (
        "another order" in cli("group", "--list", tmp_path / "list.csv", "-o", tmp_path / "out", *options, status=3).err
    )


def test_series_and_labels_in_another_order_get_a_warning_and_noise_gets_none(tmp_path):
    sample, shuffled = ggm.load_sample(), np.random.default_rng(0).permutation(10242)
    nib.save(nib.MGHImage(sample.data.T[shuffled, None, None], np.eye(4)), tmp_path / "lh.a.mgh")
    assert any("do not fit their surface" in note for note in ggm.load(tmp_path / "lh.a.mgh").notes)
    noise = ggm.load(noise_on(tmp_path, 10242))
    assert not any("Warning" in note for note in (*sample.notes, *noise.notes))
    yeo, table = ggm.load_atlas("yeo7", noise).labels, {key: (f"area {key}", (key, 0, 0)) for key in range(1, 8)}
    for labels, warned in ((yeo, False), (yeo[shuffled], True)):
        atlas = ggm.load_atlas(makers.label_gii(tmp_path / "lh.a.label.gii", labels, table), noise)
        assert any("confetti" in note for note in atlas.notes) == warned


def test_an_atlas_on_fsaverage_is_resampled_to_fs_lr_with_a_note(tmp_path):
    coarse, fine = (ggm.load(noise_on(tmp_path, size, f"lh.{size}.mgh")) for size in (10242, 32492))
    table = {key: (f"area {key}", (key, 0, 0)) for key in range(1, 8)}
    atlas = ggm.load_atlas(
        makers.label_gii(tmp_path / "lh.a.label.gii", ggm.load_atlas("yeo7", coarse).labels, table), fine
    )
    assert any("resampled from fsaverage5 to fs_LR_32k" in note for note in atlas.notes)
    assert np.mean(atlas.labels == ggm.load_atlas("yeo7", fine).labels) > 0.93


@published
@pytest.mark.parametrize("size", [2562, 10242, 40962])
@pytest.mark.parametrize("name", ["schaefer100", "schaefer400", "desikan", "a file on fs_LR"])
def test_atlases_agree_with_the_published_ones(tmp_path, sphere, size, name):
    stem = "aparc" if name == "desikan" else f"Schaefer2018_{400 if '400' in name else 100}Parcels_7Networks_order"
    expected = nib.freesurfer.read_annot(ATLASES / "fsaverage6" / f"lh.{stem}.annot")[0][:size]
    if size == 2562:
        points = nib.load(next((ATLASES / "fsaverage4").glob("*.L.*"))).agg_data("pointset")
        expected = expected[KDTree(sphere).query(points)[1]]
    given = ATLASES / "fs_LR_32k" / f"{stem}.dlabel.nii" if " " in name else name
    assert agreement(ggm.load_atlas(given, ggm.load(noise_on(tmp_path, size))).labels, expected) > 0.9


@published
def test_smoothing_on_the_derived_fsaverage6_is_that_on_the_real_one(tmp_path):
    (white, faces), (pial, _) = (
        nib.freesurfer.read_geometry(ATLASES / "fsaverage6" / f"lh.{kind}") for kind in ("white", "pial")
    )
    np.testing.assert_array_equal(template_cortex("fsaverage6", LEFT).edges, edges_of(faces)[0])
    run, real = noise_on(tmp_path, 40962), makers.surf_gii(tmp_path / "lh.real.surf.gii", (white + pial) / 2, faces)
    derived, true = (ggm.smooth(ggm.load(run, surfaces)).data.ravel() for surfaces in (None, real))
    assert np.corrcoef(derived, true)[0, 1] > 0.99
