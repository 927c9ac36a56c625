"""Cleaning a recording: which frames go, what is regressed out of the rest, and what must be refused."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ggmviewer import memory, work
from ggmviewer.analysis.cleaning_report import cutoff_warning, notes, report_entries, sentences
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.dvars import relative_dvars
from ggmviewer.brain.recording import FEWEST_FRAMES, Recording, Run
from ggmviewer.brain.regression import Projection, passband, projection, write_residuals
from ggmviewer.brain.structures import nodes_in
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import NO_COLUMNS, ColumnSelection, ConfoundTable, read_confounds, table_from

__all__ = ["clean", "cleaned", "cutoff_warning", "notes", "report_entries", "sentences"]

_FEWEST_DEGREES = FEWEST_FRAMES - 1


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is decided about a run before its series are touched."""

    run: Run
    record: RunCleaning
    projection: Projection

    def write(self, source: np.ndarray, target: np.ndarray, usable: np.ndarray, scale: bool) -> np.ndarray:
        """Clean this run's part of nodes × frames into `target`. Returns which nodes still vary."""
        kept = np.searchsorted(self.run.held, self.record.kept)
        return write_residuals(source[:, self.run.rows], target, usable, self.projection, scale, kept)


def cleaned(recording: Recording, settings: Settings) -> Recording:
    """The recording as the settings have it clustered. Its `cleaning` says what was done, even if nothing was."""
    chosen: Any = nodes_in(recording.brain.layout, settings.structures) if settings.structures else True
    if settings.region:
        chosen = chosen & settings.region.nodes
    return _cleaned(recording, settings, [read_confounds(path) for path in settings.confounds], chosen)


def clean(
    rec: Recording, confounds: Any = None, columns: Any = None, detrend: Any = False, **options: Any
) -> Recording:
    """As `cleaned`, for a Python caller: with tables in any form, and with what was done added to the notes."""
    if not isinstance(rec, Recording):
        raise InputError(f"Cleaning needs a recording from ggmviewer.load, but a {type(rec).__name__} was given.")
    if not isinstance(detrend, bool | np.bool_):
        raise InputError(f"detrend must be True or False, but {detrend!r:.80} was given.")
    settings = Settings(confound_columns=_column_names(columns), detrend=bool(detrend), **options)
    result = _cleaned(rec, settings, _tables(confounds), True)
    return replace(result, notes=tuple(dict.fromkeys([*result.notes, *notes(result.cleaning)])))


def _column_names(columns: Any) -> tuple[str, ...]:
    if columns is None:
        return ()
    names = list(columns) if np.iterable(columns) and not isinstance(columns, str) else [columns]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f"columns must be names or presets, but {columns!r:.80} was given. "
            "An array's columns are named '1', '2' and so on."
        )
    return tuple(map(str, names)) or (NO_COLUMNS,)


def _tables(confounds: Any) -> list[ConfoundTable]:
    def is_path(given: Any) -> bool:
        return isinstance(given, str | bytes | os.PathLike)

    def is_table(given: Any) -> bool:
        nested = isinstance(given, list | tuple) and any(isinstance(row, list | tuple) for row in given)
        return is_path(given) or nested or bool(getattr(given, "shape", ()))

    if confounds is None:
        return []
    several = isinstance(confounds, list | tuple) and (not confounds or any(map(is_table, confounds)))
    return [
        read_confounds(Path(os.fsdecode(given))) if is_path(given) else table_from(given, "the table given")
        for given in (confounds if several else [confounds])
    ]


def _cleaned(recording: Recording, settings: Settings, tables: list[ConfoundTable], chosen: Any) -> Recording:
    if any(record.changed for record in recording.cleaning):
        if tables or replace(settings, structures=(), region=None).cleaning != Settings().cleaning:
            raise InputError(
                "This recording is already cleaned, and a second regression would put back some of what the first "
                "took out. Clean the recording as it was loaded, with all the steps in one call."
            )
        return replace(recording, usable=recording.usable & chosen)
    runs = plans(recording, settings, tables)
    records = tuple(plan.record for plan in runs)
    recording = replace(recording, usable=recording.usable & chosen, cleaning=records)
    if settings.tr:
        origins = tuple(replace(origin, tr=settings.tr) for origin in recording.origins)
        recording = replace(recording, tr=settings.tr, tr_source="the value given", origins=origins)
    if not any(record.changed for record in records):
        return recording

    lengths = tuple(record.frames_kept for record in records)
    work.stage("Cleaning")
    memory.require(4 * recording.nodes * sum(lengths), "Cleaning the recording")
    rows = np.empty((recording.nodes, sum(lengths)), np.float32)
    usable = recording.usable.copy()
    for plan, length, end in zip(runs, lengths, np.cumsum(lengths), strict=True):
        usable &= plan.write(recording.data.T, rows[:, end - length : end], usable, scale=len(runs) > 1)
    bases = [plan.projection.basis for plan in runs if plan.projection.spans_the_rest]
    return replace(
        recording,
        data=rows.T,
        usable=usable,
        runs=lengths,
        span=block_diag(*bases) if len(bases) == len(runs) else None,
        absent=tuple((*range(record.dropped), *record.scrubbed) for record in records),
        origins=tuple(replace(origin, dvars=None) for origin in recording.origins),
    )


def tables_by_run(recording: Recording, settings: Settings, tables: Sequence[ConfoundTable]) -> list[ConfoundTable]:
    """The tables, checked against the runs and under the convention that the settings name."""
    if set(settings.confound_columns) - {NO_COLUMNS} and not tables:
        raise InputError("Confound columns were chosen, but no table. Give one with --confounds.")
    if tables and len(tables) != len(recording.runs):
        raise InputError(
            f"There are {len(tables)} tables of confounds for {len(recording.runs)} run(s). "
            "Give one table per run, in the same order."
        )
    return [table.told(settings.confound_columns) for table in tables]


def plans(recording: Recording, settings: Settings, tables: Sequence[ConfoundTable]) -> list[Plan]:
    tables = tables_by_run(recording, settings, tables)
    runs = recording.each_run()
    if settings.scrub and not tables and any(run.preprocessing.displacement is None for run in runs):
        raise InputError(
            "Scrubbing by displacement needs a table with the head motion. Give one with --confounds, "
            "or scrub by DVARS (--scrub-dvars), which needs none."
        )
    if settings.scrub_dvars and recording.smoothed and not recording.origins:
        raise InputError("DVARS is defined on the series as they were read, and these are smoothed. Clean first.")
    return [
        _plan(recording, run, _title(run, index, len(runs)), settings, tables[index] if tables else None)
        for index, run in enumerate(runs)
    ]


def _title(run: Run, index: int, count: int) -> str:
    if count == 1:
        return "the run"
    return f"run {index + 1}" + (f" ({run.origin.name})" if run.origin.name else "")


def _plan(recording: Recording, run: Run, title: str, settings: Settings, table: ConfoundTable | None) -> Plan:
    dropped, tr = settings.drop_frames, settings.tr or run.origin.tr
    held = run.held[run.held >= dropped]
    if dropped and len(held) < FEWEST_FRAMES:
        raise InputError(
            f"Dropping the first {dropped:,} of the {run.frames:,} frames of {title} leaves fewer than "
            f"{FEWEST_FRAMES}. Drop fewer frames."
        )
    band = _band(run.frames, tr, title, settings)
    choice = table.choice(settings.confound_columns) if table else ColumnSelection(())
    displacement, source = _displacement(table, run, held, needed=bool(settings.scrub))
    later = np.arange(dropped, run.frames)
    empty, unsteady = (
        np.setdiff1d(later, held),
        np.intersect1d(held, table.unsteady_frames(run.frames) if table else ()),
    )
    marks = [run.preprocessing.flag] if np.isin(empty, run.preprocessing.flagged).any() else []
    marks += ["no values in the file"] if not np.isin(empty, run.preprocessing.flagged).all() else []
    if table and len(unsteady):
        held = np.setdiff1d(held, unsteady)
        marks.append(f"a non-steady-state mark in {table.path.name}")
    kept = _unscrubbed(recording, run, held, displacement, title, settings)
    confounds = table.values(choice.columns, run.frames, kept) if table else None
    fit = projection(run.frames, kept, confounds, settings.detrend, band)

    high_pass = settings.high_pass if band.start > 1 else None
    low_pass = settings.low_pass if band.stop < run.frames else None
    remarks = list(choice.notes)
    for side, asked, applied in (("high", settings.high_pass, high_pass), ("low", settings.low_pass, low_pass)):
        if asked and not applied:
            remarks.append(f"The {side}-pass of {asked:g} Hz removed nothing: {run.frames:,} frames hold no such wave.")
    if settings.tr and run.origin.tr and settings.tr != run.origin.tr:
        remarks.append(f"The TR was taken as {settings.tr:g} s, in place of the file's {run.origin.tr:g} s.")
    if run.preprocessing.denoised and choice.columns:
        remarks.append("Warning: This run is denoised already, and a second regression can put noise back.")
    # The pipeline's outliers are the frames that moved most, so the mean must not leave them out.
    moved = np.union1d(held, [frame for frame in run.preprocessing.flagged if frame >= dropped]).astype(int)
    measured = displacement[moved][np.isfinite(displacement[moved]) & (moved > 0)]
    record = RunCleaning(
        frames=run.frames,
        degrees_of_freedom=fit.degrees_of_freedom,
        name=run.origin.name,
        dropped=dropped,
        scrubbed=tuple(np.setdiff1d(later, kept).tolist()),
        empty=tuple(empty.tolist()),
        flagged=tuple(marks),
        table=table.path.name if table else "",
        columns=choice.columns,
        computed=choice.computed,
        missing=choice.missing,
        detrend=settings.detrend,
        tr=tr,
        high_pass=high_pass,
        low_pass=low_pass,
        scrub=settings.scrub,
        scrub_dvars=settings.scrub_dvars,
        mean_displacement=float(measured.mean()) if measured.size else None,
        displacement_source=source,
        notes=tuple(remarks),
    )
    if record.changed and fit.degrees_of_freedom < _FEWEST_DEGREES:
        raise _nothing_left(record, run.frames - 1 - len(band), title)
    return Plan(run, record, fit)


def _band(frames: int, tr: float | None, title: str, settings: Settings) -> range:
    high, low = settings.high_pass, settings.low_pass
    if not (high or low):
        return range(1, frames)
    if high and low and high >= low:
        raise InputError(
            f"The band is empty: the high-pass, {high:g} Hz, is not below the low-pass, {low:g} Hz. "
            "Give the lower edge of the band as the high-pass, and the upper as the low-pass."
        )
    if not tr:
        edges = " and ".join(f"{edge:g}" for edge in (high, low) if edge)
        raise InputError(f"Filtering at {edges} Hz needs the TR, and {title} has none. Give the TR in seconds (--tr).")
    nyquist = 1 / (2 * tr)
    for side, edge in (("high", high), ("low", low)):
        if edge and edge > nyquist:
            raise InputError(
                f"The {side}-pass, {edge:g} Hz, is beyond the Nyquist frequency of {title}: {nyquist:.4g} Hz at a TR "
                f"of {tr:g} s. Give a lower frequency, in Hz and not as a period, or correct the TR."
            )
    if not (band := passband(frames, tr, high, low)):
        raise InputError(
            f"The band from {high or 0:g} to {low or nyquist:.4g} Hz is empty: the {frames:,} frames of {title}, at a "
            f"TR of {tr:g} s, hold frequencies {nyquist / frames:.3g} Hz apart, up to {nyquist:.4g} Hz. Widen the band."
        )
    return band


def _displacement(table: ConfoundTable | None, run: Run, held: np.ndarray, needed: bool) -> tuple[np.ndarray, str]:
    if table is None and run.preprocessing.displacement is not None:
        return run.preprocessing.displacement, run.preprocessing.displacement_source
    with suppress(*(() if needed else (InputError,))):
        if table:
            return table.displacement(run.frames, held)
    return np.full(run.frames, np.nan), ""


def _unscrubbed(
    recording: Recording, run: Run, held: np.ndarray, displacement: np.ndarray, title: str, settings: Settings
) -> np.ndarray:
    over, limits = np.zeros(run.frames, bool), []
    if settings.scrub:
        over |= displacement > settings.scrub
        limits.append(f"{settings.scrub:g} mm")
    if settings.scrub_dvars:
        dvars = relative_dvars(recording, run, settings.drop_frames)
        if np.isnan(dvars).all():
            raise InputError(
                f"DVARS cannot be compared with its median: most of the {len(held):,} frames of {title} repeat the "
                "one before, or follow a gap. Scrub by displacement instead."
            )
        over |= dvars > settings.scrub_dvars
        limits.append(f"{settings.scrub_dvars:g} times the median DVARS")
    kept = held[~over[held]]
    if not limits and len(kept) < FEWEST_FRAMES <= len(run.held):
        raise InputError(f"Only {len(kept)} frames of {title} have reached the steady state. Give another run.")
    if limits and len(kept) < FEWEST_FRAMES:
        raise InputError(
            f"Scrubbing above {' or '.join(limits)} leaves {len(kept)} of the {run.frames:,} frames of {title}, and "
            f"at least {FEWEST_FRAMES} are needed. Raise the threshold."
        )
    return kept


def _nothing_left(record: RunCleaning, cosines: int, title: str) -> InputError:
    costs = {
        "the mean": True,
        "the trend": record.detrend,
        f"{len(record.columns):,} confound columns": record.columns,
        f"{cosines:,} cosines of the filter": cosines,
    }
    remedies = {"widen the band": cosines, "scrub less": record.scrubbed, "choose fewer columns": record.columns}
    remedy = ", or ".join(text for text, helps in remedies.items() if helps) or "leave the trend in"
    return InputError(
        f"Cleaning leaves nothing to cluster in {title}: {record.frames_kept:,} of its {record.frames:,} frames are "
        f"kept, and after {', '.join(text for text, spent in costs.items() if spent)} the degrees of freedom left "
        f"are {max(record.degrees_of_freedom, 0)}, where at least {_FEWEST_DEGREES} are needed. {remedy.capitalize()}."
    )
