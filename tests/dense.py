"""The method written out with whole nodes × nodes matrices, in float64. It shares no code with the product."""

import numpy as np


def standardised(data):
    centred = data - data.mean(axis=0, dtype=float)
    return centred / np.linalg.norm(centred, axis=0)


def resolution(a, cutoff, ridge):
    _, values, right = np.linalg.svd(a, full_matrices=False)
    if ridge is None:
        rank = min(max(1, round(cutoff / 100 * min(a.shape))), np.sum(values > 1e-4 * values[0]))
        return right[:rank].T @ right[:rank]
    return right.T @ np.diag(values**2 / (values**2 + ridge)) @ right


def matrix(data, distance, cutoff=30, ridge=None, form="symmetric"):
    a = standardised(data)
    if distance in ("raw", "correlation"):
        return a if distance == "raw" else a.T @ a
    r = resolution(a, cutoff, ridge)
    if distance == "resolution":
        return r
    rest = 1 - np.diag(r)
    z = zeta = rest**-0.5
    if form == "asymmetric":
        z = np.linalg.norm(a @ (r - np.eye(len(r))), axis=0) / rest
        zeta = 1 / (z * rest)
    return z[:, None] * (r - np.diag(np.diag(r))) * zeta


def squared_distances(columns, labels):
    """nodes × clusters: from each column to the mean of each cluster's columns."""
    centres = [columns[:, labels == label].mean(axis=1) for label in range(1, labels.max() + 1)]
    return np.column_stack([np.square(columns - centre[:, None]).sum(axis=0) for centre in centres])


def assert_fixed_point(fit, columns):
    distances = squared_distances(columns, fit.labels)
    own = distances[np.arange(len(distances)), fit.labels - 1]
    scale = np.square(columns).sum(axis=0).mean()
    assert fit.converged
    assert (own <= distances.min(axis=1) + 1e-5 * scale).all()
    assert abs(fit.objective - own.sum()) <= 1e-4 * own.sum() + 1e-5 * scale * len(own)
