"""What cleaning did, in words and for report.json. All of it comes from the records, so that none of it disagrees."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from ggmviewer.analysis.prepared import regulariser_of
from ggmviewer.analysis.settings import REGULARISED, Settings
from ggmviewer.brain.cleaning import RunCleaning

Records = Sequence[RunCleaning]


def notes(records: Records) -> list[str]:
    """Short notes, run by run. Those that call for action begin with "Warning: ". None if nothing was asked for."""
    return [
        "Warning: " * warning + (f"Run {index + 1}{_named(record)}: " if len(records) > 1 else "") + text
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


def sentences(records: Records) -> list[str]:
    """For a methods paragraph: everything up to smoothing, the removal of the mean included."""
    found = _by_run(records, _dropping) + _by_run(records, _scrubbing)
    found += _by_run(records, _regression) + _by_run(records, _computing)
    for index, record in enumerate(records):
        if record.missing:
            run = f"run {index + 1}" if len(records) > 1 else "the run"
            found.append(f"The table of {run}{_named(record)} had no column {_listed(record.missing, 'or')}.")
    if any(record.changed or record.scrubbed or record.scrub or record.scrub_dvars for record in records):
        left = _listed([_left(record) for record in records], separator="; ")
        found.append(f"This left{', run by run,' * (len(records) > 1)} {left}.")
    return found


def cutoff_warning(records: Records, settings: Settings, nodes: int) -> str:
    """Empty, unless the cutoff asks for more components than cleaning left. `nodes` counts those clustered."""
    if settings.distance not in REGULARISED or settings.ridge is not None:
        return ""
    frames, left = sum(each.frames_kept for each in records), sum(each.degrees_of_freedom for each in records)
    asked = regulariser_of(settings).asked_rank(frames, nodes)
    if asked <= left or not any(record.changed for record in records):
        return ""
    return (
        f"Warning: The cutoff of {settings.cutoff:g}% asks for {asked:,} components, but cleaning left only {left:,} "
        f"degrees of freedom, so none is discarded as noise. Lower the cutoff below "
        f"{100 * left / min(frames, nodes):.3g}%, or clean less."
    )


def _listed(words: Sequence[str], last: str = "and", separator: str = ", ") -> str:
    if len(words) == 1:
        return words[0]
    return f"{separator.join(words[:-1])}{';' * (';' in separator)} {last} {words[-1]}"


def _named(record: RunCleaning) -> str:
    return f" ({record.name})" if record.name else ""


def _frames(count: int) -> str:
    return f"{count:,} frame{'s' * (count != 1)}"


def _left(record: RunCleaning) -> str:
    return f"{record.frames_kept:,} of {record.frames:,} frames, with {record.degrees_of_freedom:,} degrees of freedom"


def _stopped(record: RunCleaning) -> str:
    edges = (("below", record.high_pass), ("above", record.low_pass))
    sides = " and ".join(f"{side} {edge:g} Hz" for side, edge in edges if edge)
    return f"frequencies {sides}" if sides else ""


def _criteria(record: RunCleaning) -> list[str]:
    criteria = ["no values in the file"] * bool(record.empty)
    if record.scrub:
        criteria.append(f"a framewise displacement above {record.scrub:g} mm (from {record.displacement_source})")
    if record.scrub_dvars:
        criteria.append(f"a DVARS above {record.scrub_dvars:g} times the run's median")
    return criteria


def _run_notes(record: RunCleaning) -> list[tuple[str, bool]]:
    found = []
    if record.missing:
        # A run without outliers has no such column, and nothing is amiss.
        harmless = all("outlier" in name and "*" in name for name in record.missing)
        text = f"No column {_listed(record.missing, 'or')} is in {record.table}, so that was not regressed out."
        found.append((text, not harmless))
    if record.columns:
        found.append((f"Regressing out the columns {', '.join(record.columns)}.", False))
    if record.computed:
        found.append(
            (f"{len(record.computed)} derivatives and squares were not in the table, and were computed.", False)
        )
    if stopped := _stopped(record):
        found.append((f"The filter removed {stopped}, at a TR of {record.tr:g} s.", False))
    if criteria := _criteria(record):
        found.append((f"Scrubbing took {_frames(len(record.scrubbed))} with {_listed(criteria, 'or')}.", False))
    found += [(note, False) for note in record.notes]
    if 2 * record.frames_kept < record.frames:
        gone = record.frames - record.frames_kept
        found.append(
            (f"Over half of the frames are gone, {gone:,} of {record.frames:,}. Is this run fit to use?", True)
        )
    if record.changed:
        found.append((f"Cleaning left {_left(record)}.", False))
    return found


def _by_run(records: Records, say: Callable[[RunCleaning], str]) -> list[str]:
    """One sentence where all runs fared alike, and else one for each set of runs that did."""
    runs: dict[str, list[str]] = {}
    for index, record in enumerate(records):
        runs.setdefault(say(record), []).append(str(index + 1))
    found = []
    for text, numbers in runs.items():
        which = "each run" if len(runs) == 1 else f"run{'s' * (len(numbers) > 1)} {_listed(numbers)}"
        if text:
            found.append(f"In {which}, {text}." if len(records) > 1 else f"{text[0].upper()}{text[1:]}.")
    return found


def _dropping(record: RunCleaning) -> str:
    first = "frame was" if record.dropped == 1 else f"{record.dropped} frames were"
    return f"the first {first} dropped" if record.dropped else ""


def _scrubbing(record: RunCleaning) -> str:
    if not (criteria := _criteria(record)):
        return ""
    return f"frames with {_listed(criteria, 'or')} were scrubbed ({len(record.scrubbed):,}), without interpolation"


def _regression(record: RunCleaning) -> str:
    removed = ["the mean", *["a linear trend"] * record.detrend]
    if record.columns:
        removed.append(f"confounds ({', '.join(record.columns)}, from {record.table})")
    if stopped := _stopped(record):
        removed.append(f"{stopped} (as discrete cosines, at a TR of {record.tr:g} s)")
    if len(removed) == 1:
        return "the mean was removed"
    return f"{_listed(removed)} were removed in one regression" + " on the frames kept" * bool(record.scrubbed)


def _computing(record: RunCleaning) -> str:
    count = len(record.computed)
    return f"{count} of these columns were computed as backward differences and squares" if count else ""
