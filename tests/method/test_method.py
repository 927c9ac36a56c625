import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import dense
import ggmviewer as ggm
from ggmviewer import memory, work
from ggmviewer.method import factor, kmeans

SHAPES = {"more nodes": (30, 150), "fewer nodes": (90, 40)}
DISTANCES = ["raw", "correlation", "resolution", "partial"]
VARIANTS = [
    {"distance": "raw"},
    {"distance": "correlation"},
    *({"distance": "resolution", **own} for own in ({"cutoff": 30}, {"ridge": 0.7})),
    *(
        {"distance": "partial", "form": form, **own}
        for form in ("symmetric", "asymmetric")
        for own in ({"cutoff": 30}, {"cutoff": 70}, {"ridge": 0.7})
    ),
]


def mixed(frames, nodes, seed=0, sources=6):
    random = np.random.default_rng(seed)
    signals = random.standard_normal((frames, sources))[:, random.integers(sources, size=nodes)]
    return (signals + random.standard_normal((frames, nodes))).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_dense_matrix_equals_one_ridge_regression_per_node(shape):
    a, ridge = dense.standardised(mixed(*shape)), 0.7
    count = a.shape[1]
    betas = np.zeros((count, count))
    for node in range(count):
        others = np.delete(a, node, axis=1)
        solved = np.linalg.solve(others.T @ others + ridge * np.eye(count - 1), others.T @ a[:, node])
        betas[:, node] = np.insert(solved, node, 0)
    residuals = np.linalg.norm(a @ betas - a, axis=0)
    symmetric = np.sign(betas) * np.sqrt(betas * betas.T)
    np.testing.assert_allclose(dense.matrix(a, "partial", ridge=ridge), symmetric, atol=1e-10)
    asymmetric = betas * residuals[:, None] / residuals
    np.testing.assert_allclose(dense.matrix(a, "partial", ridge=ridge, form="asymmetric"), asymmetric, atol=1e-10)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_dense_matrix_equals_one_truncated_regression_per_node(shape):
    a = dense.standardised(mixed(*shape))
    kept = np.linalg.svd(a)[0][:, : round(0.3 * min(shape))].T @ a
    solved = [np.linalg.lstsq(np.delete(kept, node, axis=1), kept[:, node])[0] for node in range(shape[1])]
    betas = np.column_stack([np.insert(own, node, 0) for node, own in enumerate(solved)])
    residuals = np.linalg.norm(a @ betas - a, axis=0)
    np.testing.assert_allclose(dense.matrix(a, "partial"), np.sign(betas) * np.sqrt(betas * betas.T), atol=1e-10)
    asymmetric = betas * residuals[:, None] / residuals
    np.testing.assert_allclose(dense.matrix(a, "partial", form="asymmetric"), asymmetric, atol=1e-10)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_columns_and_clusters_equal_the_dense_matrix(shape, variant):
    data = mixed(*shape)
    expected = dense.matrix(data, **variant)
    for node in (0, 17, shape[1] - 1):
        np.testing.assert_allclose(ggm.connectivity(data, node, **variant), expected[:, node], atol=2e-6, rtol=1e-4)
    dense.assert_fixed_point(ggm.cluster(data, 7, **variant), expected)


@pytest.mark.parametrize("distance", DISTANCES)
def test_passes_over_narrow_margins_still_end_on_a_fixed_point(distance):
    data = mixed(40, 5200, sources=40)
    dense.assert_fixed_point(ggm.cluster(data, 12, distance), dense.matrix(data, distance))


@pytest.mark.parametrize("cutoff", [5, 20, 30, 40, 100])
@pytest.mark.parametrize("form", ["symmetric", "asymmetric"])
def test_filtered_data_keeps_its_precision(cutoff, form, monkeypatch):
    monkeypatch.setattr(factor, "_SMALL_GRAM", 0)
    data = gaussian_filter1d(mixed(120, 1500, sources=200).astype(float), 3, axis=0, truncate=8).astype(np.float32)
    expected = dense.matrix(data, "partial", cutoff, form=form)[:, 5]
    found = ggm.connectivity(data, 5, "partial", cutoff, form=form)
    assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


def test_a_case_worked_by_hand():
    up, down = [1.0, 2, 3], [3.0, 2, 1]
    fit = ggm.cluster(np.array([up, down, np.multiply(up, 5), down, [4, 4, 4]]).T, 2, "raw")
    assert fit.labels[0] == fit.labels[2] != fit.labels[1] == fit.labels[3]
    assert fit.labels[4] == 0
    assert fit.objective == pytest.approx(0, abs=1e-5)


def test_objective_is_as_good_as_scikit_learns():
    data = mixed(50, 3000, sources=60)
    theirs = KMeans(30, random_state=0, n_init=1).fit(dense.standardised(data).T).inertia_
    assert ggm.cluster(data, 30, "raw").objective < 1.01 * theirs


problems = st.tuples(st.integers(6, 40), st.integers(8, 90), st.integers(0, 1000))


@given(problems, st.integers(1, 8), st.sampled_from(VARIANTS))
def test_every_label_is_used_at_a_fixed_point(problem, k, variant):
    data = mixed(*problem)
    before = data.copy()
    fit = ggm.cluster(data, k, seed=problem[2], **variant)
    assert set(fit.labels) == set(range(1, k + 1))
    dense.assert_fixed_point(fit, dense.matrix(data, **variant))
    np.testing.assert_array_equal(ggm.cluster(data, k, seed=problem[2], **variant).labels, fit.labels)
    np.testing.assert_array_equal(data, before)


@given(problems, st.sampled_from(DISTANCES))
def test_units_memory_layout_and_unusable_nodes_change_nothing(problem, distance):
    data = mixed(*problem)
    labels = ggm.cluster(data, 3, distance).labels
    broken = np.column_stack([np.full(len(data), 7.0), np.append(np.nan, data[1:, 0]), data[:, 0] * np.inf])
    changed = np.asfortranarray(np.hstack([broken, data * 2.0 ** (np.arange(data.shape[1]) % 9)]))
    np.testing.assert_array_equal(ggm.cluster(changed, 3, distance).labels, [0, 0, 0, *labels])


@given(problems, st.sampled_from(DISTANCES))
def test_restarts_never_make_it_worse(problem, distance):
    data = mixed(*problem)
    assert ggm.cluster(data, 4, distance, restarts=3).objective <= ggm.cluster(data, 4, distance).objective


def test_labels_do_not_depend_on_the_cores(monkeypatch):
    data, found = mixed(60, 9000, sources=50), []
    for cores in (1, 3):
        monkeypatch.setattr(work, "cores", lambda cores=cores: cores)
        found.append(ggm.cluster(data, 20).labels)
    np.testing.assert_array_equal(*found)


def test_resolution_and_partial_share_their_start():
    data = mixed(60, 4000, sources=200)
    resolution, other_seed = (ggm.cluster(data, 15, "resolution", seed=seed).labels for seed in (0, 1))
    partial = ggm.cluster(data, 15).labels
    assert adjusted_rand_score(resolution, other_seed) + 0.2 < adjusted_rand_score(resolution, partial) < 1


def test_a_fit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(kmeans, "MOST_PASSES", 1)
    fit = ggm.cluster(mixed(30, 900, sources=300), 10)
    assert not fit.converged
    assert "did not converge" in fit.notes[0]


def test_a_rank_beyond_the_data_is_lowered_and_said():
    random = np.random.default_rng(0)
    fit = ggm.cluster(random.standard_normal((50, 5)) @ random.standard_normal((5, 300)), 4, cutoff=50)
    assert fit.rank == 5
    assert "lowered to 5" in fit.notes[0]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (mixed(90, 20), {"k": 3, "cutoff": 100}, "undefined.*lower cutoff, or ridge"),
        (mixed(20, 90), {"k": 3, "cutoff": 100, "form": "asymmetric"}, "asymmetric.*lower cutoff, or ridge"),
        (np.tile(mixed(20, 3), 10), {"k": 5, "distance": "raw"}, "K is 5, but only 3"),
        (np.tile(mixed(20, 3), 10), {"k": 5}, "K is 5, but only 3"),
        (mixed(20, 9), {"k": 10}, "K is 10.*only 9"),
        (np.ones((20, 9)), {"k": 2}, "None of the 9 nodes"),
        (mixed(2, 9), {"k": 2}, "2 frames"),
        (np.ones(9), {}, "frames × nodes"),
        (mixed(20, 9), {"k": 0}, "k must be a whole number"),
        (mixed(20, 9), {"k": 2.5}, "k must be a whole number"),
        (mixed(20, 9), {"cutoff": float("nan")}, "cutoff must be"),
        (mixed(20, 9), {"ridge": -1}, "ridge must be"),
        (mixed(20, 9), {"distance": "cosine"}, "one of raw"),
    ],
)
def test_each_breakdown_has_its_message(data, options, words):
    with pytest.raises(ggm.InputError, match=words):
        ggm.cluster(data, **options)


def test_a_job_too_large_for_the_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10_000_000)
    with pytest.raises(ggm.InputError, match=r"needs \d+\.\d MB of memory, and 10\.0 MB is free"):
        ggm.cluster(mixed(20, 50_000))


def test_the_library_imports_neither_qt_nor_vtk():
    code = "import sys, ggmviewer; ggmviewer.cluster; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"PySide6", "vtkmodules", "pyvista"} & set(loaded)
