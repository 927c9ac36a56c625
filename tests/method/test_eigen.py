import numpy as np
import pytest

import dense
import ggmviewer as ggm
from ggmviewer import work
from ggmviewer.method import eigen, factor
from ggmviewer.method.series import Series

SIDE = 333
SPECTRA = {
    "falling": 1 / np.arange(1, SIDE + 1),
    "filtered": np.geomspace(1, 1e-18, SIDE),
    "many equal": np.repeat([5.0, 2, 1], SIDE // 3),
    "low rank": np.append([9.0, 4, 1], np.zeros(SIDE - 3)),
}


@pytest.fixture(autouse=True)
def in_steps_at_any_size(monkeypatch):
    monkeypatch.setattr(eigen, "_LARGEST_IN_ONE_STEP", 0)


def with_spectrum(values):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((len(values), len(values))))[0]
    return turn * values @ turn.T


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_gram_matrix_equals_one_product(precision):
    rows = np.random.default_rng(0).integers(-9, 9, (700, 300)).astype(precision)
    np.testing.assert_array_equal(eigen.gram_of(rows.__getitem__, work.blocks(700, 90), 300), rows.T @ rows)


@pytest.mark.parametrize("planted", SPECTRA.values(), ids=SPECTRA)
@pytest.mark.parametrize("turned", [True, False])
def test_planted_eigenvalues_are_found_with_orthogonal_vectors(planted, turned):
    matrix = with_spectrum(planted) if turned else np.diag(planted)
    values, leading = eigen.decompose(matrix.copy())
    np.testing.assert_allclose(values, planted, atol=1e-13)
    vectors = leading(SIDE)
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-11)
    usable = vectors[:, planted > 1e-8]
    np.testing.assert_allclose(usable.T @ usable, np.eye(usable.shape[1]), atol=1e-6)


def test_vectors_depend_neither_on_the_cores_nor_on_what_was_asked_before(monkeypatch):
    found = []
    for cores, counts in ((1, [SIDE]), (3, [5, 250, SIDE])):
        monkeypatch.setattr(work, "cores", lambda cores=cores: cores)
        leading = eigen.decompose(with_spectrum(SPECTRA["falling"]))[1]
        found.append([leading(count) for count in counts][-1])
    np.testing.assert_array_equal(*found)


def test_the_eigenvalues_can_be_cancelled_half_way():
    shares = [0]
    with (
        work.watching(lambda _, share: shares.append(share or 0), lambda: shares[-1] > 0.5),
        pytest.raises(work.Cancelled),
    ):
        eigen.decompose(with_spectrum(SPECTRA["falling"]))
    assert 0.5 < shares[-1] < 0.8


@pytest.mark.parametrize("shape", [(150, 400), (400, 150)])
@pytest.mark.parametrize("options", [{"cutoff": 30}, {"ridge": 0.7}, {"form": "asymmetric"}], ids=str)
def test_columns_equal_the_dense_matrix(shape, options):
    data = np.random.default_rng(0).standard_normal(shape).astype(np.float32)
    expected = dense.matrix(data, "partial", **options)[:, 5]
    np.testing.assert_allclose(ggm.connectivity(data, 5, **options), expected, atol=2e-6, rtol=1e-4)


@pytest.mark.parametrize("falling_to", [0.3, 3e-2, 1e-3])
@pytest.mark.parametrize("options", [{"cutoff": 5}, {"cutoff": 30}, {"cutoff": 90}, {"ridge": 0.01}], ids=str)
def test_float32_is_taken_only_where_the_columns_stay_right(monkeypatch, falling_to, options):
    monkeypatch.setattr(factor, "_SMALL_GRAM", 0)
    random = np.random.default_rng(0)
    mixing = with_spectrum(np.geomspace(1, falling_to, 200))
    data = (mixing @ random.standard_normal((200, 900))).astype(np.float32)
    expected = dense.matrix(data, "resolution", **options)[:, 5]
    found = ggm.connectivity(data, 5, "resolution", **options)
    assert np.linalg.norm(found - expected) < 5e-4 * np.linalg.norm(expected)
    precision = factor.Factorisation(Series(data)).spectrum(factor.Regulariser(**options)).precision
    assert precision is np.float32 or falling_to < 0.3
