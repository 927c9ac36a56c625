"""A run in which the head jolts, and its table of confounds."""

from pathlib import Path

import numpy as np
import pandas as pd

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Grid, Layout
from ggmviewer.brain.recording import Recording
from makers import MOTION, nifti

FRAMES, TR, JOLTS = 120, 2.0, (30, 31, 90)


def noisy_series(nodes, seed=0, jolts=JOLTS):
    random = np.random.default_rng(seed)
    data = 1000 + 10 * random.standard_normal((FRAMES, nodes), np.float32)
    data[list(jolts)] += 100 * random.standard_normal((len(jolts), nodes), np.float32)
    return data


def noisy_run(seed=0, jolts=JOLTS, tr=TR, shape=(8, 8, 8)):
    nodes = int(np.prod(shape))
    brain = Brain(Layout.of_voxels(Grid(shape, np.eye(4)), np.arange(nodes)))
    data = np.asfortranarray(noisy_series(nodes, seed, jolts))
    return Recording(data, np.ones(nodes, bool), brain, (FRAMES,), (Path(f"run-{seed}.nii"),), tr=tr)


def confounds():
    """As fMRIPrep writes them: translations in mm, rotations in radians, and no displacement for the first frame."""
    random = np.random.default_rng(5)
    steps = random.standard_normal((FRAMES, 6)) * [0.02, 0.02, 0.02, 4e-4, 4e-4, 4e-4]
    steps[list(JOLTS), [0, 4, 2]] += 1, 0.02, -1
    table = pd.DataFrame(steps.cumsum(axis=0), columns=MOTION)
    table[["white_matter", "csf"]] = 500 + random.standard_normal((FRAMES, 2))
    table["framewise_displacement"] = np.append(np.nan, np.abs(steps[1:]) @ [1, 1, 1, 50, 50, 50])
    return table


def written(table, path):
    table.to_csv(path, sep="\t", index=False, na_rep="n/a")
    return path


def noisy_volume(path, seed=0, jolts=JOLTS, drift=0):
    data = noisy_series(512, seed, jolts) + drift * np.linspace(-1, 1, FRAMES, dtype=np.float32)[:, None]
    return nifti(path, data.T.reshape(8, 8, 8, FRAMES), tr=TR)
