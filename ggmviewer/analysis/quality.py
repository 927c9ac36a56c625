"""Whether a recording is fit to cluster: its motion, its spikes and drift, and what cleaning makes of them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from scipy.fft import dct

from ggmviewer.analysis.cleaning import Plan, plans
from ggmviewer.analysis.cleaning_report import cutoff_warning, notes
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.dvars import dvars_of, relative_dvars
from ggmviewer.brain.layout import SIDES
from ggmviewer.brain.recording import Recording, Run
from ggmviewer.brain.regression import passband
from ggmviewer.errors import InputError
from ggmviewer.formats.confounds import read_confounds
from ggmviewer.formats.derivatives import confounds_beside
from ggmviewer.formats.files.tables import Table

# Where a control starts, and what the banner sets.
USUAL = {"high_pass": 0.01, "low_pass": 0.1, "scrub": 0.5, "scrub_dvars": 1.5}
# The grey scale of a carpet runs from minus to plus so many standard deviations.
CARPET_RANGE = 2.5
_CARPET_ROWS, _NODES_PER_ROW = 200, 8
_SCREENED_NODES = 2000
# In times the median DVARS. The sample, a denoised run, reaches 2.
_PLAIN_SPIKE = 2.5
_SLOWEST_COSINES, _PLAIN_DRIFT = 3, 0.15


@dataclass(frozen=True, eq=False)
class Quality:
    """Every array runs over the frames of the runs' files, laid end to end, with NaN where there is no value."""

    runs: tuple[int, ...]
    displacement: np.ndarray | None
    dvars: np.ndarray  # in times the run's median
    dropped: np.ndarray
    empty: np.ndarray
    before: np.ndarray  # the carpets, rows × frames, in standard deviations
    after: np.ndarray | None  # None if cleaning does nothing, or is refused
    regions: tuple[tuple[str, int], ...]  # the name and the number of rows of each, from the top
    scrub: float | None
    scrub_dvars: float | None
    records: tuple[RunCleaning, ...]  # empty if cleaning is refused
    problems: tuple[str, ...]
    no_displacement: str  # why there is none

    @property
    def frames(self) -> int:
        return len(self.dvars)

    @property
    def scrubbed(self) -> np.ndarray:
        """By the thresholds, and not by the records, so that it follows one that is being dragged."""
        over = self.empty | (self.dvars > (self.scrub_dvars or np.inf))
        if self.displacement is not None:
            over |= self.displacement > (self.scrub or np.inf)
        return over & ~self.dropped

    @property
    def kept(self) -> np.ndarray:
        return ~(self.scrubbed | self.dropped)

    def facts(self) -> dict[str, str]:
        facts = {"Frames kept": f"{np.count_nonzero(self.kept):,} of {self.frames:,}"}
        left = sum(record.degrees_of_freedom for record in self.records)
        facts["Degrees of freedom"] = f"{left:,}" if self.records else "–"
        if self.displacement is not None and np.isfinite(moved := self.displacement[~self.dropped]).any():
            facts["Mean displacement"] = f"{np.nanmean(moved):.2f} mm"
        return facts

    def table(self) -> Table:
        columns = {
            "run": np.repeat(1 + np.arange(len(self.runs)), self.runs),
            "frame": np.concatenate([np.arange(frames) for frames in self.runs]),
            **({} if self.displacement is None else {"displacement_mm": self.displacement}),
            "dvars_times_median": self.dvars,
            "state": np.select([self.dropped, self.scrubbed], ["dropped", "scrubbed"], "kept"),
        }
        return Table(list(columns), list(zip(*(values.tolist() for values in columns.values()), strict=True)))


def stretches(marked: np.ndarray) -> np.ndarray:
    """The first and one past the last of each stretch of true values."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


class Probe:
    """A few nodes of a recording, with the DVARS of all of them. Any cleaning can be tried on it at once."""

    def __init__(self, recording: Recording) -> None:
        order = recording.order
        each = min(_NODES_PER_ROW, max(len(order) // _CARPET_ROWS, 1))
        starts = np.linspace(0, len(order) - each, min(_CARPET_ROWS, len(order))).round().astype(int)
        self._rows = order[starts[:, None] + np.arange(each)]
        origins = tuple(replace(run.origin, dvars=dvars_of(recording, run)) for run in recording.each_run())
        self._few = replace(_only(recording, self._rows.ravel()), origins=origins)
        self._nodes = len(order)
        self._before = np.hstack(
            [self._carpet(self._few.data.T[:, run.rows], run.held, run.frames) for run in self._few.each_run()]
        )

    def quality(self, settings: Settings) -> Quality:
        runs = self._few.each_run()
        try:
            planned = plans(self._few, settings, [read_confounds(path) for path in settings.confounds])
            records = tuple(plan.record for plan in planned)
            said = [*notes(records), cutoff_warning(records, replace(settings, distance="partial"), self._nodes)]
            problems = [text.removeprefix("Warning: ") for text in said if text.startswith("Warning: ")]
        except InputError as error:
            planned, records, problems = [], (), [str(error)]
        displacement, why_none = self._displacement(runs, settings)
        return Quality(
            runs=tuple(run.frames for run in runs),
            displacement=displacement,
            dvars=np.concatenate([relative_dvars(self._few, run, settings.drop_frames) for run in runs]),
            dropped=np.concatenate([np.arange(run.frames) < settings.drop_frames for run in runs]),
            empty=np.concatenate([~np.isin(np.arange(run.frames), run.held) for run in runs]),
            before=self._before,
            after=np.hstack([*map(self._cleaned, planned)]) if any(each.changed for each in records) else None,
            regions=self._regions(),
            scrub=settings.scrub,
            scrub_dvars=settings.scrub_dvars,
            records=records,
            problems=tuple(problems),
            no_displacement=why_none,
        )

    def _displacement(self, runs: list[Run], settings: Settings) -> tuple[np.ndarray | None, str]:
        """From the tables in use, or else from those beside the data."""
        beside = [table for table in dict.fromkeys(map(confounds_beside, self._few.paths)) if table]
        recorded = [run.preprocessing.displacement for run in runs if run.preprocessing.displacement is not None]
        if not settings.confounds and len(recorded) == len(runs):
            return np.concatenate([np.r_[np.nan, of_run[1:]] for of_run in recorded]), ""
        if len(paths := settings.confounds or beside) != len(runs):
            return None, "Displacement needs a table of confounds" + (" for each run" if len(runs) > 1 else "") + "."
        with suppress(InputError):
            tables = [read_confounds(path).told(settings.confound_columns) for path in paths]
            values = [
                table.displacement(run.frames, run.held[run.held >= settings.drop_frames])[0]
                for table, run in zip(tables, runs, strict=True)
            ]
            return np.concatenate(
                [np.r_[np.nan, np.where(np.isfinite(of_run), of_run, np.nan)[1:]] for of_run in values]
            ), ""
        return None, "The table does not say how the head moved. See Confounds."

    def _cleaned(self, plan: Plan) -> np.ndarray:
        series = np.empty((self._few.nodes, plan.record.frames_kept), np.float32)
        plan.write(self._few.data.T, series, self._few.usable, scale=False)
        return self._carpet(series, plan.record.kept, plan.run.frames)

    def _carpet(self, series: np.ndarray, held: np.ndarray, frames: int) -> np.ndarray:
        """A row is the mean of a few nodes: what they share shows, where single nodes are mostly noise."""
        carpet = np.full((len(self._rows), frames), np.nan, np.float32)
        carpet[:, held] = _standardised(_standardised(series).reshape(*self._rows.shape, len(held)).mean(axis=1))
        return carpet

    def _regions(self) -> tuple[tuple[str, int], ...]:
        layout = self._few.brain.layout
        names = np.full(layout.count, "", object)
        if layout.parcel_names is None and not layout.is_volume:
            for part in layout.parts:
                names[part.nodes] = SIDES.get(part.structure, "other").title() if part.mesh_size else "Subcortex"
        return tuple((name, len(list(rows))) for name, rows in groupby(names[self._rows[:, 0]]))


def _only(recording: Recording, nodes: np.ndarray) -> Recording:
    """Just for work on the time axis: its brain is still that of all nodes."""
    return replace(recording, data=recording.data.T[nodes].T, usable=np.ones(len(nodes), bool))


def _standardised(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=np.float64)
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 0, spread, 1)


@dataclass(frozen=True)
class Trouble:
    """What is plainly wrong with a recording as it was read."""

    spikes: int  # the frames that the usual DVARS threshold takes, if some are far beyond it
    drift: float  # the share of the variance in the slowest changes, if that is far beyond chance
    can_filter: bool

    def remedy(self, settings: Settings) -> dict[str, Any]:
        """The changes of settings that are still wanted."""
        changes: dict[str, Any] = {}
        if self.spikes and not (settings.scrub or settings.scrub_dvars):
            changes["scrub_dvars"] = USUAL["scrub_dvars"]
        if self.drift and not (settings.detrend or settings.high_pass):
            changes |= {"detrend": True} | ({"high_pass": USUAL["high_pass"]} if self.can_filter else {})
        return changes

    def offer(self, settings: Settings) -> tuple[str, str]:
        """What to say, and what to call the remedy."""
        changes, faults, steps = self.remedy(settings), [], []
        if "scrub_dvars" in changes:
            faults.append(f"spikes (DVARS is over {changes['scrub_dvars']:g} × its median in {self.spikes:,} frames)")
            steps.append("scrub")
        if "detrend" in changes:
            faults.append(f"drift ({self.drift:.0%} of the variance)")
            steps.append("high-pass" if self.can_filter else "detrend")
        text = f"This recording has {' and '.join(faults)}, which parcels would follow. See the Quality tab."
        return text.replace(" 1 frames", " 1 frame"), " and ".join(steps).capitalize()


def trouble_in(recording: Recording) -> Trouble:
    """It looks at a sample of the nodes, and at all of them only to count spikes that it has seen."""
    order, runs = recording.order, recording.each_run()
    if not len(order):
        return Trouble(0, 0, False)
    few, spikes = _only(recording, order[:: -(-len(order) // _SCREENED_NODES)]), 0
    if any((relative_dvars(few, run, 0) > _PLAIN_SPIKE).any() for run in runs):
        spikes = sum(int((relative_dvars(recording, run, 0) > USUAL["scrub_dvars"]).sum()) for run in runs)
    bands = [passband(run.frames, tr, USUAL["high_pass"], None) if (tr := run.origin.tr) else range(0) for run in runs]
    can_filter = all(band.start > 1 and 2 * len(band) > band.stop for band in bands)
    return Trouble(spikes, max(_drift(few.data.T[:, run.rows]) for run in runs), can_filter)


def _drift(series: np.ndarray) -> float:
    shares = (dct(_standardised(series), norm="ortho")[:, 1:] ** 2).mean(axis=0) / series.shape[1]
    slowest, following = shares[:_SLOWEST_COSINES].sum(), shares[_SLOWEST_COSINES : 2 * _SLOWEST_COSINES].sum()
    # Chance gives a short run's slowest cosines a large share, and so does a low-pass, but the next ones as much.
    plain = slowest > max(_PLAIN_DRIFT, 3 * following, 3 * _SLOWEST_COSINES / max(len(shares), 1))
    return float(slowest) if plain else 0
