"""A generated recording with HCP's size and layout.

360 planted parcels share 17 network signals, AR(1) in time, under spatially smooth noise.
"""

import nibabel as nib
import numpy as np
from scipy.signal import lfilter
from scipy.spatial import KDTree

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import CORTICES, Grid, Layout, Part
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.smoothing import smooth
from ggmviewer.formats.cifti_writing import write_dense
from ggmviewer.formats.templates import template_cortex

MNI_2MM = Grid((91, 109, 91), np.array([[-2.0, 0, 0, 90], [0, 2, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1]]), 4)
CORTEX_NODES = (29696, 29716)
# Ellipsoids for the right side's structures: centre in mm, relative radii, voxels.
PAIRED = {
    "ACCUMBENS": ((9, 12, -7), (1, 1.2, 1), 137),
    "AMYGDALA": ((23, -4, -19), (1.2, 1, 1), 323),
    "CAUDATE": ((13, 9, 11), (1, 2.5, 1.6), 741),
    "DIENCEPHALON_VENTRAL": ((10, -16, -10), (1.3, 1.8, 1), 709),
    "HIPPOCAMPUS": ((28, -23, -14), (1, 2.4, 1), 779),
    "PALLIDUM": ((19, -4, -1), (1, 1.7, 1), 278),
    "PUTAMEN": ((27, 2, 1), (1, 2.4, 1.6), 1035),
    "THALAMUS": ((11, -19, 7), (1, 1.6, 1), 1268),
    "CEREBELLUM": ((25, -62, -36), (1.2, 1.3, 1), 8929),
}
BRAIN_STEM = ((0, -29, -34), (1, 1, 2.2), 3472)


def hcp_like_brain(medial_wall=False):
    """91,282 nodes, or the paper's 96,854 with the medial wall."""
    cortices = {name: template_cortex("fs_LR_32k", name) for name in CORTICES}
    sites = {}
    for (name, cortex), count in zip(cortices.items(), CORTEX_NODES, strict=True):
        # The flat map leaves out just about the medial wall.
        on_map = np.bincount(cortex.flat_faces.ravel(), minlength=cortex.size)
        sites[name] = np.sort(np.argsort(-on_map, kind="stable")[: cortex.size if medial_wall else count])
    shapes = {}
    for name, ((x, y, z), radii, count) in PAIRED.items():
        shapes[f"{name}_LEFT"], shapes[f"{name}_RIGHT"] = (((-x, y, z), radii, count), ((x, y, z), radii, count))
    shapes["BRAIN_STEM"] = BRAIN_STEM
    positions = MNI_2MM.positions(np.arange(MNI_2MM.size))
    voxels = {}
    for name, (centre, radii, count) in shapes.items():
        voxels[name] = np.sort(np.argsort(np.linalg.norm((positions - centre) / radii, axis=1))[:count])
        positions[voxels[name]] = np.inf
    parts, start = [], 0
    for name, own in [*sites.items(), *sorted(voxels.items())]:
        parts.append(Part(name, own, start + np.arange(len(own)), 32492 if name in CORTICES else None))
        start += len(own)
    return Brain(Layout(tuple(parts), start, MNI_2MM), cortices)


def planted_recording(frames=1200, medial_wall=False, seed=0):
    random = np.random.default_rng(seed)
    brain = hcp_like_brain(medial_wall)
    nodes = brain.layout.count

    def slow_signals(count):
        return lfilter([np.sqrt(1 - 0.8**2)], [1, -0.8], random.standard_normal((count, frames)))

    parcel = KDTree(brain.positions[random.choice(nodes, 360, replace=False)]).query(brain.positions)[1]
    signals = (0.7 * slow_signals(17)[random.integers(17, size=360)] + 0.7 * slow_signals(360)).astype(np.float32)
    noise = random.standard_normal((nodes, frames), dtype=np.float32)
    usable = np.ones(nodes, bool)
    rows = smooth(Recording(noise.T, usable, brain, (frames,)), 5).data.T
    for start in range(0, nodes, 4096):
        block = rows[start : start + 4096]
        block *= 1.5 / block.std(axis=1, keepdims=True)
        block += signals[parcel[start : start + 4096]]
    return Recording(rows.T, usable, brain, (frames,), tr=0.72)


def write_dtseries(path, recording):
    frames = nib.cifti2.SeriesAxis(0, recording.tr, recording.frames)
    write_dense(path, recording.brain.layout, recording.data, frames, "ConnDenseSeries")
    return path


def planted_dtseries(folder):
    path = folder / "planted.dtseries.nii"
    if not path.exists():
        write_dtseries(path, planted_recording())
    return path


def planted_series(frames, nodes):
    """frames × any number of nodes. More than a brain has are further subjects, side by side."""
    data = np.empty((frames, nodes), np.float32)
    for seed, start in enumerate(range(0, nodes, 96_854)):
        data[:, start : start + 96_854] = planted_recording(frames, medial_wall=True, seed=seed).data[
            :, : nodes - start
        ]
    return data
