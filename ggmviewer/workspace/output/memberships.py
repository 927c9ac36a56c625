"""Writing a fuzzy fit's memberships: a map for each parcel."""

import gzip
from pathlib import Path

import numpy as np
from nibabel import cifti2
from scipy import sparse

from ggmviewer import atomic, memory, work
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Layout
from ggmviewer.formats import cifti_writing, images


def write_memberships(path: Path, layout: Layout, labelling: Labelling, memberships: sparse.csr_array) -> None:
    if layout.is_volume:
        _write_volumes(path, layout, memberships.tocsc())
        return
    memory.require(20 * layout.count * labelling.count, f"Writing {labelling.count:,} maps of membership")
    maps = memberships.T.astype(np.float32).toarray()
    cifti_writing.write_dense(path, layout, maps, cifti2.ScalarAxis(list(labelling.names)), "ConnDenseScalar")


def _write_volumes(path: Path, layout: Layout, memberships: sparse.csc_array) -> None:
    """One volume at a time: together they can be gigabytes of zeros."""
    count = memberships.shape[1]
    header = images.volume_image(layout, np.zeros(layout.count, np.float32), "none").header
    header.set_data_shape((*header.get_data_shape(), count))
    header.set_slope_inter(1, 0)
    with atomic.writing(path) as stream, gzip.GzipFile("", "wb", 1, stream, mtime=0) as packed:
        header.write_to(packed)
        for label in range(count):
            work.checkpoint(label / count)
            values = np.append(memberships[:, [label]].toarray(), 0).astype(np.float32)
            packed.write(values[layout.voxel_nodes[:-1]].tobytes())
