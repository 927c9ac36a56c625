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


def matrix(data, distance, cutoff=30, ridge=None, form="symmetric", as_given=False):
    a = data.astype(float) if as_given else standardised(data)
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


def objective(columns, labels):
    used = np.unique(labels[labels > 0])
    return sum(np.square((own := columns[:, labels == label]) - own.mean(axis=1)[:, None]).sum() for label in used)


def lattice(rows, across):
    """The adjacency of a grid, numbered row by row."""
    row, column = np.divmod(np.arange(rows * across), across)
    return np.abs(row[:, None] - row) + np.abs(column[:, None] - column) == 1


def ward(columns, touching):
    """The heights, rising, and the labels for each K, of a connected graph."""
    clusters, merges = [([node], 0.0) for node in range(len(touching))], []
    while len(clusters) > 1:
        members = np.array([np.isin(np.arange(len(touching)), own) for own, _ in clusters], float)
        sizes = members.sum(axis=1)
        centres = members @ columns.T / sizes[:, None]
        costs = np.square(centres[:, None] - centres).sum(axis=2) * np.outer(sizes, sizes) / (sizes[:, None] + sizes)
        costs[(members @ touching @ members.T == 0) | np.eye(len(sizes), dtype=bool)] = np.inf
        choice, following = costs.argmin(axis=1), []
        for index, other in enumerate(choice):
            if choice[other] != index:
                following.append(clusters[index])
            elif index < other:
                (own, own_height), (theirs, their_height) = clusters[index], clusters[other]
                merges.append((own + theirs, max(costs[index, other], own_height, their_height)))
                following.append(merges[-1])
        clusters = following
    merges.sort(key=lambda merge: merge[1])
    labels, cuts = np.arange(len(touching)), {}
    for done, (nodes, _) in enumerate(merges, 1):
        labels[nodes] = min(nodes)
        cuts[len(touching) - done] = 1 + np.unique(labels, return_inverse=True)[1]
    return np.array([height for _, height in merges]), cuts


def hops(touching):
    """The fewest edges between every two nodes."""
    steps = np.where(touching, 1, np.inf)
    np.fill_diagonal(steps, 0)
    for between in range(len(steps)):
        steps = np.minimum(steps, steps[:, [between]] + steps[between])
    return steps


def fuzzy(columns, touching, start, contiguity, penalties=0.0):
    """The memberships and the passes, node by node, on a graph whose edges are 3 mm long."""
    count, k = len(start), start.max()
    memberships, penalties = np.eye(k)[start - 1], np.broadcast_to(penalties, (count, k))
    colours = []
    for node in range(count):
        colours.append(min(set(range(count)) - {colours[other] for other in np.flatnonzero(touching[node, :node])}))
    centres = columns @ memberships / memberships.sum(axis=0)
    spread = np.square(centres[:, start - 1] - columns.mean(axis=1, keepdims=True)).sum(axis=0).mean()
    weight = contiguity / touching.sum(axis=1).mean()
    for passes in range(1, 101):
        centres, before = columns @ memberships / memberships.sum(axis=0), memberships.argmax(axis=1)
        for node in np.argsort(colours, kind="stable"):
            misfit = np.square(centres - columns[:, [node]]).sum(axis=0) / (2 * spread)
            exponents = (weight * memberships[touching[node]].sum(axis=0) - misfit) / 0.08 - penalties[node]
            shares = np.exp(exponents - exponents.max())
            memberships[node] = shares / shares.sum()
        if np.count_nonzero(memberships.argmax(axis=1) != before) <= count / 1000:
            return memberships, passes
    return memberships, passes
