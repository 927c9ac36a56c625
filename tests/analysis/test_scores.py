from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from sklearn import metrics

import ggmviewer as ggm
import makers
from ggmviewer.analysis.matching import agreement, disagreement
from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.scores import score
from ggmviewer.analysis.settings import Settings
from ggmviewer.analysis.validation import dcbc, random_parcels
from ggmviewer.brain.geodesic import Geodesics
from ggmviewer.workspace import palettes
from ggmviewer.workspace.colouring import colour
from ggmviewer.workspace.storage.archive import load_workspace


@pytest.fixture
def globe(tmp_path):
    points, faces = makers.ball(400, radius=40)
    surface = makers.surf_gii(tmp_path / "lh.surf.gii", points, faces)
    return ggm.load(makers.func_gii(tmp_path / "lh.gii", makers.planted(points, 60)), surface), points, faces


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 9))
def test_agreement_equals_scikit_learn_and_a_dense_assignment(seed, ours, theirs):
    random = np.random.default_rng(seed)
    a = random.integers(0, ours + 1, 200)
    b = np.where(random.random(200) < 0.6, a % theirs + 1, random.integers(0, theirs + 1, 200))
    found, both = agreement(a, b), (a > 0) & (b > 0)
    table = metrics.cluster.contingency_matrix(a[both], b[both])
    matched = table[linear_sum_assignment(table, maximize=True)].sum()
    assert found.matched == pytest.approx(matched / both.sum())
    assert found.ari == pytest.approx(metrics.adjusted_rand_score(a[both], b[both]))
    assert found.nmi == pytest.approx(metrics.normalized_mutual_info_score(a[both], b[both]), abs=1e-9)
    assert np.bincount(disagreement(a, b), minlength=3).tolist() == [(~both).sum(), matched, both.sum() - matched]


def test_dice_by_hand():
    assert agreement(np.array([1, 1, 1, 2, 2]), np.array([2, 2, 1, 1, 1])).dice == pytest.approx((4 / 5 + 4 / 5) / 2)


def test_homogeneity_and_pieces_on_a_mesh_equal_plain_loops(globe):
    recording, _, faces = globe
    labels = np.random.default_rng(0).integers(1, 6, 400)
    correlations, found = np.corrcoef(recording.data.T), score(recording, labels, 5).summary()
    members = [np.flatnonzero(labels == label) for label in range(1, 6)]
    means = [np.mean([correlations[pair] for pair in combinations(own, 2)]) for own in members]
    assert found["homogeneity"] == pytest.approx(np.average(means, weights=list(map(len, members))), abs=1e-6)
    piece = np.arange(400)
    for a, b in (pair for face in faces for pair in combinations(face, 2)):
        if labels[a] == labels[b]:
            piece[piece == piece[b]] = piece[a]
    assert found["pieces"] == len(set(piece))


def test_pieces_in_a_volume_equal_scipys(tmp_path):
    recording, mask = ggm.load(makers.bids_volume(tmp_path)), makers.head()[1]
    volume = np.random.default_rng(0).integers(1, 5, mask.shape) * mask
    expected = [ndimage.label(volume == label)[1] for label in range(1, 5)]
    assert score(recording, volume.T[mask.T], 4).pieces.tolist() == expected


def test_dcbc_equals_a_plain_loop(globe):
    recording, points, faces = globe
    distances = Geodesics(points, faces).within(np.arange(400), 35).distances
    arcs = 40 * np.arccos(np.clip(points @ points.T / 1600, -1, 1))
    np.testing.assert_allclose(distances[distances < 35], arcs[distances < 35], rtol=0.1, atol=1e-3)
    labels, correlations = ggm.cluster(recording, 6, "raw").labels, np.corrcoef(recording.data.T)
    differences, weights = [], []
    for low in range(35):
        pairs, same = (distances > low) & (distances <= low + 1), labels[:, None] == labels
        within, between = correlations[pairs & same], correlations[pairs & ~same]
        if len(within) and len(between):
            differences.append(within.mean() - between.mean())
            weights.append(len(within) * len(between) / (len(within) + len(between)))
    assert dcbc([recording], [[labels]])[0][0] == pytest.approx(np.average(differences, weights=weights), abs=1e-5)


def test_validation_fits_each_half_alone_and_beats_its_null(globe):
    recording, settings = globe[0], Settings("raw", 8)
    found = RecordingPipeline(recording).validate([settings])[settings]
    halves = [replace(recording, data=half) for half in np.split(recording.data, 2)]
    first, second = (ggm.cluster(ggm.smooth(half, 5), 8, "raw").labels for half in halves)
    assert found.fit.split_half_ari == pytest.approx(metrics.adjusted_rand_score(first, second))
    crossed = [score(halves[1], first, 8), score(halves[0], second, 8)]
    assert found.fit.homogeneity == pytest.approx(np.mean([each.summary()["homogeneity"] for each in crossed]))
    assert found.fit.dcbc > found.null.dcbc + 0.1
    assert (
        score(
            recording, random_parcels(recording.brain, recording.order, 8, np.random.default_rng(0)), 8
        ).pieces.tolist()
        == [1] * 8
    )


def test_matching_parcels_share_a_colour(results):
    panels = load_workspace(results / "workspace.ggm").panels
    a, b = panels.live(Role("resolution")), panels.live(Role("partial"))
    shown = [panel.labelling.colours[panel.labels - 1] for panel in (a, b)]
    assert (shown[0] == shown[1]).all(axis=1).mean() == pytest.approx(agreement(a.labels, b.labels).matched, abs=0.01)


@pytest.mark.parametrize("palette", palettes.PALETTES)
def test_neighbours_differ_clearly(dtseries, palette):
    recording = ggm.load(dtseries)
    labels = random_parcels(recording.brain, recording.order, 100, np.random.default_rng(0))
    (colours,) = colour([labels], [None], recording.brain.edges, palette, polish=True)
    ends = labels[recording.brain.edges] - 1
    ends = ends[ends[:, 0] != ends[:, 1]]
    assert len(np.unique(colours, axis=0)) == 100
    for vision in [None, *palettes.DICHROMATS] if palette == "colour_blind" else [None]:
        seen = palettes.lab(colours, vision)
        assert np.linalg.norm(seen[ends[:, 0]] - seen[ends[:, 1]], axis=1).min() > 15
