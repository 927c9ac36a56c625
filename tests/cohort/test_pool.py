"""The pool against the stacked runs, and what the cache spares. The tasks run in this process."""

import os
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import cohort_makers
import ggmviewer as ggm
import makers
from cohort_makers import PARCELS, plant, volume
from ggmviewer import work
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.cohort import saving
from ggmviewer.cohort.bids import find_cohort
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.runs import Cohort, RunFiles
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import ThisProcess
from ggmviewer.workspace import steps
from ggmviewer.workspace.panel_kinds import AtlasPanel

RAW = Settings("raw", PARCELS, fwhm=0)


class Watched(ThisProcess):
    """Notes the kind of each task, and the most matrices of the pool that lay on disk."""

    def __init__(self, folder):
        self.folder, self.ran, self.most = folder, [], 0

    def run(self, tasks):
        for task, cause in super().run(tasks):
            self.ran.append(task.key.partition("-")[0])
            self.most = max(self.most, len(list(self.folder.glob("pool-*"))))
            yield task, cause


def pooled(cohort, cache, settings=RAW, components=None, **store):
    cohort = cohort if isinstance(cohort, Cohort) else find_cohort(cohort)
    workers = Watched(cache)
    pipeline = CohortPipeline(
        replace(cohort, components=components), settings, replace(Store.at(cache), **store), workers
    )
    return pipeline, workers


def gram(pipeline, settings=RAW):
    """ZᵀZ, with the nodes in the order of the file."""
    prepared = pipeline.prepared(settings)
    rows = prepared.model.series.held()[np.argsort(prepared.order)].astype(float)
    return rows @ rows.T


def standardised(series):
    centred = series - series.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def in_file_order(values, mask):
    return values.T[..., mask.T]


def stack(runs_by_subject):
    """Each subject's runs at unit variance, then the subject at unit length, then all subjects alike."""
    subjects = [
        standardised(np.vstack([standardised(run) * len(run) ** 0.5 for run in runs])) for runs in runs_by_subject
    ]
    return np.vstack(subjects) / len(subjects) ** 0.5


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    return plant(tmp_path_factory.mktemp("uneven"), [(30, 12), (25,), (40,), (20, 20, 10), (35,)], shape=(10, 9, 8))


@pytest.mark.parametrize("distance", ["correlation", "resolution", "partial"])
def test_with_enough_components_the_connectivity_is_that_of_the_stacked_runs(uneven, tmp_path, distance):
    runs = [[ggm.smooth(ggm.load(file), 4).data.astype(float) for file in files] for files in uneven.files.values()]
    stacked = stack(runs)
    # Its rank, which is less than its 192 frames, so that the last merge has something to cut.
    components = len(stacked) - 8
    settings = Settings(distance, fwhm=4, cutoff=20)
    pipeline, _ = pooled(uneven.folder, tmp_path, settings, components)
    right = np.linalg.svd(stacked, full_matrices=False)[2][: round(0.2 * components)]
    resolution = right.T @ right
    scale = (1 - np.diag(resolution)) ** -0.5
    partial = (resolution - np.diag(np.diag(resolution))) * np.outer(scale, scale)
    expected = {"correlation": stacked.T @ stacked, "resolution": resolution, "partial": partial}[distance]
    for node in (0, 57, 200):
        error = np.linalg.norm(pipeline.connectivity(settings, node) - expected[node]) / np.linalg.norm(expected[node])
        assert error < 2e-3


def test_by_default_the_pool_has_the_median_frames_and_loses_little_beyond_the_best_of_that_rank(uneven, tmp_path):
    stacked = stack([[in_file_order(volume(file), uneven.mask) for file in own] for own in uneven.files.values()])
    pipeline, _ = pooled(uneven.folder, tmp_path)
    assert pipeline.prepared(RAW).model.series.frames == 40
    assert pipeline.fit(replace(RAW, distance="partial"))[0].rank == 12
    least = np.linalg.norm(np.linalg.svd(stacked, compute_uv=False)[40:] ** 2)
    assert least <= np.linalg.norm(gram(pipeline) - stacked.T @ stacked) < 1.15 * least


def test_a_node_is_kept_if_four_in_five_have_it_and_is_scaled_for_those(tmp_path):
    planted = plant(tmp_path / "data", [(20,)] * 5, shape=(8, 8, 7))
    once, twice = planted.mask.copy(), planted.mask.copy()
    once[:2], twice[:2], twice[-2:] = False, True, False
    masks = dict(zip(planted.files, [once & twice, twice & planted.mask, *[planted.mask] * 3], strict=True))
    for label, mask in masks.items():
        cohort_makers.write_run(planted.folder, label, 1, volume(planted.files[label][0]), mask)
    kept = planted.mask & twice
    pipeline, _ = pooled(planted.folder, tmp_path / "cache", components=100)
    assert np.array_equal(pipeline.brain.layout.parts[0].sites, np.flatnonzero(kept.T))
    has = np.array([in_file_order(mask, kept) for mask in masks.values()])
    runs = [standardised(in_file_order(volume(files[0]), kept)) for files in planted.files.values()]
    stacked = np.vstack([run * own for run, own in zip(runs, has, strict=True)]) / np.sqrt(has.sum(axis=0))
    assert set(has.sum(axis=0)) == {4, 5}
    np.testing.assert_allclose(gram(pipeline), stacked.T @ stacked, atol=1e-5)


def test_the_same_cohort_in_other_forms_gives_the_same_pool(tmp_path):
    axis = makers.thalami()
    series = [makers.planted(axis.voxel, 20, 3, seed) for seed in range(3)]
    plain = [makers.cifti(tmp_path / f"{index}.dtseries.nii", data, axis) for index, data in enumerate(series)]
    shuffled = np.concatenate([240 + np.arange(240), np.arange(240)[::-1]])
    other = makers.cifti(
        tmp_path / "other.dtseries.nii", series[2][:, shuffled], makers.thalami(flipped=True)[shuffled]
    )
    grams = []
    for files in (plain, [*plain[:2], other]):
        cohort = Cohort(tmp_path, tuple(RunFiles(str(index), (file,)) for index, file in enumerate(files)))
        grams.append(gram(pooled(cohort, tmp_path / "cache")[0], replace(RAW, fwhm=4)))
    np.testing.assert_allclose(*grams, atol=1e-4)


def test_the_group_beats_any_one_subject_and_each_subject_s_own_map_beats_the_group_s(tmp_path):
    planted = plant(tmp_path / "data", [(60,)] * 9, shape=(16, 15, 13), noise=2)
    settings = Settings("raw", PARCELS, fwhm=2, method="fuzzy")
    pipeline, _ = pooled(planted.folder, tmp_path / "cache", settings)

    def nearness(labels, truth):
        return adjusted_rand_score(labels, in_file_order(truth, planted.mask))

    group = pipeline.fit(settings)[0].labels
    alone = [RecordingPipeline(ggm.load(files[0])).fit(settings)[0].labels for files in planted.files.values()]
    assert nearness(group, planted.truth) > max(nearness(labels, planted.truth) for labels in alone)
    loaders, causes = pipeline.individuals([(settings, group)], pipeline.roster(settings).subjects)
    assert (list(loaders), causes) == (list(planted.own), {})
    for label, (load,) in loaders.items():
        own = load().labels
        assert nearness(own, planted.own[label]) > nearness(group, planted.own[label])
        assert np.mean(own == group) > 0.6


def homogeneity(series, labels):
    correlations = np.corrcoef(series.T)
    sizes = np.bincount(labels)[1:]
    within = [correlations[np.ix_(labels == parcel, labels == parcel)].sum() for parcel in range(1, len(sizes) + 1)]
    return np.average((within - sizes) / (sizes * (sizes - 1)), weights=sizes)


def test_scores_are_means_over_subjects_and_validation_scores_on_the_other_subjects(tmp_path):
    planted = plant(tmp_path / "data", [(30,), (50,), (30,), (30,)], shape=(10, 9, 8))
    series = {label: in_file_order(volume(files[0]), planted.mask) for label, files in planted.files.items()}
    pipeline, _ = pooled(planted.folder, tmp_path / "cache")
    labels = pipeline.fit(RAW)[0].labels
    expected = np.mean([homogeneity(own, labels) for own in series.values()])
    assert pipeline.score(RAW, labels, PARCELS).summary()["homogeneity"] == pytest.approx(expected, abs=1e-5)

    halves = [("01", "03"), ("02", "04")]
    maps = [
        pooled(pipeline.cohort.only(half), tmp_path / half[0], components=30)[0].fit(RAW)[0].labels for half in halves
    ]
    held_out = [
        homogeneity(series[label], own) for own, other in zip(maps, halves[::-1], strict=True) for label in other
    ]
    found = pipeline.validate([RAW])[RAW]
    assert found.fit.split_half_ari == pytest.approx(adjusted_rand_score(*maps))
    assert found.fit.homogeneity == pytest.approx(np.mean(held_out), abs=1e-5)
    assert found.fit.homogeneity > found.null.homogeneity


def test_the_cache_notices_files_and_settings_and_spares_the_rest(tmp_path):
    planted = plant(tmp_path / "data", [(20,)] * 8, shape=(8, 8, 7), confounds=True)

    def again(settings=RAW, cache="cache"):
        pipeline, workers = pooled(planted.folder, tmp_path / cache, settings)
        return gram(pipeline, settings), (workers.ran.count("run"), workers.ran.count("pool"))

    first, work_done = again()
    assert work_done == (8, 7)
    assert again(replace(RAW, k=3, distance="partial"))[1] == (0, 0)

    table = next(planted.folder.glob("sub-03/func/*.tsv"))
    before, lines = table.stat(), table.read_text().splitlines(keepends=True)
    table.write_text("".join([lines[0], *lines[:0:-1]]))
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    changed, work_done = again()
    assert work_done == (1, 3)
    assert not np.allclose(changed, first)
    assert np.array_equal(changed, again(cache="fresh")[0])

    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:200])
    assert np.array_equal(again()[0], changed)
    assert again(replace(RAW, fwhm=3))[1] == (0, 7)
    assert again(replace(RAW, detrend=True))[1] == (8, 7)
    assert len(list((tmp_path / "cache").glob("pool-*"))) == 7


def test_a_full_cache_holds_only_the_merges_under_way_and_changes_no_result(tmp_path):
    planted = plant(tmp_path / "data", [(10,)] * 16, shape=(8, 8, 7))
    tight, workers = pooled(planted.folder, tmp_path / "tight", limit=0)
    assert np.array_equal(gram(tight), gram(pooled(planted.folder, tmp_path / "roomy")[0]))
    assert workers.most <= 5
    assert len(list((tmp_path / "tight").glob("*.npy"))) == 1


def test_a_cancelled_pool_goes_on_where_it_stopped(tmp_path):
    planted = plant(tmp_path / "data", [(10,)] * 8, shape=(8, 8, 7))
    pipeline, workers = pooled(planted.folder, tmp_path / "cache")
    with pytest.raises(work.Cancelled), work.watching(lambda *_: None, lambda: workers.ran.count("pool") == 4):
        pipeline.prepared(RAW)
    pipeline.prepared(RAW)
    assert workers.ran.count("pool") == 7


def test_a_run_on_another_grid_is_left_out_even_if_it_comes_first(tmp_path):
    planted = plant(tmp_path / "data", [(10,)] * 3, shape=(8, 8, 7))
    for file in planted.files["01"][0].parent.iterdir():
        nib.save(nib.Nifti1Image(volume(file), np.diag([3.0, 3, 3, 1])), file)
    roster = pooled(planted.folder, tmp_path / "cache")[0].roster(RAW)
    assert [subject.label for subject in roster.subjects] == ["02", "03"]
    assert "Resample it" in roster.failures[0][1]


def test_an_atlas_in_a_pool_is_scored_again_after_other_cleaning(tmp_path):
    plant(tmp_path / "data", [(40,), (40,)])
    pipeline, _ = pooled(tmp_path / "data", tmp_path / "cache")
    workspace = saving.workspace_of(pipeline, pipeline.roster(RAW))
    workspace.settings, labelling = RAW, steps.fit_panel(pipeline, RAW, [], "vivid").labelling
    workspace.panels.add(AtlasPanel(labelling=labelling, name="Atlas"))
    homogeneities = []
    for settings in (RAW, replace(RAW, drop_frames=10)):
        workspace.settings = settings
        assert len(list(steps.score(pipeline, workspace))) == 1
        assert not list(steps.score(pipeline, workspace))
        homogeneities.append(workspace.panels.atlases[0].scores.summary()["homogeneity"])
    assert homogeneities[0] != homogeneities[1]
