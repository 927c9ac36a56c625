"""Ward's tree beside scikit-learn's, a cut of it, and fuzzy beside k-means."""

import tracemalloc
from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.measuring import median_seconds, print_table, timed
from benchmarks.planted import planted_recording
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.pipeline import prepare
from ggmviewer.analysis.settings import Settings
from ggmviewer.method import ward
from ggmviewer.method.factor import Regulariser
from ggmviewer.method.spaces import Space

K = 100


def _row(prepared, graph, distance):
    settings = Settings(distance, K)
    space = prepared.model.space(distance, Regulariser(), "symmetric")[0]
    # Both sides start from the same points. Partial has none to hand over.
    if not space.correction:
        space = Space(space.embed(space.points), space.lengths, space.total)
    growing, tree = median_seconds(ward.grow, space, graph.edges), prepared.tree(settings)
    peer = ["–"] * 3
    if not space.correction:
        seconds, labels = timed(peers.ward, space.points, graph, K)
        excess = tree.tree.objective(K) / peers.objective(space.points, labels) - 1
        peer = f"{seconds:.1f} s", f"{seconds / growing:.0f}×", f"{excess:+.2%}"
    kmeans, fuzzy = (median_seconds(prepared.fit, replace(settings, method=each)) for each in ("kmeans", "fuzzy"))
    cut = f"{1000 * median_seconds(tree.cut, K):.0f} ms"
    return distance, f"{growing:.1f} s", *peer, cut, f"{fuzzy:.1f} s", f"{kmeans:.1f} s", f"{fuzzy / kmeans:.2f}"


def methods(folder):
    recording = planted_recording()
    prepared, graph = prepare(recording, 5), neighbours_of(recording.brain, recording.order)
    columns = ("distance", "tree", "scikit-learn's", "ratio", "objective", "a cut", "fuzzy", "k-means", "their ratio")
    print_table(
        "Ward and fuzzy, {:,} × {:,}".format(*recording.data.shape),
        columns,
        (_row(prepared, graph, distance) for distance in DISTANCES),
    )
    tracemalloc.start()
    prepared.fit(Settings("partial", 1000, method="fuzzy"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    dense = np.float32().nbytes * recording.nodes * 1000
    print(
        f"\nAt K = 1,000, fuzzy takes {peak / 1e6:.0f} MB. One dense nodes × K array would take {dense / 1e6:.0f} MB."
    )
