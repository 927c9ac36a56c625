"""python -m benchmarks.parcels [--volume RUN MASK] [--figure FILE]: the table of docs/results.md, and its figure.

Each half of a run is smoothed and fitted alone, and judged on the other half, as by `run --validate`.
"""

import argparse
import warnings
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import ggmviewer as ggm
from benchmarks import peers
from benchmarks.measuring import print_table
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.neighbours import neighbours_of
from ggmviewer.analysis.validation import halves_of, judge, random_parcels

K, FWHM = 100, 5
NULL, ATLAS, GUIDED = "random compact parcels", "Schaefer 100", "raw, Schaefer 100 as the prior"
METHODS = {"kmeans": "k-means", "ward": "Ward", "fuzzy": "fuzzy"}
COLOURS = {"raw": "#0072B2", "correlation": "#E69F00", "resolution": "#009E73", "partial": "#D55E00"}
MARKERS = {"k-means": "o", "Ward": "s", "fuzzy": "D"}
OTHERS = {NULL: "x", "scikit-learn's Ward": "+", "nilearn's Ward": "^", "nilearn's ReNA": "v"}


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
    return [f"{row.ari:.3f}", f"{row.homogeneity:.3f}", *dcbc, f"{row.pieces:,.0f}"]


def draw(path, runs):
    """Each score against reproducibility: up and to the right is better."""
    plots = [("the sample", "homogeneity"), ("the sample", "dcbc"), ("the volume", "homogeneity")][: len(runs) + 1]
    with rc_context({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False}):
        page = Figure((7.1, 3), layout="constrained")
        for letter, (run, score), axes in zip("abc", plots, page.subplots(1, len(plots)), strict=False):
            rows = runs[run]
            for distance, colour in COLOURS.items():
                for method, marker in MARKERS.items():
                    row = rows[f"{distance}, {method}"]
                    axes.plot(row.ari, getattr(row, score), marker, color=colour, ms=5, mec="white", mew=0.4)
            for name, marker in OTHERS.items():
                axes.plot(rows[name].ari, getattr(rows[name], score), marker, color="black", ms=6, mfc="none", mew=0.9)
            axes.set(xlabel="Split-half ARI", ylabel="Held-out " + score.replace("dcbc", "DCBC"))
            axes.set_title(f"{letter}   {run.capitalize()}", loc="left", weight="bold", size=9)
        keys = [
            *(axes.plot([], [], lw=5, color=colour, label=name)[0] for name, colour in COLOURS.items()),
            *(axes.plot([], [], marker, color="0.5", ms=5, label=name)[0] for name, marker in MARKERS.items()),
            axes.plot([], [], " ", label=" ")[0],
            *(axes.plot([], [], marker, color="black", mfc="none", label=name)[0] for name, marker in OTHERS.items()),
        ]
        # Legends fill by column, and these are to read by row.
        by_column = [key for column in range(4) for key in keys[column::4]]
        page.legend(handles=by_column, loc="outside lower center", ncols=4, frameon=False, handlelength=1)
        page.savefig(path, dpi=200)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volume", nargs=2, metavar=("RUN", "MASK"))
    parser.add_argument("--figure")
    parsed = parser.parse_args()
    warnings.simplefilter("ignore")
    runs = {"the sample": scores_of(ggm.load_sample())}
    columns = ["", "ARI", "homogeneity", "DCBC", "pieces"]
    if parsed.volume:
        runs["the volume"] = scores_of(ggm.load(parsed.volume[0], mask=parsed.volume[1]))
        columns += ["volume: ARI", "homogeneity", "pieces"]
    rows = [
        [name, *(cell for run, own in runs.items() for cell in cells(own.get(name), run == "the sample"))]
        for name in runs["the sample"]
    ]
    print_table(f"K = {K}, {FWHM} mm", columns, rows)
    if parsed.figure:
        draw(parsed.figure, runs)


if __name__ == "__main__":
    main()
