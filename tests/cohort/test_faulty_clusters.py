"""Clusters that misbehave, with real schedulers and worker processes on loopback."""

import os
import sys
import threading
import time
from functools import partial
from pathlib import Path

import cloudpickle
import dask.config
import numpy as np
import pytest

from clusters import two_workers
from cohort_makers import PARCELS, plant
from ggmviewer import InputError, work
from ggmviewer.cohort.dask_workers import DaskWorkers
from ggmviewer.cohort.file_stamps import stamp
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import Task

OPTIONS = ["-k", PARCELS, "--distance", "raw", "--fwhm", 0, "--no-figure", "--no-baseline"]
cloudpickle.register_pickle_by_value(sys.modules[__name__])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return plant(tmp_path_factory.mktemp("study"), [(30,)] * 6, shape=(11, 10, 9))


@pytest.fixture
def client():
    with two_workers(timeout=5) as client:
        yield client


def hide_the_masks():
    exists = Path.exists
    Path.exists = lambda path: "mask" not in path.name and exists(path)


def refuse_the_copies():
    replace = Path.replace

    def refuse(path, target):
        if target.name.startswith("series"):
            raise OSError(28, "No space left on device")
        return replace(path, target)

    Path.replace = refuse


def age():
    import ggmviewer.version

    ggmviewer.version.__version__ = "0.0.1"


def uninstall():
    sys.modules.update({name: None for name in [*sys.modules, "ggmviewer"] if name.startswith("ggmviewer")})


@pytest.mark.parametrize(
    ("fault", "words"), [(hide_the_masks, "cannot be seen"), (age, "0.0.1"), (uninstall, "cannot run ggmviewer")]
)
def test_a_faulty_worker_is_named_and_no_subject_is_blamed(cli, client, study, tmp_path, fault, words):
    worker = max(client.nthreads())
    client.run(fault, workers=[worker])
    error = cli("group", study.folder, "-o", tmp_path, *OPTIONS, "--scheduler", client.scheduler.address, status=2).err
    assert worker in error
    assert words in error
    assert "Left out" not in error


def test_an_optional_copy_that_cannot_be_written_costs_no_subject(cli, client, study, tmp_path):
    client.run(refuse_the_copies)
    cli("group", study.folder, "-o", tmp_path, *OPTIONS, "--scheduler", client.scheduler.address)
    assert (tmp_path / "participants.tsv").read_text().count("\tok\t") == 6


def test_it_says_that_it_waits_and_checks_a_worker_that_joins_late(client, tmp_path):
    stages = []

    def report(stage, _):
        if "Waiting for a worker" in stage and not stages:
            stages.append(stage)
            client.cluster.new_spec["options"]["preload"] = "import ggmviewer.version as v; v.__version__ = '0.0.1'"
            client.cluster.scale(1)

    with DaskWorkers(Store.at(tmp_path), address=client.scheduler.address) as workers, work.watching(report):
        workers.connect()
        client.cluster.scale(0)
        while client.nthreads():
            time.sleep(0.05)
        with pytest.raises(InputError, match=r"has ggmviewer 0\.0\.1"):
            list(workers.run([Task("touch", partial(Path.touch, tmp_path / "done"))]))
    assert stages
    assert not (tmp_path / "done").exists()


def test_a_scheduler_that_goes_between_stages_gives_a_message(client, tmp_path):
    patience = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with patience, DaskWorkers(Store.at(tmp_path), address=client.scheduler.address) as workers:
        assert [cause for _, cause in workers.run([Task("first", tuple)])] == [""]
        client.cluster.close()
        with pytest.raises(InputError, match="The Dask cluster failed"):
            list(workers.run([Task("second", tuple)]))


def test_the_local_cluster_works_where_dask_is_set_to_require_encryption(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION", "True")
    with dask.config.set({"distributed.comm.require-encryption": True}), DaskWorkers(Store.at(tmp_path)) as workers:
        assert [cause for _, cause in workers.run([Task("first", tuple)])] == [""]


def test_a_local_worker_that_is_slow_to_restart_is_not_given_up(tmp_path):
    impatient = dask.config.set({"distributed.deploy.lost-worker-timeout": "1ms"})
    with impatient, DaskWorkers(Store.at(tmp_path)) as workers:
        client = workers.connect()
        first = set(client.nthreads())
        client.run(os._exit, 1, on_error="ignore")
        deadline = time.monotonic() + 120
        while client.cluster.workers and not set(client.nthreads()) - first and time.monotonic() < deadline:
            time.sleep(0.05)
        assert client.cluster.workers
        assert [cause for _, cause in workers.run([Task("after", tuple)])] == [""]


def test_an_entry_that_is_slow_to_appear_is_looked_for_again(tmp_path):
    store = Store(tmp_path, patience=60)
    writer = threading.Timer(0.5, store.put_matrix, ["late.npy", np.eye(2)])
    writer.start()
    np.testing.assert_array_equal(store.matrix("late.npy"), np.eye(2))
    writer.join()


def test_an_entry_may_be_written_again_while_it_is_read(tmp_path):
    store = Store(tmp_path)
    store.put_matrix("shared.npy", np.eye(2))
    held = store.matrix("shared.npy")
    store.put_matrix("shared.npy", np.eye(2))
    np.testing.assert_array_equal(held, store.matrix("shared.npy"))


def test_a_change_is_noticed_though_the_size_and_the_date_are_put_back(tmp_path):
    (path := tmp_path / "run.nii").write_bytes(b"one")
    before, status = stamp(path), path.stat()
    time.sleep(0.05)
    path.write_bytes(b"two")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert stamp(path) != before
