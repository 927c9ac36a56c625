"""Greedy k-means++ starts."""

import numpy as np

from ggmviewer import work
from ggmviewer.errors import InputError
from ggmviewer.method.spaces import Space

_SAMPLE = 6000
_SAMPLE_PER_CLUSTER = 12
_MOST_PER_ROUND = 8
# More trials give a tighter result, and cost little in few dimensions.
_TRIALS_PER_SEED, _TRIALS_IN_FEW_DIMENSIONS, _FEW_DIMENSIONS = 6, 16, 128
_SKETCH_DIMENSIONS = 16


def first_labels(space: Space, k: int, random: np.random.Generator, exact: Space | None = None) -> np.ndarray:
    """Label each node by the nearest of k seeds. Where `space` is only rough, `exact` tells nodes apart."""
    count = len(space.points)
    size = min(count, max(_SAMPLE, _SAMPLE_PER_CLUSTER * k))
    sample = np.sort(random.choice(count, size, replace=False))
    with work.one_blas_thread, work.same_threads():
        seeds = sample[_choose_seeds(space, sample, k, random, same=1e-5)]
        if len(seeds) < k:
            # The sample ran out of nodes that float32 tells apart. Look at all nodes, more closely.
            space = _sketch(exact or space, random)
            seeds = _choose_seeds(space, np.arange(count), k, random, same=1e-12)
        if len(seeds) < k:
            raise InputError(
                f"K is {k:,}, but only {len(seeds):,} of the {count:,} usable nodes are distinct under this "
                f"distance. Choose a K of {len(seeds):,} or less."
            )
        return _label_by_seeds(space, seeds)


def _choose_seeds(space: Space, sample: np.ndarray, k: int, random: np.random.Generator, same: float) -> np.ndarray:
    """The seeds' positions in `sample`: fewer than k if the rest lie within `same` (squared, relative) of one.

    A round draws the trials for several seeds at once, since one wide product costs little more than a
    narrow one.
    """
    points = space.points[sample]
    probes = space.metric(points).astype(points.dtype, copy=False)
    squares = np.vecdot(points, probes)
    floor = same * np.maximum(squares, squares.mean())

    def distances(trials: np.ndarray) -> np.ndarray:
        chosen = -2 * probes[trials]
        pieces = work.blocks(len(points), _SAMPLE // 2)
        squared = np.hstack(list(work.in_parallel(lambda block: chosen @ points[block].T, pieces, report=False)))
        squared += squares
        squared += squares[trials, None]
        squared[squared < floor] = 0
        squared[np.arange(len(trials)), trials] = 0
        return squared

    per_seed = _TRIALS_IN_FEW_DIMENSIONS if points.shape[1] <= _FEW_DIMENSIONS else _TRIALS_PER_SEED
    seeds = [int(random.integers(len(points)))]
    nearest = distances(np.array(seeds))[0]
    while len(seeds) < k and nearest.any():
        wanted = min(k - len(seeds), _MOST_PER_ROUND, 1 + len(seeds) // 4)
        odds = nearest / nearest.sum(dtype=float).item()
        trials = random.choice(len(points), wanted * per_seed, p=odds.astype(float) / odds.sum(dtype=float))
        options = distances(trials)
        for _ in range(wanted):
            np.minimum(options, nearest, out=options)
            costs = np.where(nearest[trials] > 0, options.sum(axis=1), np.inf)
            best = int(costs.argmin())
            if np.isinf(costs[best]):
                break
            seeds.append(int(trials[best]))
            nearest = options[best].copy()
    return np.array(seeds)


def _sketch(space: Space, random: np.random.Generator) -> Space:
    """A random projection in float64: small, and distinct nodes stay distinct."""
    directions = random.standard_normal((space.points.shape[1], _SKETCH_DIMENSIONS))
    pieces = work.blocks(len(space.points), 2048)
    points = np.vstack(list(work.in_parallel(lambda block: space.points[block] @ directions, pieces)))
    lengths = np.linalg.norm(points, axis=1)
    return Space(points, lengths, float(lengths @ lengths))


def _label_by_seeds(space: Space, seeds: np.ndarray) -> np.ndarray:
    probes = space.metric(space.points[seeds]).astype(space.points.dtype, copy=False)
    half_squares = np.vecdot(space.points[seeds], probes) / 2

    def nearest(block: slice) -> np.ndarray:
        scores = space.points[block] @ probes.T
        scores -= half_squares
        return scores.argmax(axis=1)

    pieces = work.blocks(len(space.points), 2048)
    labels = np.concatenate(list(work.in_parallel(nearest, pieces, report=False)))
    labels[seeds] = np.arange(len(seeds))
    return labels
