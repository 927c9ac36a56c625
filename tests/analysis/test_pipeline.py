import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from threadpoolctl import threadpool_info

import ggmviewer as ggm
import makers
from ggmviewer import work
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.spectrum import spectrum_of

START = Settings(k=6)


def stages(pipeline, settings):
    seen = []
    with work.watching(lambda stage, done: seen.append(stage.split()[0])):
        pipeline.fit(settings)
    return list(dict.fromkeys(seen))


@pytest.mark.parametrize(
    ("change", "repeated"),
    [
        ({}, []),
        ({"k": 7}, ["Clustering"]),
        ({"seed": 1}, ["Clustering"]),
        ({"distance": "resolution"}, ["Clustering"]),
        ({"cutoff": 50}, ["Projecting", "Clustering"]),
        ({"fwhm": 3}, ["Smoothing", "Factoring", "Projecting", "Clustering"]),
        ({"detrend": True}, ["Cleaning", "Smoothing", "Factoring", "Projecting", "Clustering"]),
    ],
)
def test_a_change_repeats_only_the_stages_after_it(dtseries, change, repeated):
    pipeline, changed = RecordingPipeline(ggm.load(dtseries)), replace(START, **change)
    pipeline.fit(START)
    assert stages(pipeline, changed) == repeated
    np.testing.assert_array_equal(
        pipeline.fit(changed)[0].labels, RecordingPipeline(pipeline.recording).fit(changed)[0].labels
    )


@pytest.mark.parametrize("distance", DISTANCES)
def test_the_pipeline_gives_the_librarys_labels(dtseries, distance):
    recording = ggm.load(dtseries)
    expected = ggm.cluster(ggm.smooth(recording, 5), 6, distance).labels
    np.testing.assert_array_equal(
        RecordingPipeline(recording).fit(replace(START, distance=distance))[0].labels, expected
    )


def test_the_cache_is_bounded(dtseries):
    pipeline = RecordingPipeline(ggm.load(dtseries))
    kept = [weakref.ref(pipeline.prepared(replace(START, fwhm=fwhm))) for fwhm in range(5)]
    gc.collect()
    assert [each() is not None for each in kept] == [False, False, False, True, True]


@pytest.mark.parametrize("stage", ["Smoothing", "Factoring", "Projecting", "Clustering partial"])
def test_cancelling_at_any_stage_leaves_the_cache_sound(dtseries, stage):
    pipeline, seen = RecordingPipeline(ggm.load(dtseries)), []
    with pytest.raises(work.Cancelled), work.watching(lambda name, done: seen.append(name), lambda: stage in seen):
        pipeline.fit(START)
    assert seen[-1] == stage
    np.testing.assert_array_equal(
        pipeline.fit(START)[0].labels, RecordingPipeline(pipeline.recording).fit(START)[0].labels
    )


def test_blas_is_held_to_one_thread_from_any_thread_and_then_set_free():
    def threads(_=None):
        return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}

    def inside():
        return set().union(*work.in_parallel(threads, range(4)))

    before = threads()
    with ThreadPoolExecutor(1) as other:
        assert inside() | other.submit(inside).result() | inside() <= {1}
    assert threads() == before


def test_the_spectrum_says_when_the_cutoff_reaches_what_filtering_removed(tmp_path):
    noise = np.random.default_rng(0).standard_normal((400, 900))
    filtered = sosfiltfilt(butter(12, 0.2, output="sos"), noise, axis=0)[100:300]
    white, narrow = (
        spectrum_of(
            RecordingPipeline(ggm.load(makers.func_gii(tmp_path / "lh.gii", data.astype("f4")))), Settings(fwhm=0)
        )
        for data in (noise, filtered)
    )
    assert white.warning(90) == narrow.warning(15) == ""
    assert "filtering" in narrow.warning(30)
