"""The Gaussian of a fine mesh as a sparse matrix, which is kept: finding its paths costs more than applying it."""

from functools import partial
from hashlib import blake2b

import numpy as np
from scipy import sparse

from ggmviewer import disk_cache, work
from ggmviewer.brain.gaussian import NODES_PER_BLOCK, REACH_IN_SIGMAS
from ggmviewer.brain.geodesic import Geodesics, compact_groups
from ggmviewer.brain.mesh import Cortex, vertex_areas
from ggmviewer.cache import Cache
from ggmviewer.version import __version__

# With fewer vertices the paths take no time. With more weights, dense blocks are quicker to apply.
_FEWEST_VERTICES, _MOST_WEIGHTS = 20_000, 7_000_000

_latest: Cache[str, sparse.csr_array] = Cache(2)


def gaussian(distances: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp(distances**2 * np.float32(-0.5 / sigma**2))


def weighing_areas(cortex: Cortex) -> np.ndarray:
    return np.maximum(vertex_areas(cortex.shapes["midthickness"], cortex.faces), 1e-12).astype(np.float32)


def whole_kernel(cortex: Cortex, used: int, sigma: float) -> sparse.csr_array | None:
    """Each vertex's weights, before they are scaled to sum to 1. None where so many `used` vertices do better without.

    That choice never depends on what is kept, so a cached run equals a fresh one.
    """
    if used < _FEWEST_VERTICES:
        return None
    areas = weighing_areas(cortex)
    if cortex.size * np.pi * (REACH_IN_SIGMAS * sigma) ** 2 / areas.mean() > _MOST_WEIGHTS:
        return None
    digest = blake2b(f"{__version__} {float(sigma)!r}".encode(), digest_size=16)
    for array in (cortex.shapes["midthickness"], cortex.faces):
        digest.update(array.tobytes())
    name = f"kernel-{digest.hexdigest()}"

    compute = partial(_weights, cortex, areas, sigma)

    def assemble() -> sparse.csr_array:
        # Nothing that comes from a person's own surface is left on disk.
        arrays = disk_cache.kept(name, compute) if cortex.template else compute()
        return sparse.csr_array((arrays["weights"], arrays["columns"], arrays["starts"]), shape=(cortex.size,) * 2)

    return _latest.get(name, assemble)


def _weights(cortex: Cortex, areas: np.ndarray, sigma: float) -> disk_cache.Arrays:
    points = cortex.shapes["midthickness"]
    geodesics, groups = Geodesics(points, cortex.faces), compact_groups(points, NODES_PER_BLOCK)

    def rows_of(group: np.ndarray) -> sparse.csr_array:
        reach = geodesics.within(group, REACH_IN_SIGMAS * sigma)
        row, column = np.divmod(np.flatnonzero(reach.distances < np.inf), len(reach.targets))
        targets, starts = reach.targets[column], np.searchsorted(row, np.arange(len(group) + 1))
        weights = gaussian(reach.distances[row, column], sigma) * areas[targets]
        shape = len(group), len(points)
        return sparse.csr_array((weights, targets.astype(np.int32), starts.astype(np.int32)), shape=shape)

    kernel = sparse.vstack(list(work.in_parallel(rows_of, groups)), format="csr")[np.argsort(np.concatenate(groups))]
    return {"weights": kernel.data, "columns": kernel.indices, "starts": kernel.indptr}
