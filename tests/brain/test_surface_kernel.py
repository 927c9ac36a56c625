from dataclasses import replace

import numpy as np
import pytest

import ggmviewer as ggm
from benchmarks.planted import planted_recording
from ggmviewer import work
from ggmviewer.brain import surface_kernel


@pytest.fixture
def recording():
    """fs_LR 32k, with some cortical nodes that hold NaN."""
    whole = planted_recording(frames=4)
    data, usable = whole.data.copy(), whole.usable.copy()
    data[:, 500:50_000:97], usable[500:50_000:97] = np.nan, False
    return replace(whole, data=data, usable=usable)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GGMVIEWER_CACHE", str(tmp_path))
    surface_kernel._latest.shrink()
    return tmp_path


def test_the_whole_kernel_gives_what_dense_blocks_give(recording, monkeypatch):
    sparse = ggm.smooth(recording, 5).data
    monkeypatch.setattr(surface_kernel, "_MOST_WEIGHTS", 0)
    dense = ggm.smooth(recording, 5).data
    assert np.isfinite(sparse[:, recording.usable]).all() and not np.array_equal(sparse, dense, equal_nan=True)
    np.testing.assert_allclose(sparse, dense, atol=3e-6 * np.nanmax(np.abs(dense)))


def test_a_kernel_from_disk_gives_the_same_bits_and_another_width_does_not_use_it(recording, folder, monkeypatch):
    fresh = ggm.smooth(recording, 4).data
    assert len(list(folder.iterdir())) == 2
    surface_kernel._latest.shrink()
    monkeypatch.setattr(surface_kernel, "Geodesics", None)
    np.testing.assert_array_equal(ggm.smooth(recording, 4).data, fresh)
    with pytest.raises(TypeError):
        ggm.smooth(recording, 4.01)


def test_a_persons_own_surface_leaves_nothing_on_disk(recording, folder):
    cortices = {side: replace(cortex, template=None) for side, cortex in recording.brain.cortices.items()}
    own = ggm.smooth(replace(recording, brain=replace(recording.brain, cortices=cortices)), 3).data
    assert not list(folder.iterdir())
    surface_kernel._latest.shrink()
    np.testing.assert_array_equal(ggm.smooth(recording, 3).data, own)


def test_cancelling_while_the_kernel_is_made_keeps_no_part_of_it(recording, folder):
    shares = []
    with pytest.raises(work.Cancelled), work.watching(lambda _, done: shares.append(done), lambda: len(shares) > 10):
        ggm.smooth(recording, 5)
    assert 0 < shares[-1] < 0.5 and not list(folder.iterdir())
