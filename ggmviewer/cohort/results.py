"""The folder that `group` writes: the group's results, each subject's, and the table of participants."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer import atomic, work
from ggmviewer.analysis.cleaning_report import report_entries
from ggmviewer.analysis.methods import ROLES
from ggmviewer.analysis.network import network
from ggmviewer.analysis.scores import weighted_mean
from ggmviewer.cohort import saving
from ggmviewer.cohort.participants import OK, Participant
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.roster import usable_nodes
from ggmviewer.cohort.runs import Cohort
from ggmviewer.cohort.saving import CACHE
from ggmviewer.cohort.store import labels_digest
from ggmviewer.cohort.subjects import Individual
from ggmviewer.cohort.subjects_page import Column, subjects_section
from ggmviewer.cohort.thumbnails import Thumbnails
from ggmviewer.errors import InputError
from ggmviewer.formats import cifti_writing, images
from ggmviewer.formats.files import tables
from ggmviewer.wording import some_of
from ggmviewer.workspace.output import results_folder
from ggmviewer.workspace.output.exports import exports
from ggmviewer.workspace.output.web_page import PAGE
from ggmviewer.workspace.panel_kinds import FitPanel, Parcellation
from ggmviewer.workspace.workspace import Workspace

GROUP, PARTICIPANTS = "group", "participants.tsv"
# It lies in the cache while results are being written, so that the same command may write over them.
_UNFINISHED = "unfinished"
_SUBJECT_ENDS = (
    ".dlabel.nii",
    ".nii.gz",
    ".tsv",
    ".ptseries.nii",
    ".series.csv",
    ".frames.tsv",
    ".coverage.tsv",
    "_network.csv",
)
_AGREEMENT_ENDS = ("_agreement.dscalar.nii", "_agreement.nii.gz")

_LOW_COVERAGE = 0.5


def check_folder(folder: Path, source: Path, force: bool) -> None:
    if source.resolve() in (folder.resolve(), (folder / PARTICIPANTS).resolve()):
        raise InputError(f"The results would be written over {source}. Choose another folder with -o.")
    names = [PARTICIPANTS, PAGE, *(f"{GROUP}/{name}" for name in results_folder.RUN_FILES)]
    results_folder.check_folder(folder, names, force or (folder / CACHE / _UNFINISHED).exists())
    _require_replaceable(folder)


def _require_replaceable(folder: Path) -> None:
    ours = {role.name + end for role in ROLES for end in (*_SUBJECT_ENDS, *_AGREEMENT_ENDS)}
    ours.update(results_folder.RUN_FILES)
    inner = (path for path in (*folder.glob(f"{GROUP}/*"), *folder.glob("sub-*/*")) if path.name in ours)
    atomic.require_replaceable([folder / PARTICIPANTS, folder / PAGE, *inner])


@dataclass
class GroupResults:
    """Computed first and written afterwards, so that an earlier job's results stay until the new ones are ready."""

    pipeline: CohortPipeline
    workspace: Workspace
    individuals: dict[str, list[Callable[[], Individual]]] = field(default_factory=dict)
    unfitted: dict[str, str] = field(default_factory=dict)  # subjects, with the cause
    with_pictures: bool = True
    _columns: dict[str, dict[str, Any]] = field(default_factory=dict)  # further ones, each by subject
    _pictures: dict[str, bytes] = field(default_factory=dict)  # of the last fit, by subject

    def fit_individuals(self) -> None:
        fits = [(panel.settings, panel.labels) for panel in self.workspace.panels.fits]
        subjects = self.pipeline.roster(self.workspace.settings).subjects
        self.individuals, self.unfitted = self.pipeline.individuals(fits, subjects)

    def write(self, folder: Path, spared: Sequence[Path], with_network: bool) -> list[str]:
        """All but the figure. Returns notes."""
        workspace, fits = self.workspace, self.workspace.panels.fits
        self._score_subjects()
        if with_network:
            maps = [(panel.labels, panel.labelling.count) for panel in fits]
            self.pipeline.networks(workspace.settings, maps, "partial", workspace.shrinkage)
        _require_replaceable(folder)
        atomic.write_bytes(folder / CACHE / _UNFINISHED, b"")
        atomic.make_folder(folder / GROUP)
        written, notes = {path.absolute() for path in spared}, []
        for index, panel in enumerate(fits if self.individuals else ()):
            notes += self._write_individuals(folder.absolute(), panel, index, written)
        digests = {panel.settings.role.name: labels_digest(panel.labels) for panel in fits if self.individuals}
        saved = saving.saved_in(workspace)
        rows = tuple(self._with_unfitted(row) for row in saved.participants)
        saving.keep(workspace, replace(saved, participants=rows, individuals=digests))
        network_from = self.pipeline if with_network else None
        notes += results_folder.write_results(workspace, folder / GROUP, spared, network_from, self._report(notes))
        tables.write(folder / PARTICIPANTS, self._participants(rows), "\t")
        return notes + _remove_earlier(folder.absolute(), written, saved.cohort)

    def subjects_section(self) -> str:
        """For report.html, once the results are written."""
        roster, fits = self.pipeline.roster(self.workspace.settings), self.workspace.panels.fits
        kept, store = roster.kept, self.pipeline.store
        coverage = {one.label: usable_nodes(store, one, roster.brain.layout)[kept].mean() for one in roster.subjects}
        columns = [Column("Coverage", coverage)]
        for panel, score in product(fits, ("homogeneity", "agreement")):
            if values := self._columns.get(f"{panel.settings.role.name}_{score}"):
                columns.append(Column(f"{panel.title}: {score}", values))
        return subjects_section(saving.saved_in(self.workspace).participants, columns, self._pictures, fits[-1].title)

    def _with_unfitted(self, row: Participant) -> Participant:
        if row.label not in self.unfitted:
            return row
        cause = " ".join(f"Pooled, but not fitted alone: {self.unfitted[row.label]}".split())
        return replace(row, status=cause if row.status == OK else f"{row.status} {cause}")

    def _score_subjects(self) -> None:
        for panel in self.workspace.panels.fits:
            subjects, count = self.pipeline.roster(panel.settings).subjects, panel.labelling.count
            sizes = np.bincount(panel.labels, minlength=count + 1)[1:]
            values = self.pipeline.homogeneities(panel.settings, panel.labels, count)
            means = {subject.label: weighted_mean(row, sizes) for subject, row in zip(subjects, values, strict=True)}
            self._columns[f"{panel.settings.role.name}_homogeneity"] = means

    def _write_individuals(self, folder: Path, panel: FitPanel, index: int, written: set[Path]) -> list[str]:
        name, layout = panel.settings.role.name, self.workspace.brain.layout
        work.stage(f"Writing each subject's {name}")
        agreeing, labelled = np.zeros((2, layout.count))
        shares = self._columns[f"{name}_agreement"] = {}
        shrunk = self._columns[f"{name}_shrinkage"] = {}
        remarks: dict[str, list[str]] = {}
        is_pictured = self.with_pictures and panel is self.workspace.panels.fits[-1]
        thumbnails = Thumbnails(self.workspace.brain) if is_pictured else None
        for done, (label, loaders) in enumerate(self.individuals.items()):
            work.checkpoint(done / len(self.individuals))
            individual = loaders[index]()
            same, has = individual.labels == panel.labels, individual.labels > 0
            if thumbnails:
                self._pictures[label] = thumbnails.png(individual.labels, panel.labelling.colours)
            agreeing += same & has
            labelled += has
            shares[label] = float(same[has].mean()) if has.any() else None
            shrunk[label] = network(individual.series, panel.labelling.count, "partial", self.workspace.shrinkage).share
            written.update(self._write_individual(folder / f"sub-{label}", panel, individual))
            low = np.flatnonzero(_coverage(panel, individual) < _LOW_COVERAGE)
            names = some_of(panel.labelling.names[index] for index in low)
            thin = [f"The coverage of {names} is below {_LOW_COVERAGE:.0%}. See {name}.coverage.tsv."] if names else []
            for note in (*individual.notes, *thin):
                remarks.setdefault(note, []).append(label)
        values = (agreeing / np.maximum(labelled, 1)).astype(np.float32)
        written.add(path := folder / GROUP / f"{name}{_AGREEMENT_ENDS[layout.is_volume]}")
        if layout.is_volume:
            images.write_volume(path, layout, values)
        else:
            cifti_writing.write_dscalar(path, layout, values, f"{panel.title}: share of subjects that agree")
        return [
            f"{name} of sub-{labels[0]}{(f' and {len(labels) - 1:,} more' if len(labels) > 1 else '')}: {note}"
            for note, labels in remarks.items()
        ]

    def _write_individual(self, folder: Path, group: FitPanel, individual: Individual) -> list[Path]:
        atomic.make_folder(folder)
        name, is_volume = group.settings.role.name, self.workspace.brain.layout.is_volume
        panel = Parcellation(labelling=replace(group.labelling, labels=individual.labels), name=f"{folder.name} {name}")
        offered = exports(self.workspace, None, panel, folder / name, individual.series, group.labels)
        kinds = (*(("volume",) if is_volume else ("dlabel", "ptseries")), "csv", "network")
        chosen = [export for kind in kinds for export in offered[kind]]
        for export in chosen:
            export.write()
        coverage = np.round(_coverage(group, individual), 4).tolist()
        rows = zip(group.labelling.keys.tolist(), group.labelling.names, coverage, strict=True)
        tables.write(
            table := folder / f"{name}.coverage.tsv", tables.Table(("index", "name", "coverage"), list(rows)), "\t"
        )
        return [table] + [path for export in chosen for path in export.paths]

    def _participants(self, rows: Sequence[Participant]) -> tables.Table:
        def cells(row: Participant) -> list[Any]:
            numbers = [row.mean_displacement, *(column.get(row.label) for column in self._columns.values())]
            known = ("n/a" if number is None else round(number, 6) for number in numbers)
            return [f"sub-{row.label}", row.status, row.runs, row.frames_kept, *known]

        columns = ["participant_id", "status", "runs", "frames_kept", "mean_displacement", *self._columns]
        return tables.Table(columns, list(map(cells, rows)))

    def _report(self, notes: Sequence[str]) -> dict[str, Any]:
        """What report.json holds for a cohort, beyond or in place of what it holds for a recording."""
        roster = self.pipeline.roster(self.workspace.settings)
        entries = report_entries([run.cleaning for run in roster.runs])
        return {
            "inputs": [str(path) for run in roster.runs for path in run.reading.inputs.paths],
            "notes": [*self.workspace.summary["notes"], *notes],
            "cleaning": [
                {"participant_id": f"sub-{run.reading.subject}", **entry, "notes": [*run.notes, *entry["notes"]]}
                for run, entry in zip(roster.runs, entries, strict=True)
            ],
            "cohort": {
                "subjects": len(roster.subjects),
                "runs": len(roster.runs),
                "components": self.pipeline.components,
                "left_out": [
                    {"participant_id": f"sub-{reading.subject}", "file": str(reading.inputs.paths[0]), "cause": cause}
                    for reading, cause in roster.failures
                ],
            },
        }


def _coverage(group: FitPanel, individual: Individual) -> np.ndarray:
    """For each of the group's parcels, the share of its nodes at which the subject has data."""
    count = group.labelling.count + 1
    sizes, covered = (np.bincount(group.labels, weights, count)[1:] for weights in (None, individual.labels > 0))
    return covered / np.where(sizes, sizes, np.nan)


def _remove_earlier(folder: Path, spared: set[Path], cohort: Cohort) -> list[str]:
    """An earlier job's files would pass for this one's."""
    inputs = [cohort.mask, *(file for run in cohort.runs for file in (*run.files, run.confounds))]
    spared = spared.union(filter(None, inputs))
    removed = 0
    for inner in [folder / GROUP, *folder.glob("sub-*/")]:
        ends = _AGREEMENT_ENDS if inner.name == GROUP else _SUBJECT_ENDS
        names = {role.name + end for role in ROLES for end in ends}
        earlier = [path for path in inner.glob("*") if path.name in names and path not in spared and path.is_file()]
        with suppress(OSError):
            for path in earlier:
                path.unlink()
                removed += 1
            if earlier:
                inner.rmdir()
    return [f"Removed {removed:,} files of subjects' maps, which belonged to the earlier job."] if removed else []


def finish(folder: Path, pipeline: CohortPipeline) -> None:
    """Leave in the cache only what spares the same job its work. The copies of the series go."""
    pipeline.store.keep_only(pipeline.used)
    (folder / CACHE / _UNFINISHED).unlink(missing_ok=True)
