import os

import numpy as np
import pytest

from ggmviewer import disk_cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GGMVIEWER_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def was_computed(name="a"):
    calls, arrays = [], {"x": np.arange(50.0), "y": np.arange(3, dtype=np.int32)}
    loaded = disk_cache.kept(name, lambda: calls.append(1) or arrays)
    assert loaded.keys() == arrays.keys()
    for key, array in arrays.items():
        np.testing.assert_array_equal(loaded[key], array, strict=True)
    return bool(calls)


def test_arrays_are_computed_once_for_each_name(folder):
    assert [was_computed(name) for name in "aaba"] == [True, False, True, False]
    assert len(list(folder.iterdir())) == 2


def test_no_damage_to_a_file_changes_what_is_returned(folder):
    was_computed()
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        was_computed()
    for length in (0, 100, len(whole) - 1):
        path.write_bytes(whole[:length])
        assert was_computed()
    assert not was_computed()


def test_the_files_used_longest_ago_make_room_and_other_files_stay(folder, monkeypatch):
    for age, name in enumerate("ab"):
        was_computed(name)
        os.utime(folder / f"{name}.ggmcache", (age, age))
    (folder / "thesis.txt").write_bytes(bytes(10_000))
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 2 * (folder / "a.ggmcache").stat().st_size)
    was_computed("a")
    was_computed("c")
    assert sorted(path.name for path in folder.iterdir()) == ["a.ggmcache", "c.ggmcache", "thesis.txt"]


def test_a_cache_that_is_off_or_cannot_be_written_only_costs_time(folder, monkeypatch, tmp_path):
    folder.write_text("a file is in the way")
    assert was_computed() and was_computed()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GGMVIEWER_CACHE", "")
    assert was_computed() and was_computed()
    assert list(tmp_path.iterdir()) == [folder]


def test_a_partial_file_of_a_killed_process_is_evicted(folder, monkeypatch):
    folder.mkdir()
    partial = folder / ".b.ggmcache.0123abcd.partial"
    partial.write_bytes(bytes(10_000))
    os.utime(partial, (0, 0))
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 10_000)
    was_computed()
    assert [path.name for path in folder.iterdir()] == ["a.ggmcache"]
