"""The cases that real data brings: a steep spectrum, a band-pass, and the recommended settings."""

import time

import numpy as np

import ggmviewer as ggm
from benchmarks import peers
from benchmarks.measuring import print_table, timed
from benchmarks.planted import planted_recording, planted_series
from ggmviewer import work
from ggmviewer.analysis.neighbours import neighbours_of

K = 100


def similar_runs():
    """4,800 frames. Three of the four runs are noisy copies of the first, moved along the nodes."""
    first, random = planted_series(1200, 96_854), np.random.default_rng(0)
    copies = [
        np.roll(first, shift, axis=1) + 0.1 * random.standard_normal(first.shape, np.float32) for shift in (1, 2, 3)
    ]
    return np.vstack([first, *copies])


def _row(case, data, options, peer, run_peer):
    """A step that cannot be cancelled shows as a long gap between two checkpoints."""
    marks = [time.perf_counter()]
    with work.watching(lambda *_: None, lambda: marks.append(time.perf_counter())):
        ggm.cluster(data, K, **options)
    marks.append(time.perf_counter())
    ours, theirs = marks[-1] - marks[0], timed(run_peer)[0]
    return case, f"{ours:.1f} s", peer, f"{theirs:.0f} s", f"{theirs / ours:.1f}×", f"{np.diff(marks).max():.1f} s"


def _rows():
    recording = planted_recording()
    filtered, graph = (
        ggm.clean(recording, high_pass=0.01, low_pass=0.08),
        neighbours_of(recording.brain, recording.order),
    )
    rank = ggm.cluster(filtered, K).rank
    yield _row("band-passed, partial", filtered, {}, "PCA + KMeans", lambda: peers.pca_kmeans(filtered.data, K, rank))
    yield _row("band-passed, raw", filtered, {"distance": "raw"}, "KMeans", lambda: peers.kmeans(filtered.data, K))
    yield _row(
        "partial, fuzzy, automatic ridge",
        recording,
        {"method": "fuzzy", "ridge": "auto"},
        "Ward",
        lambda: peers.ward(peers.unit_rows(recording.data)[recording.order], graph, K),
    )
    runs = similar_runs()
    yield _row("four similar runs, partial", runs, {}, "PCA + KMeans", lambda: peers.pca_kmeans(runs, K, 1440))


def real_cases(folder):
    print_table("Real cases", ("case", "ours", "peer", "its time", "ratio", "longest wait for Cancel"), _rows())
