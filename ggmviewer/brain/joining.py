"""Joining several runs of one subject in time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggmviewer import memory, work
from ggmviewer.brain.dvars import dvars_of
from ggmviewer.brain.layout import Layout
from ggmviewer.brain.recording import Recording
from ggmviewer.brain.regression import write_residuals
from ggmviewer.errors import InputError


def join_runs(runs: Sequence[Recording]) -> Recording:
    """Standardise each run by itself, then join them over the nodes that all of them cover."""
    first = runs[0]
    if len(runs) == 1:
        return first
    columns = [np.arange(first.nodes), *(_nodes_of(run, first) for run in runs[1:])]
    shared = np.all([nodes >= 0 for nodes in columns], axis=0)
    if not shared.any():
        raise InputError("The runs have no node in common. Give runs of one subject, in one space.")
    lengths = tuple(run.frames for run in runs)
    count = int(shared.sum())
    work.stage("Joining runs")
    memory.require(4 * count * (sum(lengths) + max(lengths)), f"Joining {len(runs)} runs")
    rows = np.empty((count, sum(lengths)), np.float32)
    usable = np.all([run.usable[nodes[shared]] for run, nodes in zip(runs, columns, strict=True)], axis=0)
    for run, nodes, end in zip(runs, columns, np.cumsum(lengths), strict=True):
        write_residuals(run.data.T[nodes[shared]], rows[:, end - run.frames : end], usable, None, scale=True)

    notes = [*dict.fromkeys(note for run in runs for note in run.notes)]
    notes.append(f"{len(runs)} runs were each standardised, then joined in time.")
    notes += [
        f"{run.nodes - count:,} nodes of {run.paths[0].name} are missing from another run, and were left out."
        for run in runs
        if run.nodes > count
    ]
    if len({run.tr for run in runs if run.tr}) > 1:
        notes.append(f"The runs differ in TR: {', '.join(f'{run.tr:g} s' for run in runs if run.tr)}.")
    absent = tuple(frames for run in runs for frames in run.absent or [()])
    return replace(
        first,
        data=rows.T,
        usable=usable,
        brain=replace(first.brain, layout=first.brain.layout.select(shared)),
        runs=lengths,
        paths=tuple(path for run in runs for path in run.paths),
        not_finite=min(max(run.not_finite for run in runs), count - int(usable.sum())),
        notes=tuple(notes),
        origins=tuple(replace(each.origin, dvars=dvars_of(run, each)) for run in runs for each in run.each_run()),
        preprocessing=tuple(each.preprocessing for run in runs for each in run.each_run()),
        joined_from=tuple(run.fingerprint for run in runs),
        absent=absent if any(run.absent for run in runs) else (),
    )


def matching_nodes(ours: Layout, theirs: Layout) -> np.ndarray:
    """The node of `theirs` that is each node of `ours`, or −1."""
    matches = np.full(ours.count, -1)
    if ours.parcel_names is not None and theirs.parcel_names is not None:
        by_name = {name: node for node, name in enumerate(theirs.parcel_names)}
        same = ours.parcel_names == theirs.parcel_names
        matches[:] = np.arange(ours.count) if same else [by_name.get(name, -1) for name in ours.parcel_names]
    elif _comparable(ours, theirs):
        nodes, twins = ours.shared_sites(theirs, within=0.05)
        matches[nodes] = twins
    return matches


def _nodes_of(run: Recording, first: Recording) -> np.ndarray:
    ours, theirs = first.brain.layout, run.brain.layout
    matches = matching_nodes(ours, theirs)
    if (matches < 0).all():
        raise InputError(
            f"{run.paths[0].name} does not cover the same nodes as {first.paths[0].name}: it has "
            f"{theirs.describe()}, against {ours.describe()}. Resample the runs to one mesh or grid first."
        )
    return matches


def _comparable(ours: Layout, theirs: Layout) -> bool:
    if ours.parcel_names is not None or theirs.parcel_names is not None:
        return False
    meshes = theirs.surface_parts
    if any(name in meshes and meshes[name].mesh_size != part.mesh_size for name, part in ours.surface_parts.items()):
        return False
    if ours.voxel_parts and theirs.voxel_parts and ours.grid and theirs.grid:
        # The two must be cut from one lattice, in any orientation.
        mapping = np.linalg.inv(theirs.grid.affine) @ ours.grid.affine
        whole = np.allclose(mapping, np.round(mapping), atol=0.02)
        return bool(whole and np.abs(np.round(mapping[:3, :3])).sum() == 3)
    return True
