"""python -m benchmarks.parcels [--volume NAME RUN MASK]... [--parcel-series FILE] [--figure FILE]

The tables of docs/results.md, and its figure. Each half of a run is smoothed and fitted alone, and judged on the
other half, as by `run --validate`.
"""

import argparse
import warnings
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from nilearn.connectome import ConnectivityMeasure

import ggmviewer as ggm
from benchmarks import peers
from benchmarks.measuring import print_table
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.network import network
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.scores import ParcelSeries, parcel_series
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.validation import halves_of, judge, random_parcels
from ggmviewer.workspace import steps

K, FWHM = 100, 5
NULL, ATLAS, GUIDED = "random compact parcels", "Schaefer 100", "raw, Schaefer 100 as the prior"
METHODS = {"kmeans": "k-means", "ward": "Ward", "fuzzy": "fuzzy"}
AUTO, WHOLE = "partial, fuzzy, automatic ridge", "the same, one piece each"
COLOURS = {"raw": "#0072B2", "correlation": "#E69F00", "resolution": "#009E73", "partial": "#D55E00"}
MARKERS = {"k-means": "o", "Ward": "s", "fuzzy": "D"}
OTHERS = {NULL: "x", "scikit-learn's Ward": "+", "nilearn's Ward": "^"}
RIDGED = {AUTO: "*", WHOLE: "P"}


class Row(NamedTuple):
    ari: float
    homogeneity: float
    dcbc: float | None
    pieces: float  # the mean of the halves'


def parcellations(half, index):
    smoothed, order = ggm.smooth(half, FWHM), half.order
    yield NULL, random_parcels(half.brain, half.order, K, np.random.default_rng([0, index]))
    labels = np.zeros(half.nodes, np.int32)
    labels[order] = 1 + peers.ward(peers.unit_rows(smoothed.data[:, order]), neighbours_of(half.brain, order), K)
    yield "scikit-learn's Ward", labels
    for method in ("Ward", "ReNA"):
        yield f"nilearn's {method}", peers.nilearns_parcels(smoothed, method.lower(), K)
    for distance in DISTANCES:
        for method, title in METHODS.items():
            yield f"{distance}, {title}", ggm.cluster(smoothed, K, distance, method=method).labels
    yield "partial, k-means, automatic ridge", ggm.cluster(smoothed, K, ridge="auto").labels
    for name in RIDGED:
        yield name, ggm.cluster(smoothed, K, ridge="auto", method="fuzzy", connected=name == WHOLE).labels
    if not half.brain.layout.is_volume:
        yield ATLAS, ggm.load_atlas("schaefer100", half).labels * half.usable
        yield GUIDED, ggm.cluster(smoothed, distance="raw", prior="schaefer100").labels


def scores_of(recording):
    halves = halves_of(recording)
    first, second = (dict(parcellations(half, index)) for index, half in enumerate(halves))
    held_out = judge(halves, [list(first.values()), list(second.values())])
    return {
        name: Row(*astuple(own), np.mean([ggm.score(halves[0], each[name])["pieces"] for each in (first, second)]))
        for name, own in zip(first, held_out, strict=True)
    }


def cells(row, with_dcbc):
    if row is None:
        return [""] * (3 + with_dcbc)
    dcbc = [f"{row.dcbc:z.3f}"] if with_dcbc else []
    return [f"{row.ari:.3f}", f"{row.homogeneity:.3f}", *dcbc, f"{row.pieces:,.1f}".removesuffix(".0")]


def edge_repetition(series):
    """For frames × parcels: how well the edges of two halves correlate, and the share that each method chose."""
    labels, above = np.arange(1, series.shape[1] + 1), np.triu_indices(series.shape[1], 1)
    halves = np.array_split(series, 2)
    nilearn = ConnectivityMeasure(kind="partial correlation", standardize="zscore_sample").fit_transform(halves)
    row = [np.corrcoef(nilearn[0][above], nilearn[1][above])[0, 1]]
    for shrinkage in ("ledoit-wolf", "cv"):
        first, second = (
            network(ParcelSeries(labels, half, labels), len(labels), "partial", shrinkage) for half in halves
        )
        row += [np.corrcoef(first.matrix[above], second.matrix[above])[0, 1], (first.share + second.share) / 2]
    return row


def print_edges(sample, parcel_series_file):
    atlas = ggm.load_atlas("schaefer100", sample).labels
    rows = {"the sample, Schaefer 100": edge_repetition(parcel_series(sample, atlas, 100).values)}
    if parcel_series_file:
        subjects = np.load(parcel_series_file)["rest"].astype(float)
        rows[f"{len(subjects)} subjects, {subjects.shape[2]} parcels"] = np.mean(
            list(map(edge_repetition, subjects)), 0
        )
    columns = ["", "nilearn", "Ledoit-Wolf", "its share", "cross-validated", "its share"]
    print_table("Edges", columns, [[name, *(f"{value:.3f}" for value in row)] for name, row in rows.items()])


def print_regions(sample):
    """The split-half ARI of eight unsmoothed parts of a region, under the cutoff and under the ridge."""
    atlas, rows = steps.unscored_atlas(Path("desikan"), sample.brain), []
    for name in ("precuneus", "insula", "superiorfrontal"):
        region = steps.region_of(sample.brain, atlas, [name])
        wanted = [
            Settings(k=8, fwhm=0, region=region, method=method, ridge=ridge)
            for method in ("kmeans", "fuzzy")
            for ridge in (None, "auto")
        ]
        scores = list(RecordingPipeline(sample).validate(wanted).values())
        aris = [*(each.fit.split_half_ari for each in scores), scores[0].null.split_half_ari]
        rows.append([name, f"{region.nodes.sum():,}", *(f"{ari:.2f}" for ari in aris)])
    columns = ["", "nodes", "k-means: cutoff", "ridge", "fuzzy: cutoff", "ridge", "null"]
    print_table("Regions, partial, K = 8", columns, rows)


def draw(path, runs):
    """Each score against reproducibility: up and to the right is better."""
    plots = [(run, "homogeneity") for run in runs]
    with rc_context({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False}):
        page = Figure((7.1, 3), layout="constrained")
        for letter, (run, score), axes in zip(
            "abcdef", plots, page.subplots(1, len(plots), squeeze=False)[0], strict=False
        ):
            rows = runs[run]
            for distance, colour in COLOURS.items():
                for method, marker in MARKERS.items():
                    row = rows[f"{distance}, {method}"]
                    axes.plot(row.ari, getattr(row, score), marker, color=colour, ms=5, mec="white", mew=0.4)
            for name, marker in OTHERS.items():
                axes.plot(rows[name].ari, getattr(rows[name], score), marker, color="black", ms=6, mfc="none", mew=0.9)
            for name, marker in RIDGED.items():
                look = {"color": COLOURS["partial"], "ms": 10 if name == AUTO else 7, "mec": "black", "mew": 0.5}
                axes.plot(rows[name].ari, getattr(rows[name], score), marker, **look)
            axes.set(xlabel="Split-half ARI", ylabel="Held-out " + score)
            axes.set_title(f"{letter}   {run.capitalize()}", loc="left", weight="bold", size=9)
        keys = [
            *(axes.plot([], [], lw=5, color=colour, label=name)[0] for name, colour in COLOURS.items()),
            *(axes.plot([], [], marker, color="0.5", ms=5, label=name)[0] for name, marker in MARKERS.items()),
            axes.plot([], [], "*", color="0.5", mec="black", mew=0.5, ms=10, label="fuzzy, automatic ridge")[0],
            *(axes.plot([], [], marker, color="black", mfc="none", label=name)[0] for name, marker in OTHERS.items()),
            axes.plot([], [], "P", color="0.5", mec="black", mew=0.5, ms=7, label=WHOLE)[0],
        ]
        # Legends fill by column, and these are to read by row.
        by_column = [key for column in range(4) for key in keys[column::4]]
        page.legend(handles=by_column, loc="outside lower center", ncols=4, frameon=False, handlelength=1)
        page.savefig(path, dpi=200)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volume", nargs=3, action="append", default=[], metavar=("NAME", "RUN", "MASK"))
    parser.add_argument("--parcel-series", help="an .npz whose key rest is subjects × frames × parcels")
    parser.add_argument("--figure")
    parsed = parser.parse_args()
    warnings.simplefilter("ignore")
    runs = {"the sample": scores_of(sample := ggm.load_sample())}
    columns = ["", "ARI", "homogeneity", "DCBC", "pieces"]
    for name, run, mask in parsed.volume:
        runs[name] = scores_of(ggm.clean(ggm.load(run, mask=mask), detrend=True, high_pass=0.008))
        columns += [f"{name}: ARI", "homogeneity", "pieces"]
    rows = [
        [name, *(cell for run, own in runs.items() for cell in cells(own.get(name), run == "the sample"))]
        for name in runs["the sample"]
    ]
    print_table(f"K = {K}, {FWHM} mm", columns, rows)
    print_regions(sample)
    print_edges(sample, parsed.parcel_series)
    if parsed.figure:
        draw(parsed.figure, runs)


if __name__ == "__main__":
    main()
