"""What a file's name says, and which files beside it belong to it."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from ggmviewer.brain.layout import LEFT, RIGHT, SIDES

_SUFFIXES = r"(\.(nii|gz|bz2|gii|mgh|mgz|hdr|img|head|brik|annot|func|label|shape|dtseries|ptseries|dlabel|dscalar))+$"
# In order of trust. HCP's "LR" and "RL" are phase encodings, and match none of these.
_SIDE_MARKS = (
    r"(?<=hemi-)([LR])(?![A-Za-z])",
    r"(?i)(?<![a-z])(lh|rh)(?![a-z])",
    r"(?i)(?:(?<![a-z])|(?<=cortex))(left|right)(?![a-z])",
    r"(?<![A-Za-z0-9])([LR])(?![A-Za-z0-9])",
)
_OPPOSITE = {"l": "r", "r": "l", "lh": "rh", "rh": "lh", "left": "right", "right": "left"}
_STRUCTURE_LABELS = {"hipp": "HIPPOCAMPUS", "dentate": "HIPPOCAMPUS_DENTATE", "cerebellum": "CEREBELLUM"}
# These entities tell runs apart. Any other tells apart the variants of one run, such as its spaces or its echoes.
RUN_KEYS = ("sub", "ses", "task", "acq", "ce", "dir", "run", "chunk", "scan")
# A mask or a table serves a run's derivatives whatever it has for these.
_DERIVED = {"space", "cohort", "res", "den", "hemi", "desc", "atlas", "seg", "stat"}
# A data type's folder, a session's, a subject's, and the root.
_DEEPEST = 4


def stem_of(path: Path) -> str:
    return re.sub(_SUFFIXES, "", path.name, flags=re.IGNORECASE) or path.name


def as_file_name(text: str) -> str:
    """Any text as a name that every file system takes."""
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:80] or "untitled"


def _side_mark(path: Path) -> re.Match[str] | None:
    return next((match for mark in _SIDE_MARKS if (match := re.search(mark, path.name))), None)


def side_in_name(path: Path) -> str | None:
    mark = _side_mark(path)
    return None if mark is None else LEFT if mark[1][0] in "lL" else RIGHT


def stem_without_side(path: Path) -> str:
    """A name for both hemispheres' files: "thickness" for lh.thickness."""
    if (mark := _side_mark(path)) is None:
        return stem_of(path)
    before, after = path.name[: mark.start(1)].removesuffix("hemi-"), path.name[mark.end(1) :]
    return stem_of(Path(before[:-1] + after if before else after[1:] or path.name))


def structure_in_name(path: Path) -> str | None:
    """A surface structure other than the cortex, as HippUnfold and SUIT name theirs."""
    named, side = entities(path), side_in_name(path)
    structure = _STRUCTURE_LABELS.get(named.get("label", "").lower()) or ("SUIT" in named.values() and "CEREBELLUM")
    if structure and side:
        return f"{structure}_{SIDES[side].upper()}"
    return structure if structure == "CEREBELLUM" else None


def partner_path(path: Path) -> Path | None:
    """What the other hemisphere's file would be called."""
    if mark := _side_mark(path):
        word = _OPPOSITE[mark[1].lower()]
        word = word.upper() if mark[1].isupper() else word.title() if mark[1].istitle() else word
        return path.with_name(path.name[: mark.start(1)] + word + path.name[mark.end(1) :])
    return None


def partner_beside(path: Path) -> Path | None:
    partner = partner_path(path)
    return partner if partner and os.path.isfile(partner) else None  # noqa: PTH113 (Path raises on a long name)


def without_partners(paths: Sequence[Path]) -> list[Path]:
    """One file for each atlas or map: a hemisphere's file brings its partner along by itself."""
    return [path for place, path in enumerate(paths) if partner_beside(path) not in paths[:place]]


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9+]+)", stem_of(path)))


def listing(folder: Path) -> list[Path]:
    """A folder's entries, without the ._ files in which macOS keeps attributes on other systems' drives."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("._"))
    except (OSError, ValueError):
        return []


def files_of_run(path: Path, endings: str, also: tuple[str, ...] = ()) -> list[Path]:
    """Files beside a BIDS file that end so, and share its run and the entities in `also`. The closest come first."""

    def identity(file: Path) -> dict[str, str]:
        return {key: value for key, value in entities(file).items() if key not in _DERIVED or key in also}

    def serves(theirs: dict[str, str]) -> bool:
        return theirs.items() <= ours.items() and not (ours.keys() - theirs.keys()) & {*RUN_KEYS, *also}

    if "sub" not in (ours := identity(path)):
        return []
    files = [file for file in listing(path.parent) if re.search(endings, file.name) and serves(identity(file))]
    return sorted(files, key=lambda file: -len(identity(file)))


def masks_beside(path: Path) -> list[Path]:
    return files_of_run(path, r"(desc-(brain|bold)_mask|_brainmask)\.nii(\.gz)?$", ("space", "cohort", "res"))


def mask_beside(path: Path) -> Path | None:
    return next(iter(masks_beside(path)), None)


def _levels(path: Path) -> list[Path]:
    """The file's folder, and those above it as far as the root of its data set."""
    folders = Path(os.path.abspath(path)).parents[:_DEEPEST]  # noqa: PTH100 (links into git-annex must stay links)
    for index, folder in enumerate(folders):
        above_subject = index and folders[index - 1].name.startswith(("sub-", "tpl-"))
        if above_subject or os.path.lexists(folder / "dataset_description.json"):
            return list(folders[: index + 1])
    return list(folders[:1])


def inherited(path: Path, extension: str) -> Iterator[Path]:
    """The files that describe this one by the inheritance principle of BIDS, the most particular first.

    They lie at or above it, end in its suffix, and have no entity that it lacks.
    """
    if not entities(path):
        return
    *our_pairs, suffix = stem_of(path).split("_")
    for folder in _levels(path):
        named = {
            file: file.name.removesuffix(extension).split("_") for file in listing(folder) if file.suffix == extension
        }
        files = [file for file, (*pairs, last) in named.items() if last == suffix and set(pairs) <= set(our_pairs)]
        yield from sorted(files, key=lambda file: -len(named[file]))


def sidecar_tr(path: Path) -> tuple[float, Path] | None:
    names = (stem_of(path), re.sub(r"(?i)\.(nii|gii)(\.gz)?$", "", path.name))
    for sidecar in chain((path.parent / f"{name}.json" for name in names), inherited(path, ".json")):
        try:
            tr = float(json.loads(sidecar.read_bytes())["RepetitionTime"])
        except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            continue
        if 0 < tr < math.inf:
            return tr, sidecar
    return None
