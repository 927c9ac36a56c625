"""What people use today, each from the plain frames × nodes array to labels."""

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA


def unit_rows(data, dtype=np.float32):
    rows = np.array(data.T, dtype, order="C")
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.sqrt(np.vecdot(rows, rows))[:, None]
    return rows


def kmeans(data, k):
    return KMeans(k, random_state=0).fit(unit_rows(data))


def pca_kmeans(data, k, rank):
    return KMeans(k, random_state=0).fit(PCA(rank, whiten=True, random_state=0).fit_transform(unit_rows(data)))


def embedding(data, distance, rank):
    """Points whose distances are those between the columns of the distance's matrix."""
    rows = unit_rows(data, np.float64)
    squares, left = np.linalg.eigh(rows.T @ rows)
    values = np.sqrt(np.maximum(squares, 0))
    directions = left * values if distance == "correlation" else left[:, -rank:] / values[-rank:]
    return (rows @ directions).astype(np.float32)


def papers_loop(data, k, rank, start):
    """Lloyd's iteration on P as the paper factors it, with its errors mended: float64, and nodes × K centres.

    It begins from the labels `start`, so that it has the same way to go as ours, and its seeding is free.
    """
    a = unit_rows(data, np.float64).T
    left, values, right = np.linalg.svd(a, full_matrices=False)
    inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
    diagonal = np.vecdot(right[:rank].T, right[:rank].T)[:, None]
    z = (1 - diagonal) ** -0.5
    labels, nodes = start, np.arange(len(start))
    for _ in range(300):
        shares = 1 / np.bincount(labels, minlength=k)[labels]
        means = z * sparse.csr_array((shares, (nodes, labels)), (len(nodes), k)).toarray()
        centres = z * (inverse @ (a @ means) - diagonal * means)
        products = z * (a.T @ (inverse.T @ (z * centres)) - diagonal * z * centres)
        labels, before = (products - np.square(centres).sum(axis=0) / 2).argmax(axis=1), labels
        if np.array_equal(labels, before):
            break
    return labels
