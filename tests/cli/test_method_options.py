import csv
import json
import shlex

import nibabel as nib
import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.workspace.output import command_line, methods_text
from ggmviewer.workspace.output.exports import exports
from ggmviewer.workspace.storage.archive import load_workspace


def rows_of(path, delimiter=","):
    return list(csv.reader(path.read_text().splitlines(), delimiter=delimiter))


def test_every_pair_of_distance_and_method_is_run_written_and_described(cli, tmp_path, monkeypatch):
    bold, out = makers.bids_volume(tmp_path), tmp_path / "out"
    options = "-k 6 --distance raw partial --method kmeans ward fuzzy --contiguity 0.7 --validate --network --no-figure"
    cli("run", bold, "-o", out, *options.split())
    report, run = json.loads((out / "report.json").read_text()), ggm.load(bold)
    names = ["raw", "raw-ward", "raw-fuzzy", "partial", "partial-ward", "partial-fuzzy"]
    assert [panel["name"] for panel in report["panels"]] == names
    for panel in report["panels"]:
        distance, method = (panel["settings"][key] for key in ("distance", "method"))
        fit = ggm.cluster(ggm.smooth(run, 5), 6, distance, method=method, contiguity=0.7)
        np.testing.assert_array_equal(nib.load(out / f"{panel['name']}.nii.gz").dataobj, ggm.to_image(run, fit).dataobj)
        assert (panel["scores"]["seed_agreement"] is None) == (method != "kmeans")
        assert panel["scores"]["validation"]["split_half_ari"] > 0
        header, *rows = rows_of(out / f"{panel['name']}_network.csv")
        assert header[1:] == [row[0] for row in rows] == [f"Parcel {label}" for label in range(1, 7)]
        np.testing.assert_allclose(np.array([row[1:] for row in rows], float), ggm.network(run, fit))
    header, *rows = rows_of(out / "partial-fuzzy_parcels.tsv", "\t")
    assert header == ["index", "hemisphere", "x", "y", "z", "nodes", "region", "network", "volume_mm3"]
    assert [(row[1], int(row[5]), row[6]) for row in rows] == [("n/a", n, "n/a") for n in np.bincount(fit.labels)[1:]]

    workspace = load_workspace(out / "workspace.ggm")
    exports(workspace, None, workspace.panels.fits[-1], tmp_path / "a")["memberships"][0].write()
    maps = nib.load(tmp_path / "a.memberships.nii.gz")
    np.testing.assert_array_equal(maps.affine, makers.AFFINE)
    np.testing.assert_allclose(maps.get_fdata().T[:, makers.head()[1].T].T, fit.memberships.toarray(), atol=1e-6)
    paragraph = methods_text.methods(workspace, workspace.panels.fits)
    assert all(words in paragraph for words in ("by Ward's", "contiguity 0.7", "are Dillon's", "is ggmviewer's"))
    assert "confidence" not in paragraph
    # These three are not every pair of anything, so they take two lines.
    monkeypatch.chdir(tmp_path)
    for line in command_line.commands(workspace.inputs, workspace.panels.fits[2:5]).splitlines():
        cli(*(word.strip("\"'") for word in shlex.split(line, posix=False)[1:]), "--no-figure")
    again = {path.name: nib.load(path).get_fdata() for path in tmp_path.glob("results*/*.nii.gz")}
    np.testing.assert_equal(
        again, {f"{name}.nii.gz": nib.load(out / f"{name}.nii.gz").get_fdata() for name in names[2:5]}
    )


def test_a_built_in_prior_sets_k_and_keeps_names_and_colours(cli, dtseries, tmp_path):
    options = ("--distance", "raw", "--prior", "yeo7", "--no-figure")
    assert "resampled" in cli("run", dtseries, "-o", tmp_path, *options, "--atlas", "yeo7").err
    workspace = load_workspace(tmp_path / "workspace.ggm")
    fit, atlas = workspace.panels
    assert (fit.labelling.names, fit.labelling.colours.tolist()) == (
        atlas.labelling.names,
        atlas.labelling.colours.tolist(),
    )
    np.testing.assert_array_equal(
        fit.labels, ggm.cluster(ggm.smooth(ggm.load(dtseries)), distance="raw", prior="yeo7").labels
    )
    assert (tmp_path / "raw-fuzzy.dlabel.nii").exists()
    assert "--prior=yeo7" in command_line.commands(workspace.inputs, [fit])
    assert "Yeo et al." in methods_text.methods(workspace, [fit])
    assert "sets K" in cli("run", dtseries, "-o", tmp_path / "b", *options, "-k", 9, status=2).err


def test_contiguity_is_swept_and_the_baseline_can_be_left_out(cli, tmp_path):
    common = (makers.bids_volume(tmp_path), "-o", tmp_path, "-k", 12, "--fwhm", 0, "--distance", "raw", "--no-figure")
    cli("sweep", *common, "--vary", "contiguity=0,3")
    header, loose, tight = rows_of(tmp_path / "sweep.csv")
    assert header == ["contiguity", "raw-fuzzy_homogeneity", "raw-fuzzy_pieces"]
    assert int(tight[2]) < int(loose[2])
    assert "baseline" not in cli("run", *common, "--no-baseline").err
    assert json.loads((tmp_path / "report.json").read_text())["panels"][0]["scores"]["seed_agreement"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [("--method tree", "kmeans, ward, fuzzy"), ("--contiguity 2", "--method fuzzy"), ("--prior-mm 3", "with --prior")],
)
def test_options_that_would_do_nothing_are_refused(cli, dtseries, tmp_path, options, words):
    assert words in cli("run", dtseries, "-o", tmp_path, *options.split(), status=2).err
