"""The shortcuts for large and for filtered data give what the dense matrices give."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import dense
import ggmviewer as ggm
import runs
from ggmviewer.analysis.pipeline import prepare
from ggmviewer.method import factor
from ggmviewer.method.series import Series


@pytest.fixture
def gram_precisions(monkeypatch):
    used, decompose = [], factor.Factorisation._decompose
    monkeypatch.setattr(factor, "_SMALL_GRAM", 0)
    monkeypatch.setattr(
        factor.Factorisation, "_decompose", lambda self, precision: used.append(precision) or decompose(self, precision)
    )
    return used


def test_components_that_nearly_tie_at_the_cutoff_need_no_second_gram_matrix(gram_precisions):
    random = np.random.default_rng(0)
    data = dense.standardised(random.normal(size=(200, 1500)))
    for _ in range(30):
        left, values, right = np.linalg.svd(data, full_matrices=False)
        values[60] = values[59] * (1 - 2e-6)
        data = dense.standardised(left * values @ right)
    series = Series(data.astype(np.float32))
    right = np.linalg.svd(series.held().astype(float), full_matrices=False)[0][:, :60]
    rows = factor.Factorisation(series).basis(factor.Regulariser()).rows
    assert gram_precisions == [np.float32]
    assert np.linalg.norm(rows @ rows[5] - right @ right[5]) < 2e-4 * np.linalg.norm(right @ right[5])


def test_a_steep_spectrum_goes_straight_to_float64(gram_precisions):
    data = gaussian_filter1d(np.random.default_rng(0).normal(size=(200, 1500)), 5, axis=0, truncate=8)
    factor.Factorisation(Series(data.astype(np.float32))).spectrum(factor.Regulariser())
    assert gram_precisions == [np.float64]


@pytest.mark.parametrize("distance", ["raw", "correlation", "resolution", "partial"])
def test_band_passed_series_are_short_until_a_caller_changes_them(distance):
    recording = ggm.clean(runs.noisy_run(), high_pass=0.01, low_pass=0.08)
    for width in (recording.cleaning[0].degrees_of_freedom, recording.frames):
        assert prepare(recording, 0).model.series.width == width
        expected = dense.matrix(recording.data, distance, 10)[:, 5]
        np.testing.assert_allclose(ggm.connectivity(recording, 5, distance, 10), expected, atol=2e-5)
        recording.data[3, 5] += 1
