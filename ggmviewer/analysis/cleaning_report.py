"""What cleaning did, in words and for report.json. All of it comes from the records, so that none of it disagrees."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from ggmviewer.analysis.prepared import regulariser_of
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.wording import counted, listed

Records = Sequence[RunCleaning]


def notes(records: Records) -> list[str]:
    """Short notes, run by run. Those that call for action begin with "Warning: ". None if nothing was asked for."""
    return [
        ("Warning: " if warning else "") + (f"Run {index + 1}{_named(record)}: " if len(records) > 1 else "") + text
        for index, record in enumerate(records)
        for text, warning in _run_notes(record)
    ]


def report_entries(records: Records) -> list[dict[str, Any]]:
    """The `cleaning` of report.json."""
    return [
        {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(record).items()}
        | {"frames_kept": record.frames_kept, "notes": notes([record])}
        for record in records
    ]


def sentences(records: Records, pooled: bool = False) -> list[str]:
    """A methods paragraph's words on all that precedes smoothing. A pool's runs are counted, and not named."""
    steps: list[Callable[[RunCleaning], str]] = [
        _dropping,
        partial(_scrubbing, brief=pooled),
        partial(_regression, brief=pooled),
        _computing,
    ]
    said = [sentence for step in steps for sentence in _by_run(records, step, pooled)]
    if pooled:
        low, high = (extreme(record.degrees_of_freedom for record in records) for extreme in (min, max))
        spread = f"{low:,} to {high:,}" if low < high else f"{low:,}"
        kept, frames = sum(record.frames_kept for record in records), sum(record.frames for record in records)
        return [*said, f"This left {kept:,} of {frames:,} frames, with {spread} degrees of freedom in a run."]
    for index, record in enumerate(records):
        if record.missing:
            run = f"run {index + 1}" if len(records) > 1 else "the run"
            said.append(f"The table of {run}{_named(record)} had no column {listed(record.missing, 'or')}.")
    if any(record.changed or record.scrubbed or record.scrub or record.scrub_dvars for record in records):
        *earlier, last = map(_left, records)
        said.append(f"This left, run by run, {'; '.join(earlier)}; and {last}." if earlier else f"This left {last}.")
    return said


def cutoff_warning(records: Records, settings: Settings, nodes: int) -> str:
    """Empty, unless the cutoff asks for more components than cleaning left. `nodes` counts those clustered."""
    if not settings.uses("cutoff"):
        return ""
    frames, left = sum(each.frames_kept for each in records), sum(each.degrees_of_freedom for each in records)
    asked = regulariser_of(settings).asked_rank(frames, nodes)
    if asked <= left or not any(record.changed for record in records):
        return ""
    return (
        f"Warning: The cutoff of {settings.cutoff:g}% asks for {asked:,} components, but cleaning left only {left:,} "
        f"degrees of freedom, so none is discarded as noise. Lower the cutoff below "
        f"{100 * left / min(frames, nodes):.3g}%, use the automatic ridge, or clean less."
    )


def _named(record: RunCleaning) -> str:
    return f" ({record.name})" if record.name else ""


def _left(record: RunCleaning) -> str:
    return f"{record.frames_kept:,} of {record.frames:,} frames, with {record.degrees_of_freedom:,} degrees of freedom"


def _stopped(record: RunCleaning) -> str:
    edges = (("below", record.high_pass), ("above", record.low_pass))
    sides = " and ".join(f"{side} {edge:g} Hz" for side, edge in edges if edge)
    return f"frequencies {sides}" if sides else ""


def _criteria(record: RunCleaning) -> list[str]:
    criteria = list(record.flagged) or (["no values in the file"] if record.empty else [])
    if record.scrub:
        criteria.append(f"a framewise displacement above {record.scrub:g} mm (from {record.displacement_source})")
    if record.scrub_dvars:
        criteria.append(f"a DVARS above {record.scrub_dvars:g} times the run's median")
    return criteria


def _run_notes(record: RunCleaning) -> list[tuple[str, bool]]:
    said = []
    if record.missing:
        # A run without outliers has no such column, and nothing is amiss.
        harmless = all("outlier" in name and "*" in name for name in record.missing)
        text = f"No column {listed(record.missing, 'or')} is in {record.table}, so that was not regressed out."
        said.append((text, not harmless))
    if record.columns:
        said.append((f"Regressing out the columns {', '.join(record.columns)}.", False))
    if record.computed:
        said.append(
            (f"{len(record.computed)} derivatives and squares were not in the table, and were computed.", False)
        )
    if stopped := _stopped(record):
        said.append((f"The filter removed {stopped}, at a TR of {record.tr:g} s.", False))
    if criteria := _criteria(record):
        said.append((f"Scrubbing took {counted(len(record.scrubbed), 'frame')} with {listed(criteria, 'or')}.", False))
    said += [(note.removeprefix("Warning: "), note.startswith("Warning: ")) for note in record.notes]
    if 2 * record.frames_kept < record.frames:
        gone = record.frames - record.frames_kept
        said.append((f"Over half of the frames are gone, {gone:,} of {record.frames:,}. Is this run fit to use?", True))
    if record.changed:
        said.append((f"Cleaning left {_left(record)}.", False))
    return said


def _by_run(records: Records, say: Callable[[RunCleaning], str], pooled: bool) -> list[str]:
    """One sentence where all runs fared alike, and else one for each set of runs that did."""
    runs: dict[str, list[str]] = {}
    for index, record in enumerate(records):
        runs.setdefault(say(record), []).append(str(index + 1))
    said = []
    for text, numbers in runs.items():
        which = f"{'runs' if len(numbers) > 1 else 'run'} {listed(numbers)}"
        which = "each run" if len(runs) == 1 else f"{len(numbers):,} of the runs" if pooled else which
        if text:
            said.append(f"In {which}, {text}." if len(records) > 1 else f"{text[0].upper()}{text[1:]}.")
    return said


def _dropping(record: RunCleaning) -> str:
    first = "frame was" if record.dropped == 1 else f"{record.dropped} frames were"
    return f"the first {first} dropped" if record.dropped else ""


def _scrubbing(record: RunCleaning, brief: bool) -> str:
    criteria, count = _criteria(record), "" if brief else f" ({len(record.scrubbed):,})"
    if brief:
        # Each run has tables of its own, whose names differ only in their beginning.
        criteria = [re.sub(r"sub-\S*_", "its ", text) for text in criteria]
    return f"frames with {listed(criteria, 'or')} were scrubbed{count}, without interpolation" if criteria else ""


def _regression(record: RunCleaning, brief: bool) -> str:
    removed = ["the mean", "a linear trend"] if record.detrend else ["the mean"]
    if record.columns and brief:
        # Runs differ in how many outliers they have, and that makes no other kind of cleaning.
        columns = dict.fromkeys(
            name.rstrip("0123456789") + "*" if "outlier" in name else name for name in record.columns
        )
        removed.append(f"confounds ({', '.join(columns)})")
    elif record.columns:
        removed.append(f"confounds ({', '.join(record.columns)}, from {record.table})")
    if stopped := _stopped(record):
        removed.append(f"{stopped} (as discrete cosines, at a TR of {record.tr:g} s)")
    if len(removed) == 1:
        return "the mean was removed"
    frames = " on the frames kept" if record.scrubbed and not brief else ""
    return f"{listed(removed)} were removed in one regression{frames}"


def _computing(record: RunCleaning) -> str:
    count = len(record.computed)
    return f"{count} of these columns were computed as backward differences and squares" if count else ""
