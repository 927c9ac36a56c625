"""Finding the runs in a folder of BIDS derivatives, by their names alone."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ggmviewer import work
from ggmviewer.cohort.runs import Cohort, RunFiles, paired
from ggmviewer.errors import InputError
from ggmviewer.formats.derivatives import confounds_beside, is_denoised
from ggmviewer.formats.files.names import RUN_KEYS, entities
from ggmviewer.wording import counted, some_of

_SERIES = re.compile(
    r"sub-[^_]+_(?:.*_)?(?:bold(?:_[a-z]+-[^_.]+)*(?:_preproc)?|timeseries(?=\.ptseries))"
    r"\.(nii|nii\.gz|dtseries\.nii|ptseries\.nii|func\.gii|mgh|mgz)"
)
# Variants of a run are told apart by the first of these that differs, or else by any other key that is no run's.
_USUAL_VARIANTS = ("task", "space", "cohort", "res", "den", "desc", "seg", "atlas", "rec", "echo", "part", "extension")
_LONG_NAMES = {"subject": "sub", "session": "ses", "resolution": "res", "density": "den", "acquisition": "acq"}
_NATIVE_SPACES = (
    "T1w",
    "T2w",
    "anat",
    "fsnative",
    "func",
    "boldref",
    "bold",
    "individual",
    "native",
    "orig",
    "scanner",
)
ABSENT = "none"

Selection = dict[str, tuple[str, ...]]
Files = dict[Path, dict[str, str]]  # each with its entities


def find_cohort(folder: Path, terms: Sequence[str] = ()) -> Cohort:
    kinds = find_kinds(folder, terms)
    if len(kinds) > 1:
        options = "".join(f"\n  --select {describe_kind(kind)}" for kind in kinds)
        raise InputError(f"{folder} holds {len(kinds)} kinds of run, which cannot be pooled. Choose one:{options}")
    return kinds[0]


def describe_kind(kind: Cohort) -> str:
    return f"{' '.join(kind.selection)}    ({counted(len(kind.subjects), 'subject')}, {counted(len(kind.runs), 'run')})"


def find_kinds(folder: Path, terms: Sequence[str] = ()) -> list[Cohort]:
    """A cohort for each kind of run that the terms of --select leave."""
    selection = parse_selection(terms)
    work.stage("Finding the subjects")
    subject_folders = _subject_folders(folder)
    files = {file: about for subject in subject_folders for file, about in _series_in(subject)}
    if not files:
        raise InputError(_nothing_in(folder))
    files = _selected(files, selection, folder)
    # XCP-D writes a parcel series for each of its many atlases. They count when asked for, or when alone.
    files = {file: about for file, about in files.items() if about["extension"] != "ptseries.nii"} or files
    expected = [] if "sub" in selection else [each.name for each in subject_folders]
    return [_cohort(folder, kind_files, chosen, expected) for chosen, kind_files in _kinds(files, selection)]


def _cohort(folder: Path, files: Files, terms: tuple[str, ...], expected: list[str]) -> Cohort:
    notes = []
    if joined := _joined_copies(files):
        notes.append(f"Left out {counted(len(joined), 'file')} that only join numbered runs, such as {joined[0].name}.")
        files = {file: files[file] for file in sorted(files.keys() - joined)}
    runs = [RunFiles(subject, run, confounds_beside(run[0])) for subject, run in _runs(files)]
    with_runs = {f"sub-{run.subject}" for run in runs}
    if without := [name for name in expected if name not in with_runs]:
        notes.append(f"No such run was found for {some_of(without)}.")
    about = next(iter(files.values()))
    if (space := about.get("space")) is None and about["extension"] == "nii":
        notes.append(
            "Warning: These volumes have no space- in their names, so they are probably not registered to a template, "
            "and a voxel is not the same place in all subjects. Give preprocessed runs."
        )
        if derived := _data_sets_in(folder):
            notes.append(f"Preprocessed data seem to lie in {some_of(derived)}. Give such a folder instead.")
    if space in _NATIVE_SPACES:
        notes.append(f"Warning: space-{space} is each subject's own, so a node is not the same place in all of them.")
    return Cohort(folder, tuple(runs), tuple(notes), terms)


def parse_selection(terms: Sequence[str]) -> Selection:
    selection: Selection = {}
    for term in terms:
        key, _, given = term.partition("=")
        if not (key and given):
            raise InputError(f"--select takes terms such as task=rest or sub=01,02, but {term!r} was given.")
        key = _LONG_NAMES.get(key, key)
        values = (value.removeprefix(f"{key}-").lstrip(".").removesuffix(".gz") for value in given.split(","))
        selection[key] = (*selection.get(key, ()), *values)
    return selection


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        return sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(
            f"The folder {folder} could not be read: {error.strerror}. Give a folder of BIDS derivatives, or a "
            "table of files with --list."
        ) from error


def _subject_folders(folder: Path) -> list[Path]:
    return [Path(entry) for entry in _entries(folder) if entry.name.startswith("sub-") and entry.is_dir()]


def _series_in(folder: Path, depth: int = 2) -> Iterator[tuple[Path, dict[str, str]]]:
    work.checkpoint()
    # A folder that cannot be read gives no runs, and its subject is named among those without any.
    for entry in _entries(folder) if os.access(folder, os.R_OK | os.X_OK) else ():
        if match := _SERIES.fullmatch(entry.name):
            # C-PAC numbers its variants after a second hyphen, as in desc-preproc-2.
            about = entities(Path(entry)) | dict(re.findall(r"_(desc|reg)-([^_.]+)", entry.name))
            if "sub" in about:
                yield Path(entry), about | {"extension": match[1].removesuffix(".gz")}
        elif depth and (entry.name == "func" or entry.name.startswith("ses-")) and entry.is_dir():
            yield from _series_in(Path(entry), depth - 1)


def _data_sets_in(folder: Path) -> list[str]:
    patterns = ("[!.]*/sub-*/", "derivatives/*/sub-*/")
    return sorted({str(each.parent) for pattern in patterns for each in folder.glob(pattern)})


def _nothing_in(folder: Path) -> str:
    below = _data_sets_in(folder)
    remedy = f"Try {some_of(below)}" if below else "Give the folder that fMRIPrep or XCP-D wrote"
    return f"{folder} holds no runs named like sub-01/func/sub-01_task-rest_bold.nii.gz. {remedy}, or use --list."


def _same(given: str, value: str) -> bool:
    return given == value or (given.isdecimal() and value.isdecimal() and int(given) == int(value))


def _selected(files: Files, selection: Selection, folder: Path) -> Files:
    for key, wanted in selection.items():
        present = sorted({about.get(key, ABSENT) for about in files.values()})
        for given in sorted(set(wanted).difference(present)):
            if not any(_same(given, value) for value in present):
                keys = sorted({key for about in files.values() for key in about})
                choices = f"{key}: {some_of(present, 12)}" if key in keys else f"the keys {', '.join(keys)}"
                raise InputError(f"No selected run in {folder} has {key}={given}. Choose among {choices}.")
        loose = [given for given in wanted if given not in present]
        chosen = {value for value in present if value in wanted or any(_same(given, value) for given in loose)}
        files = {file: about for file, about in files.items() if about.get(key, ABSENT) in chosen}
    return files


def _kinds(files: Files, selection: Selection) -> list[tuple[tuple[str, ...], Files]]:
    """The files of each kind, with terms that choose it. Tasks that were asked for together are one kind."""
    others = {key for about in files.values() for key in about} - {*_USUAL_VARIANTS, *RUN_KEYS, "hemi"}
    keys = [key for key in (*_USUAL_VARIANTS, *sorted(others)) if key != "task" or key not in selection]
    groups: dict[tuple[str, ...], Files] = {}
    for file, about in files.items():
        groups.setdefault(tuple(about.get(key, ABSENT) for key in keys), {})[file] = about

    def terms(kind: tuple[str, ...]) -> tuple[str, ...]:
        chosen, rivals = [f"{key}={','.join(values)}" for key, values in selection.items()], set(groups) - {kind}
        for index, key in enumerate(keys):
            if beaten := {rival for rival in rivals if rival[index] != kind[index]}:
                chosen = [*(term for term in chosen if not term.startswith(f"{key}=")), f"{key}={kind[index]}"]
                rivals -= beaten
        return tuple(chosen)

    return [(terms(kind), groups[kind]) for kind in sorted(groups)]


def _runs(files: Files) -> list[tuple[str, tuple[Path, ...]]]:
    # An unpacked copy beside its .gz is the same run.
    single = [file for file in files if not (file.suffix == ".gz" and file.with_suffix("") in files)]
    return [(files[run[0]]["sub"], run) for run in paired(single)]


def _joined_copies(files: Files) -> list[Path]:
    """XCP-D's concatenated copies of a subject's runs, which have their name without `run` and `dir`."""

    def without_run(about: dict[str, str]) -> frozenset[tuple[str, str]]:
        return frozenset(item for item in about.items() if item[0] not in ("run", "dir"))

    numbered = {without_run(about) for about in files.values() if about.keys() & {"run", "dir"}}
    return [file for file, about in files.items() if is_denoised(file) and frozenset(about.items()) in numbered]
