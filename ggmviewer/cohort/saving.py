"""What a workspace keeps of its cohort, and joining a saved one to its runs again."""

from dataclasses import dataclass, replace
from pathlib import Path

from ggmviewer.analysis.settings import Inputs
from ggmviewer.cohort.participants import Participant, participants
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.roster import COVERAGE_PERCENT, Roster
from ggmviewer.cohort.runs import Cohort, RunFiles
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import Workers
from ggmviewer.errors import InputError
from ggmviewer.wording import counted
from ggmviewer.workspace.storage.codecs import (
    FLAG,
    NUMBER,
    PATH,
    TEXT,
    WHOLE,
    Record,
    defaulted,
    keyed,
    optional,
    several,
)
from ggmviewer.workspace.workspace import Workspace

CACHE = "cache"


@dataclass(frozen=True)
class Saved:
    cohort: Cohort
    components: int
    participants: tuple[Participant, ...]
    fingerprints: dict[str, str]  # of the runs that were used
    results: Path | None  # the folder that `group` wrote, with its cache
    individuals: dict[str, str]  # by the stem of the subjects' files there, a digest of the group's labels
    # These two are for what writes the command line and the methods paragraph.
    command: tuple[str, ...]
    methods: str


_TEXTS = several(TEXT)
_SAVED = Record(
    Saved,
    cohort=Record(
        Cohort,
        source=PATH,
        runs=several(Record(RunFiles, subject=TEXT, files=several(PATH), confounds=optional(PATH))),
        notes=_TEXTS,
        selection=_TEXTS,
        mask=optional(PATH),
        surfaces=several(PATH),
        hemisphere=TEXT,
        components=optional(WHOLE),
        format_2_rules=defaulted(FLAG),
    ),
    components=WHOLE,
    participants=several(
        Record(Participant, label=TEXT, status=TEXT, runs=WHOLE, frames_kept=WHOLE, mean_displacement=optional(NUMBER))
    ),
    fingerprints=keyed(TEXT),
    results=optional(PATH),
    individuals=keyed(TEXT),
    command=_TEXTS,
    methods=TEXT,
)


def workspace_of(pipeline: CohortPipeline, roster: Roster, results: Path | None = None) -> Workspace:
    cohort = pipeline.cohort
    workspace = Workspace.of(pipeline, Inputs((cohort.source,), cohort.surfaces, cohort.mask, cohort.hemisphere))
    rows = tuple(participants(cohort, roster))
    words = _command(cohort, pipeline.components), _methods(roster, pipeline.components)
    keep(workspace, Saved(cohort, pipeline.components, rows, _fingerprints(roster), results, {}, *words))
    return workspace


def keep(workspace: Workspace, saved: Saved) -> None:
    workspace.cohort = _SAVED.write(saved)


def saved_in(workspace: Workspace) -> Saved:
    try:
        saved: Saved = _SAVED.read(workspace.cohort)
        if saved.components < 1 or not saved.cohort.runs:
            raise ValueError("it is empty")
    except (ValueError, IndexError) as error:
        raise InputError(f"This workspace's list of subjects is damaged ({error}). Open the cohort again.") from error
    return saved


def has_tables(workspace: Workspace) -> bool:
    """Whether it is of a cohort, and some run of that brings a table of confounds."""
    try:
        return bool(workspace.cohort) and any(run.confounds for run in saved_in(workspace).cohort.runs)
    except InputError:
        return False


def reattach(workspace: Workspace, scratch: Path, workers: Workers) -> CohortPipeline:
    """The cohort on the workspace's own brain, if its runs still hold what was pooled."""
    saved = saved_in(workspace)
    used = [run for run in saved.cohort.runs if _identity(run.subject, run.files[0]) in saved.fingerprints]
    if gone := [file for run in used for file in run.files if not file.exists()]:
        raise InputError(f"{counted(len(gone), 'file')} of the cohort cannot be found, such as {gone[0]}.")
    store = Store.at(scratch, saved.results and saved.results / CACHE)
    # A run that was left out then stays out, or the pool would no longer be that of the panels.
    cohort = replace(saved.cohort, runs=tuple(used), components=saved.components)
    pipeline = CohortPipeline(cohort, workspace.settings, store, workers, workspace.brain)
    for name, fingerprint in _fingerprints(pipeline.roster(workspace.settings)).items():
        if saved.fingerprints[name] != fingerprint:
            raise InputError(f"{name} does not hold the data that was pooled. Open the cohort again to pool it anew.")
    return pipeline


def _identity(subject: str, file: Path) -> str:
    """Runs may share a name, each in its own folder."""
    return f"{file.parent.name}/{file.name} of sub-{subject}"


def _fingerprints(roster: Roster) -> dict[str, str]:
    by_run: dict[str, str] = {}
    for run in roster.runs:
        name = _identity(run.reading.subject, run.reading.inputs.paths[0])
        by_run[name] = by_run.get(name, "") + run.fingerprint
    return by_run


def _command(cohort: Cohort, components: int) -> tuple[str, ...]:
    words = ["ggmviewer", "group", *(["--list"] if not cohort.source.is_dir() else []), str(cohort.source)]
    words += ["--select", *cohort.selection] if cohort.selection else []
    words += ["--surface", *map(str, cohort.surfaces)] if cohort.surfaces else []
    words += ["--mask", str(cohort.mask)] if cohort.mask else []
    return *words, *(["--hemisphere", "right"] if cohort.hemisphere == "right" else []), "--components", str(components)


def _methods(roster: Roster, components: int) -> str:
    return (
        f"These were {counted(len(roster.runs), 'run')} of {counted(len(roster.subjects), 'subject')}. Each run was "
        "prepared by itself, as below. The runs were then stacked with the same weight for every subject, "
        f"over the nodes usable in at least {COVERAGE_PERCENT}% of the subjects, and reduced to {components:,} "
        "components by incremental group PCA (Smith et al. 2014)."
    )


def relocate(workspace: Workspace, source: Path) -> Workspace:
    """A copy whose runs lie where they would if they had moved with their folder or list, to `source`."""
    saved = saved_in(workspace)
    cohort = saved.cohort
    old, new = (cohort.source, source) if source.is_dir() else (cohort.source.parent, source.parent)

    def moved(path: Path) -> Path:
        return new / path.relative_to(old) if path.is_relative_to(old) else path

    runs = [
        RunFiles(run.subject, tuple(map(moved, run.files)), run.confounds and moved(run.confounds))
        for run in cohort.runs
    ]
    cohort = replace(cohort, source=source, runs=tuple(runs), mask=cohort.mask and moved(cohort.mask))
    copy = replace(workspace.snapshot(), inputs=replace(workspace.inputs, paths=(source,), mask=cohort.mask))
    keep(copy, replace(saved, cohort=cohort, command=_command(cohort, saved.components)))
    return copy


def update_participants(workspace: Workspace, rows: list[Participant]) -> list[Participant]:
    """Take the rows of those who were read again. Returns everyone's."""
    saved, fresh = saved_in(workspace), {row.label: row for row in rows}
    merged = [fresh.get(row.label, row) for row in saved.participants]
    keep(workspace, replace(saved, participants=tuple(merged)))
    return merged
