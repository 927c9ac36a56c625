"""A Dask cluster for the tests: a real scheduler and two worker processes, on loopback."""

import logging
from contextlib import contextmanager

import dask.config
from distributed import Client, LocalCluster


@contextmanager
def two_workers(**client_options):
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        # Tests kill workers, and Dask would drop one that is slow to come back.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(2, threads_per_worker=1, dashboard_address=None, silence_logs=logging.CRITICAL, **loopback) as own,
        Client(own, set_as_default=False, **client_options) as client,
    ):
        yield client
