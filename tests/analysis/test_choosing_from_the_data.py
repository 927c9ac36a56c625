"""The automatic ridge, whole parcels, shrinkage by cross-validation, and regions."""

import json
import shlex

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage, sparse
from sklearn.covariance import ShrunkCovariance, shrunk_covariance
from sklearn.model_selection import KFold

import cohort_makers
import dense
import ggmviewer as ggm
import runs
from ggmviewer.analysis.regions import nodes_named
from ggmviewer.errors import AnalysisWarning
from ggmviewer.method.connecting import connect
from ggmviewer.method.graph import Graph
from ggmviewer.workspace.output.command_line import commands
from ggmviewer.workspace.output.methods_text import methods
from ggmviewer.workspace.storage.archive import load_workspace


@pytest.fixture(scope="module")
def recording(dtseries):
    return ggm.load(dtseries)


@pytest.mark.parametrize("method", ["kmeans", "ward", "fuzzy"])
def test_the_automatic_ridge_is_usable_nodes_over_k(method):
    run = runs.noisy_run()
    run.data[:, :12] = 0
    automatic, given = (ggm.cluster(run, 8, ridge=ridge, method=method) for ridge in ("auto", 500 / 8))
    np.testing.assert_array_equal(automatic.labels, given.labels)
    assert "ridge 62.5" in repr(automatic)


def test_the_report_the_command_and_the_methods_give_the_ridge_and_the_region(cli, dtseries, recording, tmp_path):
    options = ["-k", 4, "--distance", "partial", "--method", "fuzzy", "--ridge", "auto", "--connected", "--no-figure"]
    cli("run", dtseries, "-o", tmp_path / "a", *options, "--region", "desikan", "left precuneus", "insula")
    atlas = ggm.load_atlas("desikan", recording)
    wanted = [1 + atlas.names.index(name) for name in ("L precuneus", "L insula", "R insula")]
    inside = np.isin(atlas.labels, wanted)
    labels = nib.load(tmp_path / "a" / "partial-fuzzy.dlabel.nii").get_fdata()[0]
    np.testing.assert_array_equal(labels > 0, inside)
    (panel,) = json.loads((tmp_path / "a" / "report.json").read_text())["panels"]
    assert (panel["settings"]["ridge"], panel["scores"]["pieces"]) == (inside.sum() / 4, 4)

    workspace = load_workspace(tmp_path / "a" / "workspace.ggm")
    assert not workspace.is_stale(workspace.panels.fits[0])
    text = methods(workspace, workspace.panels.fits)
    assert all(words in text for words in (f"λ = {inside.sum() / 4:g}.", "left precuneus and insula", "largest piece"))
    words = [word.strip("\"'") for word in shlex.split(commands(workspace.inputs, workspace.panels.fits), posix=False)]
    assert float(words[words.index("--ridge") + 1]) == inside.sum() / 4
    cli(*words[1:], "-o", tmp_path / "b", "--no-figure")
    np.testing.assert_array_equal(nib.load(tmp_path / "b" / "partial-fuzzy.dlabel.nii").get_fdata()[0], labels)


def test_names_match_whole_words_and_a_miss_gets_the_nearest(recording):
    atlas = ggm.load_atlas("desikan", recording)._panel.labelling

    def matched(*names):
        return {atlas.names[label - 1] for label in atlas.labels[nodes_named(recording.brain, atlas, names, "it")]}

    assert matched("Cuneus") == {"L cuneus", "R cuneus"}
    assert matched("ctx-rh-superior_frontal") == matched("R superiorfrontal") == {"R superiorfrontal"}
    assert len(matched("*cingulate")) == 8
    with pytest.raises(ggm.InputError, match=r"nearest names are: L precuneus, R precuneus"):
        matched("precunues")
    networks = ggm.load_atlas("yeo7", recording)._panel.labelling
    left = nodes_named(recording.brain, networks, ["left default"], "it")
    assert left.any()
    assert (recording.brain.positions[left, 0] < 3).all()


def test_a_cutoff_that_a_region_cannot_bear_names_the_remedy():
    with pytest.warns(AnalysisWarning, match="--ridge auto"):
        ggm.cluster(np.random.default_rng(0).standard_normal((100, 200)), 4)


def test_connecting_follows_the_nearest_adjacent_centre_and_counts_what_it_cannot_reach():
    chain = Graph(np.array([[node, node + 1] for node in range(8)]), 10)
    labels = np.array([0, 0, 0, 2, 1, 1, 2, 2, 2, 0])
    scores = np.tile([0.0, 1, 5], (10, 1))
    connected, unreached = connect(chain, labels, np.ones(3, int), lambda nodes: scores[nodes])
    assert (connected.tolist(), unreached) == ([0, 0, 0, 1, 1, 1, 2, 2, 2, 0], 1)
    assert connect(chain, labels, np.array([2, 1, 2]), lambda nodes: scores[nodes])[0].tolist() == labels.tolist()


def test_connected_parcels_are_one_piece_and_their_memberships_agree():
    data = np.random.default_rng(0).standard_normal((20, 900))
    options = {
        "distance": "raw",
        "method": "fuzzy",
        "contiguity": 0.3,
        "neighbours": sparse.csr_array(dense.lattice(30, 30)),
    }
    loose, whole = (ggm.cluster(data, 6, connected=connected, **options) for connected in (False, True))

    def pieces(labels):
        return [ndimage.label(labels.reshape(30, 30) == label)[1] for label in range(1, 7)]

    assert sum(pieces(loose.labels)) > 20
    assert pieces(whole.labels) == [1] * 6
    np.testing.assert_array_equal(whole.memberships.toarray().argmax(axis=1) + 1, whole.labels)
    np.testing.assert_allclose(whole.memberships.sum(axis=1), 1)
    stripes = 1 + np.arange(900) // 150 % 3
    assert pieces(ggm.cluster(data, prior=stripes, prior_mm=0.3, connected=True, **options).labels)[:3] == [2] * 3
    with pytest.raises(ggm.InputError, match="Only fuzzy"):
        ggm.cluster(data, 6, connected=True)


def test_cross_validation_equals_a_plain_loop_over_scikit_learn():
    random = np.random.default_rng(0)
    series = ndimage.gaussian_filter1d(random.standard_normal((203, 30)), 1, axis=0) @ random.normal(0.3, 1, (30, 30))
    series += random.standard_normal(series.shape)
    scaled = (series - series.mean(axis=0)) / series.std(axis=0)
    shares = np.logspace(-3, 0, 40)
    likelihoods = [
        np.mean([ShrunkCovariance(shrinkage=share).fit(scaled[a]).score(scaled[b]) for a, b in KFold(5).split(scaled)])
        for share in shares
    ]
    best = shares[np.argmax(likelihoods)]
    assert shares[0] < best < 1
    precision = np.linalg.inv(shrunk_covariance(np.corrcoef(series.T), best))
    expected = 2 * np.eye(30) - precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    with pytest.warns(AnalysisWarning, match=f"shrinkage {best:.2g}"):
        np.testing.assert_allclose(ggm.network(series, np.arange(1, 31), shrinkage="cv"), expected, atol=1e-9)
    np.testing.assert_allclose(ggm.network(series, np.arange(1, 31), shrinkage=best), expected, atol=1e-9)
    for wrong in ("oas", 1.5, -1):
        with pytest.raises(ggm.InputError, match="ledoit-wolf or cv or a number"):
            ggm.network(series, np.arange(1, 31), shrinkage=wrong)
    with pytest.raises(ggm.InputError, match="singular"):
        ggm.network(series[:20], np.arange(1, 31), shrinkage=0)


def test_a_cohort_takes_the_ridge_the_region_and_the_shrinkage(cli, tmp_path):
    cohort_makers.plant(tmp_path / "data", [[40], [40]])
    common = ["--distance", "partial", "--method", "fuzzy", "--no-figure", "--workers", 1, "-k", 3]
    cli("group", tmp_path / "data", "-o", tmp_path / "a", *common)
    whole = tmp_path / "a" / "group" / "partial-fuzzy.nii.gz"
    more = ["--ridge", "auto", "--region", whole, "Parcel 2", "--shrinkage", "cv", "--individuals"]
    printed = cli("group", tmp_path / "data", "-o", tmp_path / "b", *common, *more)
    inside = nib.load(whole).get_fdata() == 2
    for folder in ("group", "sub-01"):
        np.testing.assert_array_equal(nib.load(tmp_path / "b" / folder / whole.name).get_fdata() > 0, inside)
    (panel,) = json.loads((tmp_path / "b" / "group" / "report.json").read_text())["panels"]
    assert panel["settings"]["ridge"] == inside.sum() / 3
    assert f"shrinkage {panel['network']['share']:.2g}, by cross-validation" in printed.err
