import csv
import json
import os
import shlex
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from sklearn.metrics import adjusted_rand_score

import ggmviewer as ggm
import makers
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.workspace.output import command_line, methods_text
from ggmviewer.workspace.storage.archive import load_workspace


def labels_in(path):
    return np.asarray(nib.load(path).dataobj).astype(int).ravel()


def without_display(*arguments, **environment):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden} | environment
    command = [sys.executable, "-m", "ggmviewer", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)


def test_the_sample_shows_the_papers_result_with_no_display(tmp_path):
    done = without_display("run", "--sample", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Clustering partial" in done.stderr
    report = json.loads((tmp_path / "report.json").read_text())
    pieces = {panel["name"]: panel["scores"]["pieces"] for panel in report["panels"]}
    assert pieces["partial"] < 0.6 * pieces["raw"] < 0.36 * pieces["correlation"]
    assert [(panel["rank"], panel["converged"]) for panel in report["panels"][2:]] == [(196, True)] * 2
    assert report["agreement"][-1]["matched"] > 0.8 > report["panels"][2]["scores"]["seed_agreement"]["matched"]
    assert Image.open(tmp_path / "figure.png").width == 2126


def test_run_writes_the_promised_files_and_numbers(results, dtseries):
    names = {distance + ending for distance in DISTANCES for ending in (".dlabel.nii", "_parcels.tsv")}
    names |= {"figure.png", "workspace.ggm", "report.json", "report.html"}
    assert {path.name for path in results.iterdir()} == names
    report, smoothed = json.loads((results / "report.json").read_text()), ggm.smooth(ggm.load(dtseries), 5)
    assert (report["version"], report["inputs"]) == (ggm.__version__, [str(dtseries)])
    assert (report["frames"], report["nodes"], report["excluded"]) == (*smoothed.data.shape, 0)
    for panel in report["panels"]:
        fit = ggm.cluster(smoothed, 12, panel["name"])
        np.testing.assert_array_equal(labels_in(results / f"{panel['name']}.dlabel.nii"), fit.labels)
        assert [panel[key] for key in ("rank", "iterations", "converged")] == [fit.rank, fit.iterations, True]
        assert panel["objective"] == pytest.approx(fit.objective)
        assert {"settings", "seconds"} <= panel.keys()
    assert len(report["agreement"]) == 6
    for pair in report["agreement"]:
        a, b = (labels_in(results / f"{pair[side]}.dlabel.nii") for side in "ab")
        assert pair["ari"] == pytest.approx(adjusted_rand_score(a, b))
        assert {"matched", "nmi", "dice"} <= pair.keys()


def test_results_are_overwritten_only_with_force(cli, dtseries, tmp_path):
    command = ("run", dtseries, "-o", tmp_path, "--distance", "raw", "--no-figure", "-k")
    cli(*command, 3)
    assert "--force" in cli(*command, 4, status=2).err
    cli(*command, 10**6, "--force", status=2)
    assert labels_in(tmp_path / "raw.dlabel.nii").max() == 3
    cli(*command, 4, "--force")
    assert labels_in(tmp_path / "raw.dlabel.nii").max() == 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-k 0", "k must be"),
        ("-k many", "invalid int"),
        ("--fwhm -1", "fwhm must be"),
        ("--cutoff 30 --ridge 1", "not both"),
        ("--distance cosine", "one of raw"),
        ("--structures spleen", "no structure named 'spleen'"),
        ("--confound-columns csf", "no table"),
        ("--drop-frames 39", "Drop fewer"),
        ("--atlas nowhere.nii", "does not exist"),
    ],
)
def test_bad_options_end_with_status_2_and_write_nothing(cli, dtseries, tmp_path, options, words):
    assert words in cli("run", dtseries, "-o", tmp_path / "out", *options.split(), status=2).err
    assert not (tmp_path / "out").exists()


def test_validation_and_an_atlas_go_into_the_report(cli, dtseries, results, tmp_path):
    options = ("-k", 12, "--distance", "raw", "--no-figure", "--validate")
    cli("run", dtseries, "-o", tmp_path, *options, "--atlas", results / "raw.dlabel.nii")
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["agreement"][0]["matched"] == 1
    validation = report["panels"][0]["scores"]["validation"]
    assert validation["homogeneity"] > validation["null"]["homogeneity"]


def test_a_sweep_has_a_row_per_value(cli, dtseries, results, tmp_path):
    cli("sweep", dtseries, "-o", tmp_path, "-k", 12, "--vary", "fwhm=0,5", "--distance", "resolution", "partial")
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    report = json.loads((results / "report.json").read_text())
    assert [float(row["fwhm"]) for row in rows] == [0, 5]
    assert float(rows[1]["resolution_vs_partial"]) == pytest.approx(1 - report["agreement"][-1]["matched"])
    assert float(rows[1]["seed_vs_seed"]) == pytest.approx(
        1 - report["panels"][2]["scores"]["seed_agreement"]["matched"]
    )
    assert np.asarray(Image.open(tmp_path / "sweep.png")).std() > 10
    assert "--vary takes" in cli("sweep", dtseries, "-o", tmp_path, "--vary", "seed=1", status=2).err


@pytest.mark.skipif(os.name == "nt", reason="the line is for a POSIX shell")
def test_the_copied_command_gives_the_same_labels(cli, tmp_path):
    (folder := tmp_path / 'Zoë\'s "$run" 1').mkdir()
    bold, table = makers.bids_volume(folder), next(folder.glob("*.tsv"))
    options = "-k 7 --fwhm 4.5 --ridge 0.25 --form asymmetric --seed 3 --restarts 2 --detrend --drop-frames 2"
    cli("run", bold, "-o", folder, *options.split(), "--confounds", table, "--confound-columns", "csf", "rot_x")
    workspace = load_workspace(folder / "workspace.ggm")
    line = command_line.commands(workspace.inputs, workspace.panels.fits)
    subprocess.run(f"{shlex.quote(sys.executable)} -m {line}", shell=True, cwd=tmp_path, check=True)
    for name in DISTANCES:
        assert (tmp_path / "results" / f"{name}.nii.gz").read_bytes() == (folder / f"{name}.nii.gz").read_bytes()
    paragraph = methods_text.methods(workspace, workspace.panels.fits)
    for words in (ggm.__version__, "K = 7", "4.5 mm", "λ = 0.25", "asymmetric", "seed 3", "best of 2", "csf", "Dillon"):
        assert words in paragraph


def test_help_loads_no_heavy_library():
    imported = without_display("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "run" in imported.stdout
    assert "numpy" not in imported.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
class TestMachinesThatCannotDraw:
    def test_no_display_is_one_line_that_names_run(self):
        done = without_display()
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert "ggmviewer run" in done.stderr

    def test_no_opengl_gives_the_remedy(self):
        done = without_display(QT_QPA_PLATFORM="offscreen")
        assert done.returncode == 2
        assert "apt install" in done.stderr

    def test_a_missing_qt_library_gives_the_remedy(self, tmp_path):
        (tmp_path / "libxcb-cursor.so.0").write_text("not a library")
        window, doctor = (
            without_display(*command, QT_QPA_PLATFORM="xcb", LD_LIBRARY_PATH=str(tmp_path))
            for command in ([], ["doctor"])
        )
        assert (window.returncode, doctor.returncode) == (2, 1)
        assert "libxcb-cursor0" in window.stderr
        assert "libxcb-cursor0" in doctor.stdout

    def test_doctor_reports_versions_blas_and_the_renderer(self):
        done = without_display("doctor")
        assert done.returncode == 0
        assert all(words in done.stdout for words in (np.__version__, "BLAS", "OpenGL renderer", "no display"))
