"""A row for each subject: whether they took part, with how much data and how much motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ggmviewer.cohort.roster import Roster
from ggmviewer.cohort.runs import Cohort, RunFiles
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import read_confounds
from ggmviewer.formats.derivatives import records_beside

OK = "ok"


@dataclass(frozen=True)
class Participant:
    """A subject's row. `status` is OK, or why runs were left out. The numbers are of the runs that were used."""

    label: str
    status: str
    runs: int
    frames_kept: int
    mean_displacement: float | None  # in mm, before scrubbing


def participants(cohort: Cohort, roster: Roster) -> list[Participant]:
    used = {subject.label: [run.cleaning for run in subject.runs] for subject in roster.subjects}
    causes: dict[str, list[str]] = {}
    for reading, cause in roster.failures:
        causes.setdefault(reading.subject, []).append(named_cause(reading.name, cause))
    rows = []
    for label in cohort.subjects:
        runs = used.get(label, [])
        moved = [(run.mean_displacement, run.frames - run.dropped - 1) for run in runs]
        frames = sum(run.frames_kept for run in runs)
        rows.append(Participant(label, " ".join(causes.get(label, [OK])), len(runs), frames, _weighted(moved)))
    return rows


def named_cause(name: str, cause: str) -> str:
    """The cause of a failure on one line, with the run's name."""
    return " ".join((cause if name in cause else f"{name}: {cause}").split())


def displacement_in_tables(runs: Sequence[RunFiles]) -> float | None:
    """A subject's mean framewise displacement, without reading their series."""
    moved: list[tuple[float | None, int]] = []
    for run in runs:
        try:
            if path := run.confounds or records_beside(run.files[0])[1]:
                table = read_confounds(path)
                steps = table.displacement(len(table.rows), np.arange(len(table.rows)))[0][1:]
                steps = steps[np.isfinite(steps)]
                moved.append((float(steps.mean()) if steps.size else None, steps.size))
        except InputError:
            # Reading the run will tell what is wrong, if it matters.
            continue
    return _weighted(moved)


def _weighted(means: Sequence[tuple[float | None, int]]) -> float | None:
    known = [(mean, count) for mean, count in means if mean is not None]
    return sum(mean * count for mean, count in known) / sum(count for _, count in known) if known else None
