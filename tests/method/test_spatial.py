"""Ward, fuzzy and the prior, against the dense references."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy import sparse
from scipy.ndimage import gaussian_filter, label
from sklearn.feature_extraction.image import grid_to_graph

import dense
import ggmviewer as ggm
from benchmarks import peers
from ggmviewer import InputError, memory, work
from ggmviewer.analysis.methods import DISTANCES
from ggmviewer.analysis.neighbours import neighbours_from, neighbours_of
from ggmviewer.analysis.prepared import Prepared
from ggmviewer.analysis.settings import Prior, Settings
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.mesh import edges_of
from ggmviewer.brain.recording import survey
from ggmviewer.method import fuzzy, spatial
from ggmviewer.method.graph import Graph, distinct_pairs
from ggmviewer.method.series import Series
from ggmviewer.method.soft_centres import SoftCentres

SHAPES = {"more nodes": (30, 10, 12), "fewer nodes": (110, 7, 9)}
VARIANTS = [
    {"distance": "raw"},
    {"distance": "correlation"},
    *({"distance": "resolution", **own} for own in ({"cutoff": 20}, {"ridge": 0.7})),
    *(
        {"distance": "partial", "form": form, **own}
        for form in ("symmetric", "asymmetric")
        for own in ({"cutoff": 20}, {"ridge": 0.7})
    ),
]


def sheet(frames, rows, across, seed=0, width=1.5):
    """frames × the nodes of a grid, smooth in space."""
    random = np.random.default_rng(seed)
    smooth = gaussian_filter(random.standard_normal((frames, rows, across)), (0, width, width))
    return (smooth / smooth.std() + 0.3 * random.standard_normal(smooth.shape)).reshape(frames, -1).astype(np.float32)


def prepared(data, touching):
    order = np.flatnonzero(survey(data)[0])
    return Prepared(Series(data, order), order, data.shape[1], lambda: neighbours_from(touching, order, data.shape[1]))


def guided_by(atlas, count=None, **options):
    count = count or int(atlas.max())
    labelling = Labelling(atlas, np.zeros((count, 3), np.uint8), tuple(map(str, range(count))))
    return Settings(k=count, method="fuzzy", prior=Prior("atlas", "", labelling), **options)


def quadrants(rows, across):
    row, column = np.divmod(np.arange(rows * across), across)
    return 1 + 2 * (row >= rows // 2) + (column >= across // 2)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_the_tree_equals_the_dense_one(shape, variant):
    data, touching = sheet(*shape), dense.lattice(*shape[1:])
    columns, ours = dense.matrix(data, **variant), prepared(data, touching)
    heights, cuts = dense.ward(columns, touching)
    np.testing.assert_allclose(ours.tree(Settings(**variant)).heights, heights, rtol=2e-4)
    for k in (1, 2, 5, 17, 40):
        fit = ours.fit(Settings(k=k, method="ward", **variant))
        np.testing.assert_array_equal(fit.labels, cuts[k])
        np.testing.assert_array_equal(ours.tree(Settings(**variant)).cut(k), cuts[k])
        assert fit.objective == pytest.approx(dense.objective(columns, fit.labels), rel=1e-4)
        assert fit.memberships is None


def assert_same_memberships(fit, expected, columns):
    memberships, passes = expected
    np.testing.assert_allclose(fit.memberships.toarray(), memberships, atol=3e-3)
    np.testing.assert_array_equal(fit.labels, 1 + memberships.argmax(axis=1))
    assert (fit.iterations, fit.converged) == (passes, True)
    assert fit.objective == pytest.approx(dense.objective(columns, fit.labels), rel=1e-4)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("contiguity", [0, 0.8])
def test_memberships_equal_the_dense_ones(shape, variant, contiguity):
    data, touching = sheet(*shape), dense.lattice(*shape[1:])
    columns, ours = dense.matrix(data, **variant), prepared(data, touching)
    start = ours.tree(Settings(**variant)).cut(4)
    fit = ours.fit(Settings(k=4, method="fuzzy", contiguity=contiguity, **variant))
    assert_same_memberships(fit, dense.fuzzy(columns, touching, start, contiguity), columns)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_memberships_under_a_prior_equal_the_dense_ones(shape, variant):
    data, touching, atlas = sheet(*shape), dense.lattice(*shape[1:]), quadrants(*shape[1:])
    atlas[:2] = 0
    millimetres = np.column_stack([3 * dense.hops(touching)[:, atlas == own].min(axis=1) for own in range(1, 5)])
    columns, start = dense.matrix(data, **variant), 1 + millimetres.argmin(axis=1)
    fit = prepared(data, touching).fit(guided_by(atlas, contiguity=0.3, prior_mm=4, **variant))
    assert_same_memberships(fit, dense.fuzzy(columns, touching, start, 0.3, millimetres**2 / (2 * 4**2)), columns)
    assert fit.memberships.nnz > len(start)


def test_a_tree_worked_by_hand():
    """Four series at 0°, 10°, 90° and 120° on a circle, in a row. A pair costs half its squared chord."""
    angles = np.radians([0, 10, 90, 120])
    plane = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
    data = plane.T @ np.stack([np.cos(angles), np.sin(angles)])
    tree = prepared(data, dense.lattice(1, 4)).tree(Settings("raw"))
    np.testing.assert_allclose(tree.heights[:2], 1 - np.cos(np.radians([10, 30])), rtol=1e-5)
    assert [tree.cut(k).tolist() for k in (4, 3, 2, 1)] == [[1, 2, 3, 4], [1, 1, 2, 3], [1, 1, 2, 2], [1, 1, 1, 1]]


@examples(max_examples=25)
@given(st.integers(0, 1000), st.integers(2, 40), st.sampled_from(VARIANTS), st.sampled_from([0, 1.5, 50]))
def test_cuts_are_contiguous_and_nested_and_no_parcel_is_lost(seed, k, variant, contiguity):
    ours = prepared(sheet(25, 6, 8, seed), dense.lattice(6, 8))
    finer, coarser = (ours.tree(Settings(**variant)).cut(each) for each in (k, k - 1))
    assert [label(finer.reshape(6, 8) == own)[1] for own in range(1, k + 1)] == [1] * k
    assert len(set(zip(finer, coarser, strict=True))) == k
    fit = ours.fit(Settings(k=k, method="fuzzy", contiguity=contiguity, **variant))
    assert set(fit.labels) == set(range(1, k + 1))
    np.testing.assert_allclose(fit.memberships.sum(axis=1), 1)
    np.testing.assert_array_equal(fit.labels, 1 + fit.memberships.toarray().argmax(axis=1))


@pytest.mark.parametrize("method", ["ward", "fuzzy"])
def test_one_parcel_and_a_parcel_for_each_node(method):
    ours = prepared(sheet(20, 5, 6), dense.lattice(5, 6))
    assert set(ours.fit(Settings("raw", 1, method=method)).labels) == {1}
    assert set(ours.fit(Settings("raw", 30, method=method)).labels) == set(range(1, 31))


def test_pieces_merge_last_and_it_is_said():
    data = np.hstack([sheet(30, 5, 6), sheet(30, 5, 6) + 0.01 * sheet(30, 5, 6, seed=1), sheet(30, 5, 6, seed=2)])
    ours = prepared(data, sparse.block_diag([dense.lattice(5, 6)] * 3))
    apart, joined = (ours.fit(Settings("raw", k, method="ward")) for k in (3, 2))
    np.testing.assert_array_equal(apart.labels, np.repeat([1, 2, 3], 30))
    np.testing.assert_array_equal(joined.labels, np.repeat([1, 1, 2], 30))
    assert not apart.notes
    assert "3 pieces that do not touch" in joined.notes[0]
    assert joined.objective == pytest.approx(dense.objective(dense.matrix(data, "raw"), joined.labels), rel=1e-5)


def test_an_island_without_a_place_joins_what_it_resembles():
    data = sheet(40, 6, 8)
    data = np.column_stack([data, data[:, 47] + 0.1 * data[:, 0]])
    fit = prepared(data, sparse.block_diag([dense.lattice(6, 8), [[0]]])).fit(Settings("raw", 6, method="ward"))
    assert fit.labels[48] == fit.labels[47]
    assert "1 node lies in islands" in fit.notes[0]


@pytest.mark.parametrize("distance", DISTANCES)
def test_a_prior_keeps_its_numbers_and_leaves_out_what_it_cannot_reach(distance):
    data = np.hstack([sheet(30, 8, 8), sheet(30, 5, 5, seed=1)])
    data[:, 9] = 0
    atlas = np.append(np.array([0, 6, 2, 5, 1])[quadrants(8, 8)], np.zeros(25, int))
    atlas[9] = 3
    ours = prepared(data, sparse.block_diag([dense.lattice(8, 8), dense.lattice(5, 5)]))
    fit = ours.fit(guided_by(atlas, 7, distance=distance, prior_mm=1e-3))
    atlas[9] = 0
    np.testing.assert_array_equal(fit.labels, atlas)
    np.testing.assert_array_equal(fit.memberships.toarray(), np.eye(8)[atlas][:, 1:])
    assert "no usable node in 3 of its 7 parcels" in fit.notes[0]
    assert "25 of the 88 usable nodes, which get label 0" in fit.notes[1]
    columns = dense.matrix(np.delete(data, 9, axis=1), distance)
    assert fit.objective == pytest.approx(dense.objective(columns, np.delete(atlas, 9)), rel=1e-4)


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_rows_taken_as_given_are_neither_centred_nor_rescaled(variant):
    touching, data = dense.lattice(9, 10), sheet(24, 9, 10) + 0.5
    given_rows = data / np.linalg.norm(data, axis=0) * np.random.default_rng(0).uniform(0.6, 1, 90)
    order, columns = np.arange(90), dense.matrix(given_rows, **variant, as_given=True)
    ours = Prepared(Series.as_given(given_rows.T), order, 90, lambda: neighbours_from(touching, order, 90))
    np.testing.assert_allclose(ours.column(7, Settings(**variant)), columns[:, 7], atol=2e-6, rtol=1e-4)
    dense.assert_fixed_point(ours.fit(Settings(k=5, **variant)), columns)
    cut = ours.fit(Settings(k=5, method="ward", **variant))
    np.testing.assert_array_equal(cut.labels, dense.ward(columns, touching)[1][5])
    fit = ours.fit(Settings(k=5, method="fuzzy", contiguity=0.8, **variant))
    assert_same_memberships(fit, dense.fuzzy(columns, touching, cut.labels, 0.8), columns)
    assert fit.rank == (5 if "cutoff" in variant else 24)


@pytest.fixture(scope="module")
def large():
    return sheet(40, 90, 100, width=3), grid_to_graph(90, 100)


def test_results_depend_neither_on_the_cores_nor_on_what_ran_before(large, monkeypatch):
    wanted, found = Settings(k=30, method="fuzzy"), []
    for cores in (1, 3):
        monkeypatch.setattr(work, "cores", lambda cores=cores: cores)
        ours = prepared(*large)
        if cores == 3:
            ours.fit(replace(wanted, k=9))
        found.append((ours.tree(wanted).heights, ours.fit(wanted).memberships.toarray()))
    for first, second in zip(*found, strict=True):
        np.testing.assert_array_equal(first, second)


def test_many_parcels_take_no_dense_array(large):
    ours, wanted = prepared(*large), Settings("raw", 1000, method="fuzzy")
    atlas = ours.tree(wanted).cut(1000)
    for settings in (wanted, guided_by(atlas, distance="raw")):
        tracemalloc.start()
        fit = ours.fit(settings)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 4 * 9000 * 1000 * 0.75
        assert fit.memberships.shape == (9000, 1000)


@pytest.mark.parametrize("stage", ["Building the tree", "Finding the memberships", "Measuring distances"])
def test_each_stage_reports_its_progress_and_can_be_cancelled(stage):
    ours, shares = prepared(sheet(20, 20, 20), dense.lattice(20, 20)), []
    settings = guided_by(quadrants(20, 20)) if "distances" in stage else Settings(k=9, method="fuzzy")

    def report(name, share):
        if name.startswith(stage) and share is not None:
            shares.append(share)

    with work.watching(report, lambda: bool(shares)), pytest.raises(work.Cancelled):
        ours.fit(settings)
    assert 0 <= shares[0] <= 1
    fresh = prepared(sheet(20, 20, 20), dense.lattice(20, 20))
    np.testing.assert_array_equal(ours.fit(settings).labels, fresh.fit(settings).labels)


@pytest.mark.parametrize("method", ["ward", "fuzzy"])
def test_the_memory_is_checked_first(method, monkeypatch):
    ours = prepared(sheet(20, 200, 200), grid_to_graph(200, 200))
    monkeypatch.setattr(memory, "available", lambda: 30_000_000)
    with pytest.raises(InputError, match=r"needs \d+\.\d MB of memory, and 30\.0 MB is free"):
        ours.fit(Settings("raw", 5, method=method))
    assert not ours.model.series.is_held


def test_memberships_that_do_not_settle_say_so(monkeypatch):
    monkeypatch.setattr(fuzzy, "MOST_PASSES", 1)
    fit = prepared(sheet(20, 20, 20), dense.lattice(20, 20)).fit(Settings("raw", 9, method="fuzzy", contiguity=0))
    assert not fit.converged
    assert "did not settle" in fit.notes[0]


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (sheet(20, 5, 6), Settings(k=31, method="ward"), "K is 31.*only 30"),
        (np.tile(sheet(20, 1, 3), 10), Settings(k=5, method="fuzzy"), "K is 5, but only 3"),
        (sheet(90, 5, 6), Settings(k=3, method="ward", cutoff=100), "undefined.*lower cutoff, or ridge"),
        (sheet(20, 5, 6), guided_by(np.zeros(30, int), 2), "labels none of the usable nodes"),
        (sheet(20, 5, 6), guided_by(np.ones(29, int)), "29 labels, but there are 30 nodes"),
    ],
)
def test_each_refusal_has_its_message(data, settings, words):
    with pytest.raises(InputError, match=words):
        prepared(data, dense.lattice(5, 6)).fit(settings)


def test_the_default_contiguity_gives_as_much_border_on_a_subdivided_mesh():
    """Each triangle of the sample's left hemisphere becomes four. The new vertices get the mean of two series."""
    sample = ggm.smooth(ggm.load_sample(), 5)
    cortex = sample.brain.cortices["CORTEX_LEFT"]
    used, faces = np.unique(cortex.faces[sample.usable[cortex.faces].all(axis=1)], return_inverse=True)
    points, data, count = cortex.shapes["midthickness"][used], sample.data[::4, used], len(used)
    edges, sides = edges_of(faces.reshape(-1, 3))
    halves = np.column_stack([edges.ravel(), count + np.arange(len(edges)).repeat(2)])
    inner = count + np.column_stack([sides.ravel(), np.roll(sides, 1, axis=1).ravel()])

    def fitter(data, points, edges):
        graph = Graph(distinct_pairs(*edges.T, len(points)), len(points), points)
        own = Prepared(Series(data), np.arange(len(points)), len(points), lambda: graph)
        return lambda contiguity: own.fit(Settings("raw", 50, method="fuzzy", contiguity=contiguity)).labels[:count]

    coarse = fitter(data, points, edges)
    fine = fitter(
        np.hstack([data, data[:, edges].mean(axis=2)]),
        np.vstack([points, points[edges].mean(axis=1)]),
        np.vstack([halves, inner]),
    )

    def border(labels):
        return np.count_nonzero(labels[edges[:, 0]] != labels[edges[:, 1]])

    usual = border(coarse(1.5))
    assert border(fine(1.5)) == pytest.approx(usual, rel=0.1)
    assert border(coarse(0.5)) > 1.3 * usual


def test_on_the_sample_the_tree_is_as_tight_as_scikit_learns():
    sample = ggm.smooth(ggm.load_sample(), 5)
    points = peers.unit_rows(sample.data[:, sample.order])
    theirs = peers.objective(points, peers.ward(points, neighbours_of(sample.brain, sample.order), 100))
    assert ggm.cluster(sample, 100, "raw", method="ward").objective == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_skipping_the_inside_of_parcels_changes_no_membership(variant, guided, monkeypatch):
    data, touching, scored, scores = sheet(40, 40, 50, width=4), dense.lattice(40, 50), [], SoftCentres.scores
    settings = guided_by(quadrants(40, 50), **variant) if guided else Settings(k=9, method="fuzzy", **variant)
    monkeypatch.setattr(SoftCentres, "scores", lambda self, rows: scored.append(len(rows)) or scores(self, rows))
    quick = prepared(data, touching).fit(settings)
    assert quick.iterations == 1 or sum(scored) < quick.iterations * 2000
    monkeypatch.setattr(fuzzy, "_DECISIVE_LEAD", np.inf)
    full = prepared(data, touching).fit(settings)
    assert quick.iterations == full.iterations
    np.testing.assert_allclose(quick.memberships.toarray(), full.memberships.toarray(), atol=1e-4)


def test_a_large_partial_fit_starts_from_a_rough_tree_and_ends_as_tight(monkeypatch):
    data, touching = sheet(30, 30, 40), dense.lattice(30, 40)
    settings, columns = Settings(k=12, method="fuzzy", ridge=100), dense.matrix(data, "partial", ridge=100)
    usual = prepared(data, touching).fit(settings)
    monkeypatch.setattr(spatial, "_SLOW_TREE", 0)
    ours = prepared(data, touching)
    fit = ours.fit(settings)
    assert dense.objective(columns, ours.start(settings)) == pytest.approx(fit.objective, rel=0.1)
    assert ours.start(replace(settings, method="ward")) is None
    assert fit.objective == pytest.approx(dense.objective(columns, fit.labels), rel=1e-4)
    assert fit.objective == pytest.approx(usual.objective, rel=0.02)
