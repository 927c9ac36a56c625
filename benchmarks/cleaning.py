"""Full cleaning of an HCP-sized run, beside nilearn."""

import tracemalloc

import numpy as np
import pandas as pd
from nilearn import signal

from benchmarks.measuring import median_seconds, print_table, timed
from benchmarks.planted import planted_recording
from ggmviewer import clean
from ggmviewer.formats.confounds import table_from
from ggmviewer.formats.motion import MOTION

HIGH_PASS, LOW_PASS, SCRUB = 0.01, 0.08, 0.5


def _motion(frames):
    """A wandering head that jolts in one frame of twenty."""
    random = np.random.default_rng(0)
    steps = random.standard_normal((frames, 6)) * [0.02, 0.02, 0.02, 4e-4, 4e-4, 4e-4]
    steps[random.choice(frames, frames // 20, replace=False), 2] += random.choice([-1, 1], frames // 20)
    return pd.DataFrame(steps.cumsum(axis=0), columns=MOTION)


def _peak(function):
    tracemalloc.start()
    result = function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def _row(recording, title, low_pass, nilearns_filter, share):
    motion = _motion(recording.frames)
    band = {"high_pass": HIGH_PASS, "low_pass": low_pass, "detrend": True}

    def ours():
        return clean(recording, motion, "motion24", scrub=SCRUB, scrub_dvars=1.5, **band)

    peak, result = _peak(ours)
    (record,) = result.cleaning
    del result
    confounds = table_from(motion, "motion").values(record.columns, recording.frames)
    seconds, copies = median_seconds(ours), peak / recording.data.nbytes
    options = {"sample_mask": record.kept, "filter": nilearns_filter, "t_r": recording.tr, "standardize": None}
    theirs = timed(signal.clean, recording.data[:, ::share], confounds=confounds, **options, **band)[0] * share
    how = nilearns_filter + f", scaled from 1 node in {share}" * (share > 1)
    return title, f"{seconds:.2f} s", f"{theirs:.1f} s ({how})", f"{theirs / seconds:.1f}×", f"{copies:.2f}"


def cleaning(folder):
    recording = planted_recording()
    # nilearn runs its Butterworth filter node by node, which for all of them takes minutes.
    filters = (("high-pass", None, "cosine", 1), ("band-pass", LOW_PASS, "butterworth", 20))
    print_table(
        "Clean {:,} × {:,}: 24 confounds, a trend, scrubbing and a filter".format(*recording.data.shape),
        ("filter", "ours", "nilearn", "ratio", "more copies of the data"),
        (_row(recording, *each) for each in filters),
    )
