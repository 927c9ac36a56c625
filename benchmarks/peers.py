"""What people use today, each from the plain frames × nodes array to labels."""

import nibabel as nib
import numpy as np
from nilearn.regions import Parcellations
from nilearn.surface import InMemoryMesh, SurfaceImage
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import AgglomerativeClustering, KMeans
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


def ward(points, graph, k):
    """Pieces that do not touch get one edge between them. scikit-learn would search all their pairs for it."""
    touching = graph.matrix(np.ones(len(graph.edges)))
    firsts = np.unique(connected_components(touching)[1], return_index=True)[1]
    touching += sparse.csr_array((np.ones(len(firsts) - 1), (firsts[:-1], firsts[1:])), touching.shape)
    return AgglomerativeClustering(k, connectivity=sparse.csr_matrix(touching)).fit_predict(points)


def objective(points, labels):
    parcels = (points[labels == label].astype(float) for label in np.unique(labels))
    return sum(np.square(own - own.mean(axis=0)).sum() for own in parcels)


def nilearns_parcels(recording, method, k):
    """`Parcellations` as it comes, but for smoothing: the recording has had ours."""
    brain, layout = recording.brain, recording.brain.layout
    parts = dict(zip(("left", "right"), layout.surface_parts.values(), strict=False))

    def image_of(values):
        if layout.is_volume:
            (part,) = layout.parts
            voxels = np.zeros((*layout.grid.shape, *values.shape[1:]), np.float32)
            voxels[tuple(layout.grid.ijk(part.sites).T)] = values[part.nodes]
            return nib.Nifti1Image(voxels, layout.grid.affine)
        cortices = {side: brain.cortices[part.structure] for side, part in parts.items()}
        meshes = {side: InMemoryMesh(own.shapes["midthickness"], own.faces) for side, own in cortices.items()}
        return SurfaceImage(meshes, {side: values[part.nodes] for side, part in parts.items()})

    options = {"smoothing_fwhm": None, "standardize": "zscore_sample", "random_state": 0, "verbose": 0}
    model = Parcellations(method, k, mask=image_of(recording.usable), **options)
    found = model.fit(image_of(recording.data.T)).labels_img_
    labels = np.zeros(recording.nodes, np.int32)
    if layout.is_volume:
        (part,) = layout.parts
        labels[part.nodes] = found.get_fdata()[tuple(layout.grid.ijk(part.sites).T)]
    for side, part in parts.items():
        labels[part.nodes] = found.data.parts[side].ravel()
    return labels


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
