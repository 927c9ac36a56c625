"""The public functions give the numbers of the commands, and hand over to other tools."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from nilearn.maskers import NiftiLabelsMasker
from PIL import Image
from scipy import sparse

import ggmviewer as ggm
import makers
from ggmviewer import progress


@pytest.fixture(scope="module")
def recording(dtseries):
    return ggm.load(dtseries)


@pytest.fixture(scope="module")
def fits(recording):
    smoothed = ggm.smooth(recording, 5)
    return {distance: ggm.cluster(smoothed, 12, distance) for distance in ("raw", "correlation")}


def test_scores_and_agreement_equal_the_reports(recording, fits, results):
    report = json.loads((results / "report.json").read_text())
    expected = report["panels"][0]["scores"] | {"seed_agreement": None}
    assert ggm.score(recording, fits["raw"]) == ggm.score(recording, fits["raw"].labels * 7.0) == expected
    assert {"a": "raw", "b": "correlation", **ggm.agreement(*fits.values())} == report["agreement"][0]
    assert ggm.score(recording.data, fits["raw"]) == expected | {"pieces": None}


def test_a_prior_keeps_its_numbers_in_every_form(recording, fits, tmp_path):
    numbers = fits["raw"].labels * 10
    table = {key: (f"area {key}", (key, 0, 9)) for key in range(10, 130, 10)}
    path = makers.dlabel(tmp_path / "a.dlabel.nii", numbers, makers.grayordinates()[1], table)
    atlas = ggm.load_atlas(path, recording)
    np.testing.assert_array_equal(atlas.labels, numbers)
    found = [ggm.cluster(recording, distance="raw", prior=prior) for prior in (numbers, atlas, path)]
    for fit in found:
        np.testing.assert_array_equal(fit.labels, found[0].labels)
    assert np.mean(found[0].labels == numbers) > 0.8
    np.testing.assert_array_equal(10 * (found[0].memberships.toarray().argmax(axis=1) + 1), found[0].labels)
    name, colour = ggm.to_image(recording, found[2]).header.get_axis(0).label[0][30]
    assert (name, np.round(np.multiply(colour[:3], 255)).tolist()) == ("area 30", [30, 0, 9])


def test_a_plain_array_takes_its_neighbours():
    data = np.repeat(np.random.default_rng(0).standard_normal((30, 3)), 25, axis=1)
    data += np.random.default_rng(1).normal(0, 0.1, data.shape)
    fit = ggm.cluster(data, 3, "raw", method="ward", neighbours=sparse.eye_array(75, k=1) + sparse.eye_array(75, k=-1))
    assert ggm.agreement(fit, np.repeat([1, 2, 3], 25))["ari"] == 1
    assert fit.memberships is None
    with pytest.raises(ggm.InputError, match="neighbours"):
        ggm.cluster(data, 3, "raw", method="ward")


def test_a_volumes_image_works_in_nilearns_masker_and_in_workbench(tmp_path, wb):
    run = ggm.load(bold := makers.bids_volume(tmp_path))
    fit = ggm.cluster(run, 5, "raw", method="ward")
    signals = NiftiLabelsMasker(image := ggm.to_image(run, fit), standardize=None).fit_transform(bold)
    means = np.column_stack([run.data[:, fit.labels == label].mean(axis=1) for label in range(1, 6)])
    np.testing.assert_allclose(signals, means, rtol=1e-5)
    nib.save(image, tmp_path / "a.nii.gz")
    assert float(wb("-volume-stats", tmp_path / "a.nii.gz", "-reduce", "SUM")) == fit.labels.sum()


def test_a_surfaces_image_parcellates_in_workbench(recording, fits, dtseries, tmp_path, wb):
    nib.save(ggm.to_image(recording, fits["raw"]), tmp_path / "a.dlabel.nii")
    wb("-cifti-parcellate", dtseries, tmp_path / "a.dlabel.nii", "COLUMN", tmp_path / "a.ptseries.nii")
    series = nib.load(tmp_path / "a.ptseries.nii").get_fdata()
    np.testing.assert_allclose(ggm.network(recording, fits["raw"], "correlation"), np.corrcoef(series.T), atol=1e-3)


def test_reprs_are_one_useful_line(recording, fits):
    assert repr(fits["raw"]).startswith("<Fit: raw, 12 parcels over 19,482 nodes")
    assert repr(ggm.load_atlas("yeo7", recording)).startswith("<Atlas: Yeo 7 networks, 7 parcels")
    assert repr(recording).startswith("<Recording: run.dtseries.nii, 40 frames × 19,482 nodes")
    assert all(getattr(ggm, name).__doc__ for name in ggm.__all__)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda rec: ggm.score(rec, [1, 2]), "2 values for 19,482 nodes"),
        (lambda rec: ggm.score(rec, np.full(rec.nodes, 0.5)), "whole numbers"),
        (lambda rec: ggm.score(rec, np.full(rec.nodes, np.nan)), "whole numbers"),
        (lambda rec: ggm.network(rec, np.zeros(rec.nodes)), "0 at every node"),
        (lambda rec: ggm.network(rec, np.ones(rec.nodes), "tangent"), "partial, correlation"),
        (lambda rec: ggm.to_image(rec, "yeo7"), "load_atlas"),
        (lambda rec: ggm.to_image(rec.data, np.ones(rec.nodes)), "where the nodes lie"),
        (lambda rec: ggm.agreement([1, 0], [0, 1]), "No node"),
        (lambda rec: ggm.cluster(rec, method="ward", prior="yeo7"), "Only fuzzy"),
        (lambda rec: ggm.cluster(rec, method="spectral"), "kmeans, ward, fuzzy"),
        (lambda rec: ggm.load([3]), "a path or an image"),
    ],
)
def test_wrong_arguments_name_the_remedy(recording, call, words):
    with pytest.raises(ggm.InputError, match=words):
        call(recording)


def test_a_long_call_shows_progress_at_a_terminal_only(recording, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    for is_terminal in (True, False):
        monkeypatch.setattr(
            sys, "stderr", stream := type("Stream", (io.StringIO,), {"isatty": lambda _, it=is_terminal: it})()
        )
        ggm.smooth(recording, 3)
        assert ("Smoothing" in stream.getvalue()) == is_terminal


@pytest.mark.skipif(os.name == "nt", reason="signals differ there")
def test_ctrl_c_stops_a_long_call():
    code = (
        "import numpy, ggmviewer as ggm; from ggmviewer import work\n"
        "data = numpy.random.default_rng(0).random((50, 20000))\n"
        "with work.watching(lambda stage, _: 'start 2' in stage and print(flush=True)):\n"
        "    ggm.cluster(data, 50, 'raw', restarts=10**6)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    start = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([sys.executable, "-c", code], **pipes, **start) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_the_example_draws_its_figure_with_no_display(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name not in ("DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, Path(__file__).parents[1] / "examples" / "one_subject.py"]
    printed = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout
    _, reshaped, unguided = (float(line.split("Dice ")[1].split()[0]) for line in printed.splitlines())
    assert 0.2 < unguided < reshaped < 0.95
    assert len(np.unique(nib.load(tmp_path / "parcels.dlabel.nii").get_fdata())) == 101
    assert (tmp_path / "parcels.pdf").read_bytes().count(b"/Subtype /Image") >= 3


def test_a_plot_has_its_titles_and_the_colours_of_the_image(recording, fits):
    figure = ggm.plot(recording, {"Mine": fits["raw"]})
    assert "Mine" in [text.get_text() for text in figure.texts]
    figure.savefig(content := io.BytesIO(), format="png", dpi=60)
    pixels = np.asarray(Image.open(content).convert("RGB"), float).reshape(-1, 3)
    table = ggm.to_image(recording, fits["raw"]).header.get_axis(0).label[0]
    largest = np.array(table[np.bincount(fits["raw"].labels).argmax()][1][:3])
    # Shading keeps a colour's direction.
    cosines = pixels @ largest / (1e-9 + np.linalg.norm(pixels, axis=1) * np.linalg.norm(largest))
    assert 0.01 < np.mean(cosines > 0.9999) < 0.3
