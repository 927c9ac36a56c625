"""Memory quotas and BLAS threads, on mocks of machines that we do not have."""

import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from ggmviewer import memory, work

GB = 10**9


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step\n",
            {
                "job/step/memory.max": "max",
                "job/memory.max": 8 * GB,
                "job/memory.current": 7 * GB,
                "job/memory.stat": f"anon 1\nfile {3 * GB}\nshmem {GB}\nactive_file {GB}\ninactive_file {GB}",
            },
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/\n",
            {
                "memory/job/memory.limit_in_bytes": 8 * GB,
                "memory/job/memory.usage_in_bytes": 7 * GB,
                "memory/job/memory.stat": f"inactive_file 5\ntotal_active_file 0\ntotal_inactive_file {2 * GB}",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_other_processes_in_the_cgroup_count_but_not_their_cache(tmp_path, monkeypatch, membership, files):
    for name, content in {"own": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    assert memory.available() == 3 * GB


class BlasLimitedByThread(threading.local):
    threads = 16

    def limit(self, limits, user_api):
        before, self.threads = self.threads, limits

        @contextmanager
        def restoring():
            yield
            self.threads = before

        return restoring()


@pytest.fixture
def blas(monkeypatch):
    blas = BlasLimitedByThread()
    monkeypatch.setattr(work, "_blas", lambda: blas)
    return blas


@pytest.mark.parametrize("cores", [1, 4])
def test_every_pool_thread_limits_blas(blas, monkeypatch, cores):
    monkeypatch.setattr(work, "cores", lambda: cores)
    assert set(work.in_parallel(lambda _: blas.threads, range(20))) == {1}
    assert blas.threads == 16


@pytest.mark.parametrize(
    ("platform", "has_trim", "expected"), [("linux", True, [0]), ("linux", False, []), ("darwin", True, [])]
)
def test_freed_memory_is_given_back_only_where_the_c_library_can(monkeypatch, platform, has_trim, expected):
    calls = []
    library = SimpleNamespace(malloc_trim=calls.append) if has_trim else SimpleNamespace()
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(memory, "ctypes", SimpleNamespace(CDLL=lambda name: library))
    memory.give_back()
    assert calls == expected
