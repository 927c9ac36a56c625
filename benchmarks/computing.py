"""Clustering, smoothing, memory and growth."""

import os
import subprocess
import sys
import threading
import time

import nibabel as nib
import numpy as np
import psutil
from sklearn.cluster import KMeans

import ggmviewer as ggm
from benchmarks import peers
from benchmarks.measuring import (
    in_new_process,
    median_seconds,
    peak_of_command,
    print_table,
    sgemm_speed,
    timed,
)
from benchmarks.planted import planted_dtseries, planted_recording, planted_series
from ggmviewer import work
from ggmviewer.analysis.methods import DISTANCES, REGULARISED
from ggmviewer.method.factor import Factorisation, Regulariser
from ggmviewer.method.seeding import first_labels
from ggmviewer.method.series import Series
from ggmviewer.method.spaces import resolution_space

K = 100
_FIRST_SMOOTHING = """
import sys, time
from ggmviewer import load, smooth
start = time.perf_counter()
smooth(load(sys.argv[1]), 5)
print(time.perf_counter() - start)
"""


def _arithmetic(frames, nodes, distance, fit):
    """The Gram matrix, the projection, and one product for each pass over all nodes."""
    width = fit.rank if distance in REGULARISED else frames
    factoring = frames * frames * (distance != "raw") + 2 * frames * width * (distance in REGULARISED)
    return nodes * (factoring + 2 * width * K * (fit.iterations + 1))


def _clustering_rows(data):
    rank, speed = round(0.3 * len(data)), sgemm_speed()
    fits = {name: ggm.cluster(data, K, name) for name in DISTANCES}
    ours = {name: median_seconds(ggm.cluster, data, K, name) for name in DISTANCES}
    plain, theirs = timed(peers.kmeans, data, K)
    whitened = timed(peers.pca_kmeans, data, K, rank)[0]
    for name, fit in fits.items():
        peer, seconds = ("PCA + KMeans", whitened) if name in REGULARISED else ("KMeans", plain)
        excess = "–"
        if name != "partial":
            same = theirs if name == "raw" else KMeans(K, random_state=0).fit(peers.embedding(data, name, rank))
            excess = f"{fit.objective / same.inertia_ - 1:+.2%}"
        limit = f"{ours[name] * speed / _arithmetic(*data.shape, name, fit):.1f}×"
        yield name, f"{ours[name]:.2f} s", peer, f"{seconds:.1f} s", f"{seconds / ours[name]:.1f}×", excess, limit
    space = resolution_space(Factorisation(Series(data)).basis(Regulariser()))
    seconds = timed(peers.papers_loop, data, K, rank, first_labels(space, K, np.random.default_rng([0, 0])))[0]
    partial = ours["partial"]
    yield "partial", f"{partial:.2f} s", "the paper's loop", f"{seconds:.1f} s", f"{seconds / partial:.1f}×", "–", "–"


def clustering(folder):
    sample = ggm.smooth(ggm.load_sample(), 5)
    columns = (
        "distance",
        "ours",
        "peer",
        "its time",
        "ratio",
        "objective against scikit-learn's",
        "times the lower bound",
    )
    for data in (planted_recording(medial_wall=True).data, sample.data[:, sample.usable]):
        print_table("{:,} × {:,}".format(*data.shape), columns, _clustering_rows(np.ascontiguousarray(data)))


def smoothing(folder):
    path, surfaces = planted_dtseries(folder), []
    for side, cortex in zip(("left", "right"), ggm.load(path).brain.cortices.values(), strict=True):
        arrays = ((cortex.shapes["midthickness"], "pointset"), (cortex.faces.astype(np.int32), "triangle"))
        nib.save(
            nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(*each) for each in arrays]), folder / f"{side}.surf.gii"
        )
        surfaces += [f"-{side}-surface", folder / f"{side}.surf.gii"]
    cases = {"with the template's kernel on disk": {}, "without it": {"GGMVIEWER_CACHE": ""}}
    script = [sys.executable, "-W", "ignore", "-c", _FIRST_SMOOTHING, path]
    rounds = [
        [float(subprocess.check_output(script, env=os.environ | own)) for own in cases.values()] for _ in range(6)
    ]
    # The first round leaves the kernel on disk.
    ours = dict(zip(cases, np.median(rounds[1:], axis=0), strict=True))
    command = [
        "wb_command",
        "-cifti-smoothing",
        path,
        "5",
        "5",
        "COLUMN",
        folder / "wb.dtseries.nii",
        "-fwhm",
        *surfaces,
    ]
    theirs = timed(subprocess.run, command, check=True, capture_output=True)[0]
    rows = [(case, f"{seconds:.2f} s", f"{theirs:.1f} s", f"{theirs / seconds:.1f}×") for case, seconds in ours.items()]
    print_table("Load and smooth 1,200 × 91,282 at 5 mm", ("a fresh process", "ours", "wb_command", "ratio"), rows)


def _gauged(path, k, distance):
    """The fit, its seconds in all and in k-means, and the most memory that it took beyond its input."""
    data, process, done, marks = np.load(path), psutil.Process(), threading.Event(), {}
    levels = [process.memory_info().rss]

    def gauge():
        while not done.wait(0.005):
            levels.append(process.memory_info().rss)

    threading.Thread(target=gauge, daemon=True).start()
    with work.watching(lambda stage, _: marks.setdefault(stage.partition(" ")[0], time.perf_counter())):
        seconds, fit = timed(ggm.cluster, data, k, distance)
    done.set()
    return fit, seconds, time.perf_counter() - marks["Clustering"], (max(levels) - levels[0]) / data.nbytes


def memory(folder):
    np.save(path := folder / "data.npy", np.ascontiguousarray(planted_recording(medial_wall=True).data))
    rows = [(f"`cluster`, {name}", f"{in_new_process(_gauged, path, K, name)[3]:.2f}× the input") for name in DISTANCES]
    seconds, peak = peak_of_command("run", dtseries := planted_dtseries(folder), "-o", folder / "results", "--force")
    share = peak / dtseries.stat().st_size
    rows.append((f"`run`, which takes {seconds:.0f} s", f"{peak / 1e9:.2f} GB, {share:.1f}× the data"))
    print_table("Peak memory", ("job", "peak"), rows)


def growth(folder):
    def rows():
        for frames, nodes, k in ((1200, 96_854, K), (1200, 96_854, 1000), (1200, 968_540, K)):
            np.save(path := folder / "data.npy", planted_series(frames, nodes))
            fit, seconds, looping, peak = in_new_process(_gauged, path, k, "partial")
            each, size = looping / fit.iterations, nodes * fit.rank * k
            yield (
                f"{frames:,} × {nodes:,}, K = {k:,}",
                f"{seconds:.1f} s",
                f"{size / (96_854 * 360 * K):.0f}×",
                f"{1000 * each:,.0f} ms",
                f"{peak:.2f}× the input",
            )

    print_table("Growth of partial", ("size", "in all", "work per pass", "time per pass", "peak memory"), rows())
