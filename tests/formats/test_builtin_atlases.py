from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2

import ggmviewer as ggm
import makers
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import CORTICES, Layout
from ggmviewer.formats.atlas import read_atlas
from ggmviewer.formats.builtin_atlases import ATLASES, fits, naming_atlases, space_name
from ggmviewer.formats.templates import resource, template_cortex
from makers import VERTICES

COUNTS = {"yeo7": 7, "yeo17": 17, "schaefer100": 100, "schaefer200": 200, "schaefer400": 400, "desikan": 68}
# Places that any anatomy book gives, in MNI millimetres.
LANDMARKS = {
    (-6, -56, 32): ("precuneus", "Default"),
    (10, -86, 6): ("pericalcarine", "Visual"),
    (-38, -20, 62): ("precentral", "Somatomotor"),
}


def template_brain(name):
    """As an older workspace has it: only the template says which mesh this is."""
    cortices = {side: template_cortex(name, side) for side in CORTICES}
    return Brain(Layout.of_meshes({side: cortex.size for side, cortex in cortices.items()}), cortices)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape).astype(np.float32)


def whole_head(path, code=2, affine=None):
    affine = nib.affines.from_matvec(np.diag([-4, 4, 4]), [89, -123, -71]) if affine is None else affine
    image = nib.Nifti1Image(noise(46, 54, 45, 4), affine)
    image.set_sform(affine, code)
    nib.save(image, path)
    return ggm.load(path).brain


def names_near(brain, point):
    node = np.linalg.norm(brain.positions - point, axis=1).argmin()
    return tuple(("", *each.names)[each.labels[node]] for each in naming_atlases(brain))


@pytest.mark.parametrize("name", ATLASES)
def test_every_atlas_is_whole_and_lies_alike_on_both_templates(name):
    centres = []
    for template, mesh in (("fs_LR_32k", "fs_LR 32k"), ("fsaverage5", "fsaverage5")):
        brain = template_brain(template)
        atlas, notes = read_atlas(name, brain)
        assert fits(name, brain)
        assert np.unique(atlas.labels).tolist() == list(range(COUNTS[name] + 1))
        assert len(set(atlas.names)) == len(atlas.colours) == COUNTS[name]
        assert ("resampled" in " ".join(notes)) == (mesh != ATLASES[name].published_on)
        centres.append([brain.positions[atlas.labels == key].mean(axis=0) for key in atlas.keys])
    assert np.median(np.linalg.norm(np.subtract(*centres), axis=1)) < 5


def test_they_are_small():
    assert sum(path.stat().st_size for path in resource("atlases").iterdir()) < 2e6


@pytest.mark.parametrize(("template", "space"), [("fs_LR_32k", "MNI152"), ("fsaverage5", "MNI305")])
def test_landmarks_on_the_surface(template, space):
    brain = template_brain(template)
    assert {point: names_near(brain, point) for point in LANDMARKS} == LANDMARKS
    assert space_name(brain) == space
    assert naming_atlases(brain)[1].colours[6].tolist() == [205, 61, 78]


@pytest.mark.parametrize(
    ("name", "code", "space"),
    [
        ("a_space-IXI549Space_bold", 2, "IXI549Space"),
        ("a_space-MNI152NLin6Asym", 1, "MNI152NLin6Asym"),
        ("a", 4, "MNI152"),
    ],
)
def test_landmarks_in_a_volume(tmp_path, name, code, space):
    brain = whole_head(tmp_path / f"{name}.nii", code)
    assert space_name(brain) == space
    assert set(brain.cortices) == set(CORTICES)
    expected = LANDMARKS | {(12, -18, 6): ("thalamus", ""), (28, -62, -36): ("cerebellum", ""), (80, 80, 80): ("", "")}
    assert {point: names_near(brain, point) for point in expected} == expected
    atlas, notes = read_atlas(Path("desikan"), brain)
    assert atlas.count == 83
    assert brain.positions[atlas.labels == atlas.names.index("L putamen") + 1, 0].max() < 0
    assert "resampled" in notes[0]
    with pytest.raises(ggm.InputError, match=f"does not fit.*{space}"):
        read_atlas("schaefer100", brain)


@pytest.mark.parametrize(
    ("name", "code", "space"),
    [("a_space-T1w", 4, "native"), ("a", 2, None), ("a", 3, "Talairach"), ("a_space-MNIInfant", 4, "MNIInfant")],
)
def test_nothing_is_made_up_outside_mni_space(tmp_path, name, code, space):
    brain = whole_head(tmp_path / f"{name}.nii", code)
    assert (space_name(brain), naming_atlases(brain), brain.cortices) == (space, (None, None), {})
    with pytest.raises(ggm.InputError, match="does not fit"):
        read_atlas("desikan", brain)


def test_a_tilted_scan_is_native(tmp_path):
    affine = nib.affines.from_matvec(4 * nib.eulerangles.euler2mat(x=0.2), [-90, -100, -60])
    assert space_name(whole_head(tmp_path / "a.nii", 1, affine)) == "native"


def test_a_mesh_of_the_same_size_is_not_enough(tmp_path):
    named = makers.func_gii(tmp_path / "sub-1_hemi-L_space-onavg_bold.func.gii", noise(4, VERTICES))
    plain = makers.func_gii(tmp_path / "lh.func.gii", noise(4, VERTICES))
    ball = makers.surf_gii(tmp_path / "lh.ball.surf.gii", *makers.ball(VERTICES))
    for brain, words in ((ggm.load(named).brain, "onavg"), (ggm.load(plain, surfaces=[ball]).brain, "unknown mesh")):
        assert not fits("yeo7", brain)
        assert naming_atlases(brain) == (None, None)
        with pytest.raises(ggm.InputError, match=words):
            read_atlas("yeo7", brain)


def test_a_persons_own_surface_keeps_the_mesh_but_not_the_space(tmp_path):
    cortex = makers.cortex(0)
    own = makers.surf_gii(tmp_path / "sub-1_hemi-L_pial.surf.gii", cortex.shapes["midthickness"] * 0.9, cortex.faces)
    brain = ggm.load(makers.func_gii(tmp_path / "lh.func.gii", noise(4, VERTICES)), surfaces=[own]).brain
    assert (read_atlas("desikan", brain)[0].count, space_name(brain)) == (34, "native")


def test_one_hemisphere_of_a_finer_mesh_keeps_the_published_numbers(tmp_path):
    run = makers.func_gii(tmp_path / "a_hemi-R_space-fsaverage6.func.gii", noise(4, 40962))
    atlas = read_atlas("schaefer100", ggm.load(run).brain)[0]
    assert atlas.keys.tolist() == list(range(51, 101))
    coarse = read_atlas("schaefer100", template_brain("fsaverage5"))[0]
    np.testing.assert_array_equal(atlas.numbered[:VERTICES], coarse.labels[VERTICES:])


def test_subcortex_and_parcel_series_are_named(dtseries, tmp_path):
    regions = naming_atlases(ggm.load(dtseries).brain)[0]
    assert {regions.names[label - 1] for label in regions.labels[-480:]} == {"thalamus"}
    atlas = read_atlas("desikan", template_brain("fsaverage5"))[0]
    wanted = ["L lingual", "L bankssts", "L rostralmiddlefrontal"]
    members = [np.flatnonzero(atlas.labels == atlas.names.index(name) + 1) for name in wanted]
    axis = cifti2.ParcelsAxis.from_brain_models([(str(n), makers.surface_axis(0, v)) for n, v in enumerate(members)])
    regions = naming_atlases(ggm.load(makers.cifti(tmp_path / "a.ptseries.nii", noise(5, 3), axis)).brain)[0]
    assert [regions.names[label - 1] for label in regions.labels] == [
        "lingual",
        "banks of the superior temporal sulcus",
        "rostral middle frontal",
    ]


def test_a_file_of_that_name_comes_first_and_a_slip_gets_the_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    makers.label_gii(tmp_path / "yeo7", np.ones(VERTICES), {1: ("mine", (1, 2, 3))}, "CortexLeft")
    assert read_atlas("yeo7", template_brain("fsaverage5"))[0].names == ("mine",)
    with pytest.raises(ggm.InputError, match="schaefer400"):
        read_atlas("schaefer300", template_brain("fsaverage5"))
