"""Maps, and a second run: their scores against plain NumPy."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import ggmviewer as ggm
import makers
import runs
from ggmviewer.workspace.storage.archive import load_workspace

QUICK = ("-k", 6, "--distance", "raw", "--method", "ward", "--fwhm", 4, "--no-figure")


def homogeneity(data, labels):
    parcels = [np.corrcoef(data[:, labels == label].T) for label in np.unique(labels[labels > 0])]
    parcels = [each for each in parcels if each.ndim]
    means = [each[np.triu_indices(len(each), 1)].mean() for each in parcels]
    return np.average(means, weights=[len(each) for each in parcels])


def test_a_map_is_scored_beside_its_null_and_its_means_are_tabled(cli, tmp_path):
    values = np.indices((8, 8, 8)).sum(axis=0) + np.random.default_rng(0).normal(size=(8, 8, 8))
    values[0] = np.nan
    contrast = makers.nifti(tmp_path / "faces.nii.gz", values.astype(np.float32))
    cli("run", runs.noisy_volume(tmp_path / "a.nii"), "-o", tmp_path / "out", "--map", contrast, *QUICK)
    labels = np.asarray(nib.load(tmp_path / "out/raw-ward.nii.gz").dataobj)
    known = (labels > 0) & ~np.isnan(values)
    means = pd.Series(values[known]).groupby(labels[known])
    score = json.loads((tmp_path / "out/report.json").read_text())["panels"][0]["scores"]["maps"]["faces"]
    assert score["explained"] == pytest.approx(means.transform("mean").to_numpy().var() / values[known].var(), 1e-5)
    assert 0.2 < score["null"] < 0.9
    table = pd.read_csv(tmp_path / "out/raw-ward_parcels.tsv", sep="\t", index_col="index")
    np.testing.assert_allclose(table["faces"][means.mean().index], means.mean(), rtol=1e-3)
    np.testing.assert_allclose(table["volume_mm3"], 8 * table["nodes"])
    kept = load_workspace(tmp_path / "out/workspace.ggm").panels.map_panels[0].values
    assert np.nansum(kept) == pytest.approx(values[known].sum(), 1e-5)


def test_a_hemispheres_map_brings_its_partner(dtseries, tmp_path):
    for side, name in enumerate(("lh", "rh")):
        nib.freesurfer.write_morph_data(tmp_path / f"{name}.thickness", np.full(makers.VERTICES, 2.5 + side))
    recording = ggm.load(dtseries)
    values = ggm.load_map(tmp_path / "lh.thickness", recording)
    assert (values[0], values[len(makers.on_cortex(0))]) == (2.5, 3.5)
    with pytest.raises(ggm.InputError, match="numbered from 0 to 0"):
        ggm.load_map(tmp_path / "lh.thickness", recording, index=1)


def test_another_run_is_cleaned_with_its_own_confounds_and_scored(cli, tmp_path):
    paths = [runs.noisy_volume(tmp_path / f"{seed}.nii", seed) for seed in (0, 1)]
    tables = [runs.written(runs.confounds()[::step], tmp_path / f"{step}.tsv") for step in (1, -1)]
    columns = ("--confounds", tables[0], "--confound-columns", "white_matter", "csf")
    cli("run", paths[0], "-o", tmp_path / "out", *columns, "--retest", paths[1], tables[1], *QUICK)
    both = [
        ggm.clean(ggm.load(path), table, ["white_matter", "csf"]) for path, table in zip(paths, tables, strict=True)
    ]
    fits = [ggm.cluster(ggm.smooth(run, 4), 6, "raw", method="ward").labels for run in both]
    scores = json.loads((tmp_path / "out/report.json").read_text())["panels"][0]["scores"]["retest"]
    assert scores["ari"] == pytest.approx(adjusted_rand_score(*fits))
    expected = np.mean([homogeneity(run.data, labels) for run, labels in zip(both, fits[::-1], strict=True)])
    assert scores["homogeneity"] == pytest.approx(expected, abs=1e-4)
    assert set(scores["null"]) == {"ari", "homogeneity", "dcbc"}


def test_a_run_that_does_not_match_is_refused(cli, dtseries, tmp_path):
    first = runs.noisy_volume(tmp_path / "a.nii")
    assert "same mesh or grid" in cli("run", first, "-o", tmp_path / "out", "--retest", dtseries, *QUICK, status=2).err
    assert not (tmp_path / "out/report.json").exists()


def test_a_parcel_in_both_hemispheres_is_placed_in_its_largest_piece(results):
    table = pd.read_csv(results / "raw_parcels.tsv", sep="\t")
    positions = load_workspace(results / "workspace.ggm").brain.positions
    assert all(np.abs(positions - centre).sum(axis=1).min() < 40 for centre in table[["x", "y", "z"]].to_numpy())
    assert table["area_mm2"].sum() > 1e5
