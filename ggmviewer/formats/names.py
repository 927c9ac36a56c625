"""What a file's name says, and which files beside it belong to it."""

import json
import math
import re
from pathlib import Path

from ggmviewer.brain.layout import LEFT, RIGHT, SIDES

_SUFFIXES = r"(\.(nii|gz|gii|mgh|mgz|hdr|img|head|brik|annot|func|label|shape|dtseries|ptseries|dlabel|dscalar))+$"
# In order of trust. HCP's "LR" and "RL" are phase encodings, and match none of these.
_SIDE_MARKS = (
    r"(?<=hemi-)([LR])(?![A-Za-z])",
    r"(?i)(?<![a-z])(lh|rh)(?![a-z])",
    r"(?i)(?:(?<![a-z])|(?<=cortex))(left|right)(?![a-z])",
    r"(?<![A-Za-z0-9])([LR])(?![A-Za-z0-9])",
)
_OPPOSITE = {"l": "r", "r": "l", "lh": "rh", "rh": "lh", "left": "right", "right": "left"}
_STRUCTURE_LABELS = {"hipp": "HIPPOCAMPUS", "dentate": "HIPPOCAMPUS_DENTATE", "cerebellum": "CEREBELLUM"}
# These entities tell derivatives of one run apart. The rest name the run.
_DERIVED = {"space", "cohort", "res", "den", "hemi", "desc", "atlas", "seg", "stat"}


def stem_of(path: Path) -> str:
    return re.sub(_SUFFIXES, "", path.name, flags=re.IGNORECASE) or path.name


def as_file_name(text: str) -> str:
    """Any text as a name that every file system takes."""
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:80] or "untitled"


def _side_mark(path: Path) -> re.Match[str] | None:
    return next((found for mark in _SIDE_MARKS if (found := re.search(mark, path.name))), None)


def side_in_name(path: Path) -> str | None:
    mark = _side_mark(path)
    return None if mark is None else LEFT if mark[1][0] in "lL" else RIGHT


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
    return partner if partner and partner.is_file() else None


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9+]+)", stem_of(path)))


def _same_run(path: Path, endings: str, also: tuple[str, ...] = ()) -> list[Path]:
    """Files beside a BIDS file that end so, and share its run and the entities in `also`."""

    def identity(file: Path) -> dict[str, str]:
        return {key: value for key, value in entities(file).items() if key not in _DERIVED or key in also}

    if "sub" not in (own := identity(path)):
        return []
    try:
        beside = sorted(path.parent.iterdir())
    except OSError:
        return []
    return [file for file in beside if re.search(endings, file.name) and identity(file) == own]


def mask_beside(path: Path) -> Path | None:
    masks = _same_run(path, r"(desc-brain_mask|_brainmask)\.nii(\.gz)?$", ("space", "cohort", "res"))
    return masks[0] if masks else None


def confounds_beside(path: Path) -> Path | None:
    found = _same_run(path, r"(desc-confounds_(timeseries|regressors)|_confounds)\.tsv$")
    return found[0] if found else None


def sidecar_tr(path: Path) -> tuple[float, Path] | None:
    for name in (stem_of(path), re.sub(r"(?i)\.(nii|gii)(\.gz)?$", "", path.name)):
        sidecar = path.with_name(f"{name}.json")
        try:
            tr = float(json.loads(sidecar.read_bytes())["RepetitionTime"])
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if 0 < tr < math.inf:
            return tr, sidecar
    return None
