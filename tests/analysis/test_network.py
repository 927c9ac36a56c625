import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from sklearn.covariance import EmpiricalCovariance

import ggmviewer as ggm


@pytest.mark.parametrize(("frames", "k"), [(200, 12), (40, 90)])
def test_both_kinds_equal_nilearns(frames, k):
    random = np.random.default_rng(0)
    data = random.standard_normal((frames, 5)) @ random.standard_normal((5, 600)) + random.normal(9, 3, (frames, 600))
    labels = 1 + np.arange(600) % k
    means = np.column_stack([data[:, labels == label].mean(axis=1) for label in range(1, k + 1)])
    scaled = (means - means.mean(axis=0)) / means.std(axis=0)
    partial = ConnectivityMeasure(kind="partial correlation").fit_transform([scaled])[0]
    plain = ConnectivityMeasure(EmpiricalCovariance(), kind="correlation").fit_transform([scaled])[0]
    np.testing.assert_allclose(ggm.network(data, labels), partial, atol=1e-9)
    np.testing.assert_allclose(ggm.network(data, labels, "correlation"), plain, atol=1e-9)


def test_a_parcel_without_data_has_nan_and_disturbs_no_other():
    data = np.random.default_rng(0).standard_normal((50, 4))
    data[:, 1] = 7
    matrix, rest = ggm.network(data, [1, 2, 3, 4]), [0, 2, 3]
    assert np.isnan(matrix[1]).all()
    np.testing.assert_allclose(matrix[np.ix_(rest, rest)], ggm.network(data[:, rest], [1, 2, 3]))
