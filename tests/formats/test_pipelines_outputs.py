"""What pipelines say of their output, the automatic mask, and sound files that look odd."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import ggmviewer as ggm
import makers
from ggmviewer.analysis.pipeline import read_inputs
from ggmviewer.analysis.settings import Inputs
from ggmviewer.cohort.bids import find_cohort
from ggmviewer.workspace.output.methods_text import methods
from ggmviewer.workspace.storage.archive import load_workspace
from ggmviewer.workspace.storage.relocating import reattach

SAVED = Path(__file__).parents[1] / "saved"

STEM, SPACE, FRAMES = "sub-01_task-rest", "space-MNI152NLin6Asym", makers.FRAMES
QUICK = ["-k", 3, "--distance", "raw", "--no-figure", "--no-baseline"]


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
    return path


def marks(*frames):
    return np.isin(np.arange(FRAMES), frames).astype(int)


def motion():
    return dict(zip(makers.CONFOUNDS, np.random.default_rng(0).normal(0, 0.01, (9, FRAMES)), strict=True))


def touch(folder, *names):
    (func := folder / "sub-01" / "func").mkdir(parents=True, exist_ok=True)
    for name in names:
        (func / name).touch()


def head_with_eyes():
    x, y, z = np.indices((40, 44, 36)) - np.reshape([20, 20, 18], (3, 1, 1, 1))
    radius = np.sqrt(x**2 + y**2 + z**2)
    brain, eye = radius < 12, np.sqrt((x - 6) ** 2 + (y - 19) ** 2 + z**2) < 3.5
    mean = 10 + 900 * (brain & (radius > 2)) + 500 * (abs(radius - 16) < 1) + 1200 * eye
    return (mean[..., None] + np.random.default_rng(0).random((*mean.shape, 6))).astype(np.float32), brain


def test_the_automatic_mask_is_the_brain_and_an_earlier_workspace_keeps_its_head(tmp_path):
    data, brain = head_with_eyes()
    run = ggm.load(path := makers.nifti(tmp_path / "a.nii", data))
    np.testing.assert_array_equal(ggm.to_image(run, np.ones(run.nodes)).get_fdata() > 0, brain)
    eroded = ndimage.binary_erosion(brain, iterations=3) | (data[..., 0] > 1000)
    for kept, count in ((data * eroded[..., None], eroded.sum()), (data - data.mean(3, keepdims=True), brain.size)):
        assert ggm.load(makers.nifti(tmp_path / "b.nii", kept)).nodes == count

    earlier = load_workspace(SAVED / "format-2.ggm")
    head = read_inputs(Inputs((path,), format_2_rules=True))
    assert head.nodes == np.count_nonzero(data[..., 0] > 100)
    earlier.brain, earlier.fingerprint = head.brain, head.fingerprint
    assert reattach(earlier, replace(earlier.inputs, paths=(path,))).recording.nodes == head.nodes


@pytest.mark.parametrize("name", ["non_steady_state_outlier0", "NonSteadyStateOutlier0"])
def test_frames_before_the_steady_state_are_scrubbed_and_reported(cli, tmp_path, name):
    confounds = table(tmp_path / "c.tsv", **motion(), **{f"{name}{n}": marks(n) for n in range(2)})
    cli("run", makers.nifti(tmp_path / "a.nii", makers.head()[0]), "-o", tmp_path, *QUICK, "--confounds", confounds)
    report, workspace = json.loads((tmp_path / "report.json").read_text()), load_workspace(tmp_path / "workspace.ggm")
    assert (report["frames"], report["cleaning"][0]["scrubbed"]) == (FRAMES - 2, [0, 1])
    text = methods(workspace, workspace.panels.fits)
    assert all("non-steady-state" in each and "automatic" in each for each in (text, " ".join(report["notes"])))


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("outliers", ["outliers", "desc-dcan_outliers", "tmask"])
def test_xcp_d_s_outliers_are_no_data_and_its_motion_can_scrub(tmp_path, censored, outliers):
    data = makers.head()[0]
    path = makers.nifti(
        tmp_path / f"{STEM}_{SPACE}_desc-denoised_bold.nii", np.delete(data, [4, 5], 3) if censored else data
    )
    table(tmp_path / f"{STEM}_{outliers}.tsv", framewise_displacement=marks(4, 5))
    table(tmp_path / f"{STEM}_motion.tsv", framewise_displacement=0.1 + marks(4, 5) + 0.2 * marks(9))
    whole, run = ggm.load(makers.nifti(tmp_path / "a.nii", data)), ggm.load(path)
    np.testing.assert_array_equal(run.data, np.delete(whole.data, [4, 5], 0))
    (record,) = ggm.clean(run, scrub=0.25).cleaning
    assert record.scrubbed == ((7,) if censored else (4, 5, 9))
    assert record.mean_displacement == pytest.approx(0.1 + 0.2 / (FRAMES - 3) if censored else 0.1 + 2.2 / (FRAMES - 1))


def test_acompcor_takes_the_components_of_the_combined_mask(tmp_path):
    components = {
        f"a_comp_cor_{n:02}": values for n, values in enumerate(np.random.default_rng(1).random((14, FRAMES)))
    }
    confounds = table(tmp_path / "c.tsv", **motion(), **components)
    masks = {name: {"Mask": "CSF" if n < 7 else "combined"} for n, name in enumerate(components)}
    (tmp_path / "c.json").write_text(json.dumps(masks))
    cleaned = ggm.clean(ggm.load(makers.nifti(tmp_path / "a.nii", makers.head()[0])), confounds, "acompcor")
    assert cleaned.cleaning[0].columns[6:] == tuple(components)[7:13]


@pytest.mark.parametrize(
    "variant",
    [
        "desc-smoothAROMAnonaggr",
        "desc-nonaggrDenoised",
        "desc-optcomDenoised",
        "desc-residual",
        "desc-cleaned",
        "reg-36p",
    ],
)
def test_a_denoised_run_is_not_cleaned_again(tmp_path, variant):
    touch(tmp_path, f"{STEM}_{SPACE}_{variant}_bold.nii", f"{STEM}_{SPACE}_desc-preproc_bold.nii")
    touch(tmp_path, f"{STEM}_desc-confounds_timeseries.tsv", f"._{STEM}_desc-confounds_timeseries.tsv")
    assert find_cohort(tmp_path, [variant.replace("-", "=")]).runs[0].confounds is None
    assert find_cohort(tmp_path, ["desc=preproc"]).runs[0].confounds.name.startswith("sub-")


@pytest.mark.parametrize(
    "variants", [("reg-noGSR", "reg-withGSR"), ("desc-preproc-1", "desc-preproc-2"), ("filt-a", "filt-b")]
)
def test_variants_of_one_run_are_not_two_runs(tmp_path, variants):
    touch(tmp_path, *(f"{STEM}_run-{run}_{SPACE}_{variant}_bold.nii" for variant in variants for run in (1, 2)))
    terms = [variant.replace("-", "=", 1) for variant in variants]
    with pytest.raises(ggm.InputError, match=f"(?s)--select {terms[0]} .*--select {terms[1]} "):
        find_cohort(tmp_path)
    assert len(find_cohort(tmp_path, terms[:1]).runs) == 2


def test_parcel_series_beside_their_concatenation_count_once(tmp_path):
    touch(
        tmp_path, *(f"{STEM}{run}_space-fsLR_atlas-Gordon_timeseries.ptseries.nii" for run in ("", "_run-1", "_run-2"))
    )
    assert ["run-" in run.name for run in find_cohort(tmp_path).runs] == [True, True]


def test_raw_volumes_get_a_warning_and_a_pointer_to_the_derivatives(tmp_path):
    touch(tmp_path, f"{STEM}_bold.nii.gz")
    touch(tmp_path / "derivatives" / "fmriprep", f"{STEM}_{SPACE}_desc-preproc_bold.nii.gz")
    warning, pointer = find_cohort(tmp_path).notes
    assert "not registered" in warning
    assert str(tmp_path / "derivatives" / "fmriprep") in pointer


def test_label_volumes_share_their_names_with_workbench(wb, tmp_path):
    data, mask = makers.head()
    run = ggm.load(makers.nifti(tmp_path / "a.nii", data))
    (tmp_path / "names.txt").write_text("left <isthmus>\n1010 140 20 141 255\n")
    wb(
        "-volume-label-import",
        makers.nifti(tmp_path / "k.nii", mask * 1010.0),
        tmp_path / "names.txt",
        tmp_path / "l.nii.gz",
    )
    atlas = ggm.load_atlas(tmp_path / "l.nii.gz", run)
    assert atlas.names == ("left <isthmus>",)
    nib.save(ggm.to_image(run, atlas), tmp_path / "ours.nii")
    wb("-volume-label-export-table", tmp_path / "ours.nii", 1, tmp_path / "back.txt")
    assert (tmp_path / "back.txt").read_text() == (tmp_path / "names.txt").read_text()


def test_subjects_files_line_up(cli, wb, tmp_path):
    data, brain = makers.grayordinates()
    lines = ["subject,file"]
    for subject in range(5):
        series = data.copy()
        if subject == 0:
            series[:, -len(makers.thalami()) :] = 0
        rows = nib.cifti2.SeriesAxis(0, 0.8 if subject else 2, len(series))
        lines.append(f"{subject},{makers.cifti(tmp_path / f'{subject}.dtseries.nii', series, brain, rows).name}")
    (tmp_path / "list.csv").write_text("\n".join(lines))
    options = [*QUICK[2:], "-k", 6, "--method", "ward", "--fwhm", 0, "--individuals", "--workers", 1]
    assert "is below 50%" in cli("group", "--list", tmp_path / "list.csv", "-o", tmp_path, *options).err
    lacking, whole = (pd.read_csv(tmp_path / f"sub-{n}" / "raw-ward.series.csv") for n in (0, 1))
    coverage = pd.read_csv(tmp_path / "sub-0" / "raw-ward.coverage.tsv", sep="\t")["coverage"]
    assert list(lacking) == list(whole)
    assert lacking.isna().all().tolist() == (coverage == 0).tolist() != [False] * 6
    files = [tmp_path / f"sub-{n}" / "raw-ward.ptseries.nii" for n in range(3)]
    assert [nib.load(file).header.get_axis(0).step for file in files] == [2, 0.8, 0.8]
    assert nib.load(files[0]).header.get_axis(1) == nib.load(files[1]).header.get_axis(1)
    wb("-cifti-average", tmp_path / "mean.ptseries.nii", "-cifti", files[1], "-cifti", files[2])


def test_a_quaternion_a_hair_too_long_opens(tmp_path):
    path = makers.nifti(tmp_path / "a.nii", makers.head()[0])
    makers.patch_header(path, sform_code=0, qform_code=1, quatern_b=0, quatern_c=1 + 3e-7, quatern_d=0)
    np.testing.assert_allclose(np.abs(np.diag(ggm.load(path).brain.layout.grid.affine)), [2, 2, 2, 1], atol=1e-5)


@pytest.mark.parametrize("trailer", [b"\n", b"\r\n", bytes(700), b"a signature that a server added"])
def test_what_follows_a_gzip_stream_is_passed_over(tmp_path, trailer):
    for plain in (makers.nifti(tmp_path / "a.nii", makers.head()[0]), makers.gifti_pair(tmp_path)[0]):
        content, packed = plain.read_bytes(), plain.with_name(plain.name + ".gz")
        packed.write_bytes(gzip.compress(content[:999]) + gzip.compress(content[999:]) + trailer)
        np.testing.assert_array_equal(ggm.load(packed).data, ggm.load(plain).data)


def test_a_cohort_finds_a_surface_that_was_missing(cli, tmp_path):
    (func := tmp_path / "data" / "sub-01" / "func").mkdir(parents=True)
    points, faces = makers.ball(300)
    makers.func_gii(func / f"{STEM}_hemi-L_space-own_bold.func.gii", makers.planted(points))
    command = ["group", tmp_path / "data", "-o", tmp_path / "out", *QUICK, "--workers", 1, "--force"]
    assert "midthickness" in cli(*command, status=2).err
    shutil.move(makers.surf_gii(tmp_path / "s.gii", points, faces), func / "sub-01_hemi-L_midthickness.surf.gii")
    cli(*command)
    assert nib.load(tmp_path / "out" / "group" / "raw.dlabel.nii").get_fdata().max() == 3
