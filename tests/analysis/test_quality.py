from dataclasses import replace

import numpy as np
import pytest

import ggmviewer as ggm
from ggmviewer.analysis.cleaning import cleaned
from ggmviewer.analysis.quality import Probe, trouble_in
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.cleaning import kept_frames
from ggmviewer.brain.joining import join_runs
from runs import FRAMES, confounds, noisy_run, written


def drifting(run):
    return replace(run, data=run.data + np.linspace(-20, 20, FRAMES, dtype=np.float32)[:, None])


def test_the_tab_shows_what_cleaning_does(tmp_path):
    recording = join_runs([drifting(noisy_run(shape=(20, 20, 10))), noisy_run(1, (60,), shape=(20, 20, 10))])
    table = written(confounds(), tmp_path / "a.tsv")
    settings = Settings(confounds=(table, table), drop_frames=2, detrend=True, scrub=0.5, scrub_dvars=2)
    quality, records = Probe(recording).quality(settings), cleaned(recording, settings).cleaning
    assert quality.records == records
    np.testing.assert_array_equal(np.flatnonzero(quality.kept), kept_frames(records).position)
    np.testing.assert_array_equal(np.isfinite(quality.after).all(axis=0), quality.kept)
    np.testing.assert_allclose(quality.displacement, np.tile(confounds()["framewise_displacement"], 2))
    early = [np.nanmean(carpet[:, :20]) for carpet in (quality.before, quality.after)]
    assert early[0] < -1 and abs(early[1]) < 0.1
    assert quality.table().rows[FRAMES + 60][:2] == (2, 60)
    assert quality.table().rows[FRAMES + 60][-1] == "scrubbed"


def test_refused_settings_still_show_the_run_and_say_why():
    quality = Probe(noisy_run(tr=None)).quality(Settings(high_pass=0.01))
    assert quality.after is None and np.isfinite(quality.before).all()
    assert "needs the TR" in quality.problems[0]


@pytest.mark.parametrize(
    ("run", "remedy"),
    [
        (noisy_run(jolts=()), {}),
        (noisy_run(), {"scrub_dvars": 1.5}),
        (drifting(noisy_run(jolts=())), {"detrend": True, "high_pass": 0.01}),
        (drifting(noisy_run(jolts=(), tr=None)), {"detrend": True}),
    ],
)
def test_plain_trouble_has_a_remedy_that_works(run, remedy):
    assert trouble_in(run).remedy(Settings()) == remedy
    assert trouble_in(cleaned(run, Settings(**remedy))).remedy(Settings()) == {}


def test_the_sample_has_no_trouble():
    assert trouble_in(ggm.load_sample()).remedy(Settings()) == {}
