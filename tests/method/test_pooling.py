import numpy as np
import pytest

from ggmviewer.method.pooling import merge, split


def parts(nodes, *rows, decay=1.0):
    random = np.random.default_rng(0)
    basis = random.standard_normal((nodes, sum(rows))) * decay ** np.arange(sum(rows))
    mixed = basis @ np.linalg.qr(random.standard_normal((sum(rows), sum(rows))))[0]
    return np.hsplit(mixed.astype(np.float32), np.cumsum(rows)[:-1])


def best(stack, components):
    vectors, values, _ = np.linalg.svd(stack.astype(float), full_matrices=False)
    return (vectors * values)[:, :components]


@pytest.mark.parametrize(("nodes", "components"), [(300, 12), (300, 50), (20, 12), (20, 30)])
def test_a_merge_is_the_best_approximation_of_its_rank(nodes, components):
    given = parts(nodes, 25, 15, decay=0.9)
    merged, expected = merge(given, components), best(np.hstack(given), components)
    assert merged.shape == expected.shape
    assert merged.dtype == np.float32
    np.testing.assert_allclose(merged @ merged.T, expected @ expected.T, atol=1e-4)


def test_the_faint_components_of_filtered_data_survive():
    given = parts(400, 30, 30, decay=0.8)
    found = np.linalg.svd(merge(given, 42).astype(float), compute_uv=False)
    expected = np.linalg.svd(np.hstack(given).astype(float), compute_uv=False)[:42]
    assert expected[-1] < 2e-4 * expected[0]
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_the_first_branch_holds_a_power_of_two():
    assert [split(count) for count in (2, 3, 4, 5, 8, 9, 40)] == [1, 2, 2, 4, 4, 8, 32]
