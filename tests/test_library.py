"""The public names as a library: their documentation and types, and the estimator."""

import doctest
import json
import pickle
import shutil
import subprocess
import sys
from inspect import isfunction, signature
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from nilearn.maskers import NiftiLabelsMasker, NiftiMasker, SurfaceLabelsMasker
from nilearn.surface import InMemoryMesh, SurfaceImage
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import cohort_makers
import ggmviewer as ggm
import makers
import runs


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return cohort_makers.plant(tmp_path_factory.mktemp("study"), [[40]] * 3, shape=(11, 10, 9))


@pytest.mark.parametrize("name", ggm.__all__)
def test_each_name_documents_its_parameters_and_its_example_runs(name, dtseries, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(dtseries, "run.dtseries.nii")
    shutil.copy(study.files["01"][0], "bold.nii.gz")
    shutil.copytree(study.folder, "derivatives")
    if name == "show":
        # The window would wait to be closed. tests/gui/test_show.py opens it.
        monkeypatch.setattr("ggmviewer.gui.startup.check_window_can_open_here", lambda: None)
        monkeypatch.setattr("ggmviewer.gui.app.show_workspace", lambda *_: None)
    public = getattr(ggm, name)
    if isfunction(public) or name == "Parcellator":
        assert all(parameter in public.__doc__ for parameter in signature(public).parameters)
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(public.__doc__, {}, name, None, 0))
    assert (result.failed, result.attempted > 1) == (0, True)


def test_a_type_checker_sees_the_names_and_catches_a_wrong_distance(tmp_path):
    api = pytest.importorskip("mypy.api")
    code = (
        f'import ggmviewer as ggm\nggm.cluster(ggm.load_sample(), distance="patrial")\nggm.{", ggm.".join(ggm.__all__)}'
    )
    root = Path(__file__).parents[1]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        printed = api.run(["--config-file=", "--ignore-missing-imports", "--follow-imports=silent", "-c", code])[0]
    assert "Found 1 error" in printed
    assert "patrial" in printed


def test_the_functions_load_no_heavy_library():
    code = "import sys, ggmviewer as g; g.cluster, g.group, g.plot; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"PySide6", "vtkmodules", "dask", "sklearn"} & set(loaded)


def test_an_image_must_be_loaded_and_a_fit_shows_itself(study):
    with pytest.raises(ggm.InputError, match=r"Call ggmviewer\.load"):
        ggm.cluster(nib.load(study.files["01"][0]))
    fit = ggm.cluster(ggm.load(study.files["01"][0]), 6, cutoff=100)
    assert all(words in fit._repr_html_() for words in ("100%", fit.notes[0][:20]))


def test_parcel_series_are_plain_means():
    data, labels = np.random.default_rng(0).normal(size=(20, 5)), np.array([7, 2, 7, 0, 4])
    data[:, 4] = 1
    expected = np.column_stack([data[:, 1], np.full(20, np.nan), data[:, [0, 2]].mean(axis=1)])
    np.testing.assert_allclose(ggm.parcel_series(data, labels), expected, atol=1e-6)


def test_validate_gives_the_reports_scores(cli, tmp_path):
    first, second = (runs.noisy_volume(tmp_path / f"{seed}.nii", seed) for seed in (0, 1))
    options = ["-k", "6", "--distance", "partial", "--method", "fuzzy", "--ridge", "auto", "--validate", "--no-figure"]
    cli("run", first, "-o", tmp_path / "out", *options, "--retest", second)
    scores = json.loads((tmp_path / "out/report.json").read_text())["panels"][0]["scores"]
    assert ggm.validate(ggm.load(first), k=6, method="fuzzy", ridge="auto") == scores["validation"]
    assert ggm.validate(ggm.load(first), second, k=6, method="fuzzy", ridge="auto") == scores["retest"]
    with pytest.raises(ggm.InputError, match="unsmoothed"):
        ggm.validate(ggm.smooth(ggm.load(first)))


@pytest.mark.parametrize(
    "check",
    [
        "do_not_raise_errors_in_init_or_set_params",
        "estimator_cloneable",
        "estimator_repr",
        "estimator_tags_renamed",
        "get_params_invariance",
        "mixin_order",
        "no_attributes_set_in_init",
        "parameters_default_constructible",
        "set_params",
        "valid_tag_types",
    ],
)
def test_scikit_learns_checks_that_need_no_table(check):
    assert getattr(estimator_checks, f"check_{check}")("Parcellator", ggm.Parcellator()) is None


def test_the_estimator_matches_the_functions_and_nilearns_masker(study):
    image, model = nib.load(path := study.files["01"][0]), ggm.Parcellator(6)
    with pytest.raises(NotFittedError):
        model.transform(image)
    model = pickle.loads(pickle.dumps(clone(model).fit(image)))
    expected = ggm.cluster(ggm.smooth(ggm.load(path)), 6, method="fuzzy", ridge="auto").labels
    np.testing.assert_array_equal(model.labels_, expected)
    masker = NiftiLabelsMasker(model.labels_img_, standardize=None)
    np.testing.assert_allclose(series := model.transform(image), masker.fit_transform(image), rtol=1e-5)
    np.testing.assert_allclose(model.inverse_transform(series).dataobj, masker.inverse_transform(series).dataobj)


def test_a_list_is_pooled_as_by_group_and_feeds_a_connectome(study, tmp_path):
    images = [nib.load(files[0]) for files in study.files.values()]
    masker = NiftiMasker(nib.Nifti1Image(study.mask.astype(np.uint8), images[0].affine))
    steps = make_pipeline(ggm.Parcellator(6, mask=masker), ConnectivityMeasure())
    assert steps.fit_transform(images).shape == (3, 6, 6)
    options = {"k": 6, "distance": "partial", "method": "fuzzy", "ridge": "auto", "no_figure": True, "workers": 1}
    assert ggm.group(study.folder, tmp_path, **options)["cohort"]["subjects"] == 3
    np.testing.assert_array_equal(
        steps[0].labels_img_.dataobj, nib.load(tmp_path / "group/partial-fuzzy.nii.gz").dataobj
    )
    with pytest.raises(ggm.InputError, match="--colour"):
        ggm.group(study.folder, tmp_path, colour="red")


def test_surfaces_give_a_surface_image_or_a_dlabel(tmp_path):
    cortices = {"left": makers.cortex(0), "right": makers.cortex(1)}
    meshes = {side: InMemoryMesh(each.shapes["midthickness"], each.faces) for side, each in cortices.items()}
    image = SurfaceImage(meshes, dict(zip(cortices, np.split(makers.surface_data().T, 2), strict=True)))
    model = ggm.Parcellator(8, smoothing_fwhm=None).fit(image)
    series = SurfaceLabelsMasker(model.labels_img_, standardize=None).fit_transform(image)
    np.testing.assert_allclose(model.transform(image), series, rtol=1e-5)
    assert model.inverse_transform(series).shape == image.shape
    files = list(makers.gifti_pair(tmp_path))
    assert model.fit(files).inverse_transform(model.transform(files)).shape == (makers.FRAMES, 2 * makers.VERTICES)
