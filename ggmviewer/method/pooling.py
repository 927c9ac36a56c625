"""Group PCA: a few rows Z that replace many stacked runs A, so that ZᵀZ ≈ AᵀA (MIGP: Smith et al. 2014).

Matrices are held transposed, as nodes × rows in float32. The rows of Z are not frames: it is never centred,
and its columns are never brought back to unit length.
"""

from collections.abc import Sequence

import numpy as np

from ggmviewer import work
from ggmviewer.method.factor import product_block

# A float32 Gram matrix cannot rank singular values below this share of the largest.
_FLOAT32_FLOOR = 3e-3


@work.one_blas_thread
def merge(parts: Sequence[np.ndarray], components: int) -> np.ndarray:
    """Stack the parts, and keep the leading rows of S Vᵀ. With no more rows than `components`, keep them all."""
    nodes, rows = len(parts[0]), sum(part.shape[1] for part in parts)
    if rows <= components:
        return np.hstack(parts)
    if nodes < rows:
        right, values, _ = np.linalg.svd(np.hstack(parts).astype(float), full_matrices=False)
        return np.ascontiguousarray((right * values)[:, :components], np.float32)

    blocks = work.blocks(nodes, product_block(rows))

    def stacked(block: slice, precision: type) -> np.ndarray:
        return np.hstack([part[block] for part in parts], dtype=precision)

    def leading(precision: type) -> tuple[np.ndarray, np.ndarray]:
        def term(block: slice) -> np.ndarray:
            piece = stacked(block, precision)
            return piece.T @ piece

        gram = np.zeros((rows, rows))
        for each in work.in_parallel(term, blocks, report=False):
            gram += each
        squares, vectors = np.linalg.eigh(gram)
        return squares[::-1][:components], vectors[:, ::-1][:, :components].astype(precision)

    squares, left = leading(np.float32)
    if squares[-1] < _FLOAT32_FLOOR**2 * squares[0]:
        _, left = leading(np.float64)
    merged = np.empty((nodes, components), np.float32)

    def project(block: slice) -> None:
        merged[block] = stacked(block, left.dtype.type) @ left

    work.for_each(project, blocks, report=False)
    return merged


def column_scales(subjects_with_node: np.ndarray, subjects: int) -> np.ndarray:
    """The factor at each node that makes up for the subjects without data there. It is 1 where none does."""
    return np.sqrt(subjects / np.maximum(subjects_with_node, 1)).astype(np.float32)


def split(count: int) -> int:
    """How many of `count` runs go in the first branch: a power of two, so that adding runs spares most branches."""
    return 1 << ((count - 1).bit_length() - 1)
