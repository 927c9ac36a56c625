"""The runs of a cohort, before any is read."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ggmviewer.formats.files.names import mask_beside, partner_path
from ggmviewer.wording import counted, listed


@dataclass(frozen=True)
class RunFiles:
    """One run: a file, or one for each hemisphere. `subject` is a label without its "sub-"."""

    subject: str
    files: tuple[Path, ...]
    confounds: Path | None = None

    @property
    def name(self) -> str:
        return self.files[0].name


@dataclass(frozen=True)
class Cohort:
    """The runs of many subjects, sorted so that no result depends on the order in which they were listed."""

    source: Path
    runs: tuple[RunFiles, ...]
    notes: tuple[str, ...] = ()
    selection: tuple[str, ...] = ()  # the terms of --select that give these runs
    mask: Path | None = None
    surfaces: tuple[Path, ...] = ()
    hemisphere: str = "left"
    components: int | None = None  # by default, the frames of the median subject
    format_2_rules: bool = False  # as in Inputs

    def __post_init__(self) -> None:
        ordered = sorted(self.runs, key=lambda run: (_natural(run.subject), run.subject, run.name, run.files))
        object.__setattr__(self, "runs", tuple(ordered))

    @property
    def subjects(self) -> dict[str, list[RunFiles]]:
        subjects: dict[str, list[RunFiles]] = {}
        for run in self.runs:
            subjects.setdefault(run.subject, []).append(run)
        return subjects

    def only(self, subjects: Collection[str]) -> "Cohort":
        runs = tuple(run for run in self.runs if run.subject in subjects)
        if len(runs) == len(self.runs):
            return self
        others = (term for term in self.selection if not term.startswith("sub="))
        labels = ",".join(dict.fromkeys(run.subject for run in runs))
        return replace(self, runs=runs, selection=(*others, f"sub={labels}"))

    def describe(self, masks: bool = True) -> str:
        """The numbers of subjects, runs, masks and tables. Counting the masks reads every run's folder."""
        each = sorted(Counter(run.subject for run in self.runs).values())
        spread = f" ({each[0]} to {each[-1]} each)" if each[0] < each[-1] else ""
        tables = sum(run.confounds is not None for run in self.runs)
        extras = [counted(tables, "table") + " of confounds"]
        if masks and not self.mask and (count := sum(bool(mask_beside(run.files[0])) for run in self.runs)):
            extras.insert(0, counted(count, "brain mask"))
        return f"{counted(len(each), 'subject')} with {counted(len(self.runs), 'run')}{spread}, {listed(extras)}"


def paired(files: Iterable[Path]) -> list[tuple[Path, ...]]:
    """One subject's files as runs: two whose names differ only in the hemisphere are one run."""
    present = dict.fromkeys(files)
    pairs = [{file, partner} if (partner := partner_path(file)) in present and partner else {file} for file in present]
    return list(dict.fromkeys(tuple(sorted(pair)) for pair in pairs))


def _natural(label: str) -> list[str | int]:
    """The key for natural sorting, which puts 2 before 10."""
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"([0-9]+)", label))]
