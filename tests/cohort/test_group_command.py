"""`ggmviewer group`, with real schedulers and worker processes on loopback."""

import csv
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import cloudpickle
import nibabel as nib
import numpy as np
import psutil
import pytest
from distributed import WorkerPlugin
from sklearn.covariance import LedoitWolf

import cohort_makers
import makers
from clusters import two_workers
from cohort_makers import PARCELS, plant, volume
from ggmviewer.cli.main import main
from ggmviewer.cohort import dask_workers
from ggmviewer.cohort.bids import find_cohort
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import Task

OPTIONS = ["-k", PARCELS, "--distance", "partial", "--fwhm", 3, "--no-figure", "--no-baseline"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups and signals")


@pytest.fixture(scope="module")
def scheduler():
    with two_workers() as client:
        yield client


@pytest.fixture
def group(cli, scheduler):
    def run(*arguments, status=0):
        return cli("group", *arguments, "--scheduler", scheduler.scheduler.address, status=status)

    return run


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return plant(tmp_path_factory.mktemp("study"), [(30, 20), *[(40,)] * 11], shape=(11, 10, 9), confounds=True)


@pytest.fixture(scope="module")
def expected(study, tmp_path_factory):
    """From one worker on this machine, undisturbed."""
    folder = tmp_path_factory.mktemp("expected")
    assert main(list(map(str, ["group", study.folder, "-o", folder, *OPTIONS, "--workers", 1, "--individuals"]))) == 0
    return folder


def rows_of(path, delimiter="\t"):
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter=delimiter))


def pool_in(folder):
    """All merges that the cache holds, to the last bit."""
    return {path.name: path.read_bytes() for path in (folder / "cache").glob("pool-*")}


def assert_same(folder, expected):
    assert pool_in(folder) == pool_in(expected) != {}
    assert np.array_equal(volume(folder / "group/partial.nii.gz"), volume(expected / "group/partial.nii.gz"))


def test_it_writes_the_group_each_subject_and_a_table(study, expected):
    group_map = volume(expected / "group/partial.nii.gz")
    own = {label: volume(expected / f"sub-{label}/partial.nii.gz") for label in study.files}
    agreeing = np.mean([labels == group_map for labels in own.values()], axis=0) * study.mask
    np.testing.assert_allclose(volume(expected / "group/partial_agreement.nii.gz"), agreeing, atol=1e-6)
    assert 0.6 < agreeing[study.mask].mean() < 1

    table = np.loadtxt(next(study.folder.glob("sub-02/func/*.tsv")), skiprows=1)
    series, design = volume(study.files["02"][0]).astype(float), np.column_stack([np.ones(40), table])
    means = np.array([series[own["02"] == parcel].mean(axis=0) for parcel in range(1, PARCELS + 1)]).T
    means -= design @ np.linalg.lstsq(design, means)[0]
    np.testing.assert_allclose(
        np.loadtxt(expected / "sub-02/partial.series.csv", delimiter=",", skiprows=1), means, atol=1e-3
    )
    precision = LedoitWolf().fit(means / means.std(axis=0)).precision_
    network = 2 * np.eye(PARCELS) - precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    np.testing.assert_allclose(network_in(expected / "sub-02/partial_network.csv"), network, atol=1e-4)

    rows = rows_of(expected / "participants.tsv")
    assert [(row["participant_id"], row["status"], row["runs"], row["frames_kept"]) for row in rows[:2]] == [
        ("sub-01", "ok", "2", "50"),
        ("sub-02", "ok", "1", "40"),
    ]
    displacement = np.abs(np.diff(table[:, :6], axis=0)) @ [1, 1, 1, 50, 50, 50]
    assert float(rows[1]["mean_displacement"]) == pytest.approx(displacement.mean(), abs=1e-5)
    report = json.loads((expected / "group/report.json").read_text())
    assert report["cohort"] == {"subjects": 12, "runs": 13, "components": 40, "left_out": []}
    assert (report["frames"], len(report["inputs"]), report["cleaning"][2]["degrees_of_freedom"]) == (490, 13, 31)
    by_subject = np.mean([float(row["partial_homogeneity"]) for row in rows])
    assert report["panels"][0]["scores"]["homogeneity"] == pytest.approx(by_subject, abs=1e-5)


def network_in(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, PARCELS + 1))


def test_bad_runs_are_listed_and_the_rest_give_what_they_give_alone(study, expected, group, tmp_path):
    data = shutil.copytree(study.folder, tmp_path / "data")
    good, random_state = volume(study.files["02"][0]), np.random.default_rng(0)
    cut = cohort_makers.write_run(data, "00", 1, good, study.mask, random_state)
    cut.write_bytes(cut.read_bytes()[:2000])
    cohort_makers.write_run(data, "03", 2, good[..., :30], study.mask, random_state)
    cohort_makers.motion_table(next(data.glob("sub-03/func/*run-2*.tsv")), 29, random_state)
    cohort_makers.write_run(data, "13", 1, 0 * good, study.mask, random_state)
    printed = group(data, "-o", tmp_path / "out", *OPTIONS, status=3)
    assert printed.out.startswith("Found 14 subjects with 16 runs (1 to 2 each), 16 brain masks and 16 tables")
    assert printed.err.count("Left out a run of sub-") == 3
    rows = {row["participant_id"]: row for row in rows_of(tmp_path / "out/participants.tsv")}
    failed = {name: row["runs"] for name, row in rows.items() if row["status"] != "ok"}
    assert failed == {"sub-00": "0", "sub-03": "1", "sub-13": "0"}
    assert cut.name in rows["sub-00"]["status"]
    assert "29 rows" in rows["sub-03"]["status"]
    assert sorted(pool_in(tmp_path / "out").values()) == sorted(pool_in(expected).values())
    assert np.array_equal(volume(tmp_path / "out/group/partial.nii.gz"), volume(expected / "group/partial.nii.gz"))


class Meddler(WorkerPlugin):
    """Holds each merge up for a random while, and kills the worker at the merge of number `fatal`."""

    name = "meddler"

    def __init__(self, log, fatal=None):
        self.log, self.fatal = log, fatal

    def setup(self, worker):
        from ggmviewer.method import pooling

        self.merge, self.random = pooling.merge, random.Random(str(worker.name))
        pooling.merge = self.meddle

    def teardown(self, worker):
        from ggmviewer.method import pooling

        pooling.merge = self.merge

    def meddle(self, *arguments):
        time.sleep(0.15 * self.random.random())
        with self.log.open("a") as log:
            log.write(f"{os.getpid()}\n")
        if self.fatal and len(self.log.read_text().split()) >= self.fatal and not self.log.with_name("killed").exists():
            self.log.with_name("killed").touch()
            psutil.Process().kill()
        return self.merge(*arguments)


@pytest.mark.parametrize("fatal", [None, 8])
def test_neither_the_order_of_tasks_nor_a_killed_worker_changes_a_bit(
    study, expected, group, scheduler, tmp_path, fatal
):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    scheduler.register_plugin(Meddler(tmp_path / "merges", fatal))
    try:
        group(study.folder, "-o", tmp_path / "out", *OPTIONS, "--individuals")
    finally:
        scheduler.wait_for_workers(2)
        scheduler.unregister_worker_plugin(Meddler.name)
    assert_same(tmp_path / "out", expected)
    for name in ("participants.tsv", "sub-07/partial_network.csv"):
        assert (tmp_path / "out" / name).read_text() == (expected / name).read_text()
    merges = (tmp_path / "merges").read_text().split()
    assert len(set(merges)) > 1
    assert (tmp_path / "killed").exists() == bool(fatal)
    assert len(merges) == len(pool_in(expected)) + bool(fatal)


def test_a_task_that_kills_every_worker_fails_alone(scheduler, tmp_path):
    def allow(count, dask_scheduler):
        dask_scheduler.allowed_failures = count

    tasks = [Task(f"fine-{index}", partial(Path.touch, tmp_path / f"{index}")) for index in range(6)]
    tasks.insert(1, Task("fatal", partial(os._exit, 1)))
    scheduler.run_on_scheduler(allow, 0)
    try:
        with dask_workers.DaskWorkers(Store.at(tmp_path / "cache"), address=scheduler.scheduler.address) as workers:
            causes = {task.key: cause for task, cause in workers.run(tasks)}
    finally:
        scheduler.run_on_scheduler(allow, 3)
        scheduler.wait_for_workers(2)
    assert "killed" in causes.pop("fatal")
    assert list(causes.values()) == [""] * 6
    assert all((tmp_path / f"{index}").exists() for index in range(6))


@posix_only
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_it_listens_on_loopback_only_and_resumes_after_an_interruption(study, expected, group, tmp_path, how, status):
    arguments = [study.folder, "-o", tmp_path, *OPTIONS]
    command = [sys.executable, "-m", "ggmviewer", "group", *map(str, arguments), "--workers", "2", "--individuals"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    # A job in the background of a shell would hand on its deafness to Ctrl+C.
    start = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with psutil.Popen(command, **start, **pipes) as process:
        assert any("pooling" in line for line in process.stderr)
        family = [process, *process.children(recursive=True)]
        hosts = [each.laddr.ip for own in family for each in own.net_connections() if each.status == "LISTEN"]
        while not pool_in(tmp_path) and process.poll() is None:
            time.sleep(0.002)
        # A terminal sends Ctrl+C to the workers too. A kill reaches only the command.
        (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))
        rest = process.stderr.read()
        assert process.wait() == status
    assert len(hosts) >= 3
    assert set(hosts) == {"127.0.0.1"}
    assert "Traceback" not in rest
    assert all(own.status() == "zombie" for own in psutil.wait_procs(family[1:], 0.5)[1])
    assert not (tmp_path / "participants.tsv").exists()

    done = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").glob("pool-*")}
    assert "Reading and cleaning" not in group(*arguments).err
    assert done == {path: path.stat().st_mtime_ns for path in done} != {}
    assert_same(tmp_path, expected)


def test_force_replaces_the_results_and_keeps_what_is_valid_in_the_cache(study, expected, group, tmp_path):
    folder = shutil.copytree(expected, tmp_path / "out")
    assert "--force" in group(study.folder, "-o", folder, *OPTIONS, status=2).err
    (folder / "sub-01/notes.txt").touch()
    printed = group(study.folder, "-o", folder, *OPTIONS, "--force", "--method", "ward", "--network", "--validate")
    assert "Reading and cleaning" not in printed.err
    assert "\nSmoothing and pooling" not in printed.err
    assert "The cache in" in printed.out
    assert [path.relative_to(folder).as_posix() for path in folder.glob("sub-*/*")] == ["sub-01/notes.txt"]
    assert not [*folder.glob("group/partial[._]*"), *folder.glob("cache/series-*")]
    validation = json.loads((folder / "group/report.json").read_text())["panels"][0]["scores"]["validation"]
    assert validation["homogeneity"] > validation["null"]["homogeneity"]
    network = network_in(folder / "group/partial-ward_network.csv")
    assert np.allclose(network, network.T)
    assert np.allclose(np.diag(network), 1)


def test_a_list_of_surface_runs_with_an_atlas_as_the_prior(group, tmp_path):
    rows = ["subject;file"]
    for seed in (0, 1):
        rows += [
            f"sub-{seed};{file.name}" for file in makers.gifti_pair(tmp_path, makers.surface_data(seed), f"r{seed}")
        ]
    (tmp_path / "list.csv").write_text("\n".join(rows), "utf-16")
    options = ["--distance", "raw", "--prior", "yeo7", "--fwhm", 0, "--individuals", "--no-figure"]
    group("--list", tmp_path / "list.csv", "-o", tmp_path / "out", *options)
    own, pooled = (nib.load(tmp_path / f"out/{name}/raw-fuzzy.dlabel.nii") for name in ("sub-1", "group"))
    assert own.header.get_axis(0).label[0] == pooled.header.get_axis(0).label[0]
    assert len(own.header.get_axis(0).label[0]) == 8
    assert nib.load(tmp_path / "out/sub-1/raw-fuzzy.ptseries.nii").shape == (makers.FRAMES, 7)
    assert set(np.unique(nib.load(tmp_path / "out/group/raw-fuzzy_agreement.dscalar.nii").dataobj)) == {0, 0.5, 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--components", 0], "at least 1"),
        (["--workers", 2], "not both"),
        (["--list", "list.tsv"], "either a folder"),
        (["--confounds", "table.tsv"], "its own table"),
        (["--confound-columns", "absent"], "None of the runs can be used"),
        (["--select", "sub=02", "--validate"], "two or more"),
    ],
)
def test_a_refusal_names_its_cause(study, group, tmp_path, arguments, message):
    assert message in group(study.folder, "-o", tmp_path, *OPTIONS, *arguments, status=2).err
    assert not (tmp_path / "group").exists()


def test_the_data_are_never_written_over(study, cli):
    assert "written over" in cli("group", study.folder, "-o", study.folder, "--force", status=2).err


def test_without_dask_it_says_how_to_install_it(study, cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "ggmviewer[cohort]"' in cli("group", study.folder, "-o", tmp_path, status=2).err


def test_there_are_no_more_workers_than_memory_holds(study, monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 8)
    counts = []
    for free in (10**8, 10**9, 10**12):
        monkeypatch.setattr("ggmviewer.memory.available", lambda free=free: free)
        counts.append(dask_workers.workers_that_fit(find_cohort(study.folder)))
    assert counts == [1, 2, 8]


def test_the_example_makes_one_table_of_connectivity(study, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "cohort_table.py"
    for label in ("01", "02", "03"):
        shutil.copytree(study.folder / f"sub-{label}", tmp_path / f"few/sub-{label}")
    subprocess.run([sys.executable, example, "few", "6"], cwd=tmp_path, check=True, capture_output=True)
    rows = rows_of(tmp_path / "cohort-results/connectivity.csv", ",")
    assert [row["participant_id"] for row in rows] == ["sub-01", "sub-02", "sub-03"]
    network = network_in(tmp_path / "cohort-results/sub-02/partial-fuzzy_network.csv")
    assert [float(cell) for cell in list(rows[1].values())[3:]] == network[np.triu_indices(PARCELS, 1)].tolist()
