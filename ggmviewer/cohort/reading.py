"""Reading and cleaning one run: first to learn what it holds, then whenever its series are needed."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer.analysis.cleaning import cleaned
from ggmviewer.analysis.pipeline import read_inputs
from ggmviewer.analysis.settings import CLEANING, Inputs, Settings
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Layout
from ggmviewer.brain.recording import Recording
from ggmviewer.cohort.file_stamps import stamp
from ggmviewer.cohort.runs import Cohort, RunFiles
from ggmviewer.cohort.store import CacheError, Store, matrix_key, record_key
from ggmviewer.errors import InputError
from ggmviewer.formats.derivatives import records_beside
from ggmviewer.formats.files.names import mask_beside, sidecar_tr
from ggmviewer.formats.surfaces import surface_files_near
from ggmviewer.workspace.storage.schema import BRAIN


@dataclass(frozen=True)
class Reading:
    """How one run is read and cleaned. `key` names its survey, and changes with every file that has a say in it."""

    subject: str
    inputs: Inputs
    settings: Settings
    key: str
    files: tuple[Path, ...] = ()  # those with a say in it that the command's own process can see

    @classmethod
    def of(cls, run: RunFiles, cohort: Cohort, settings: Settings) -> "Reading":
        inputs = Inputs(run.files, cohort.surfaces, cohort.mask, cohort.hemisphere, cohort.format_2_rules)
        tables = (run.confounds,) if run.confounds else ()
        cleaning = {name: getattr(settings, name) for name in CLEANING if name not in ("confounds", "region")}
        files = (*run.files, *tables, *cohort.surfaces, cohort.mask or mask_beside(run.files[0]))
        files += (*records_beside(run.files[0]), *(table.with_suffix(".json") for table in tables))
        files += tuple(surface_files_near(run.files[0]))
        # The series of an hdr/img or HEAD/BRIK pair lie in its other file.
        halves = [file.with_suffix(end) for file in run.files for end in (".img", ".hdr", ".BRIK", ".BRIK.gz", ".HEAD")]
        stamps = [stamp(file) for file in (*files, *filter(lambda half: half.exists(), halves))]
        tr = (sidecar_tr(run.files[0]) or (None,))[0]
        made_from = run.subject, run.name, stamps, tr, cohort.hemisphere, cohort.format_2_rules, list(cleaning.values())
        seen = tuple(file for file in files if file and file.exists())
        return cls(run.subject, inputs, Settings(confounds=tables, **cleaning), record_key("run", *made_from), seen)

    @property
    def name(self) -> str:
        return self.inputs.paths[0].name

    @property
    def copy_key(self) -> str:
        """Of its cleaned series, which spare the later stages the unpacking and cleaning if there is room for them."""
        return matrix_key("series", self.key)


def survey(store: Store, reading: Reading, room: int) -> None:
    """Record what a run holds once it is cleaned. Its series are kept too, if they fit in `room` bytes."""
    if unseen := [file for file in reading.files if not file.exists()]:
        # Without its mask or its sidecar the run would be read, but differently.
        raise InputError(f"{unseen[0]} cannot be seen.")
    read = read_inputs(reading.inputs)
    keep_survey(store, reading, cleaned(read, reading.settings), read.fingerprint, room)


def keep_survey(store: Store, reading: Reading, recording: Recording, fingerprint: str, room: float) -> None:
    """Record a cleaned run. With its series kept too, it is never read from a file."""
    if not recording.usable.any():
        raise InputError(f"No node of {reading.name} is usable: every series is flat or not finite. Check the run.")
    if recording.data.nbytes <= room:
        with suppress(CacheError):
            store.put_matrix(reading.copy_key, recording.data.T)
    record = {
        "brain": share_brain(store, recording.brain),
        "usable": np.packbits(recording.usable),
        "brightness": _brightness(recording.brain),
        "cleaning": asdict(recording.cleaning[0]),
        "fingerprint": fingerprint,
        **{name: getattr(recording, name) for name in ("format", "tr", "tr_source", "notes")},
    }
    store.put_record(reading.key, record)


def _brightness(brain: Brain) -> np.ndarray:
    """The mean image at each node, in a byte."""
    values = np.zeros(brain.layout.count)
    if brain.background is not None:
        for part in brain.layout.voxel_parts:
            values[part.nodes] = np.maximum(brain.background[part.sites], 0)
    return np.round(255 * values / (values.max() or 1)).astype(np.uint8)


def layout_and_usable(store: Store, record: dict[str, Any]) -> tuple[Layout, np.ndarray]:
    layout = stored_brain(store, record["brain"]).layout
    return layout, np.unpackbits(record["usable"], count=layout.count).astype(bool)


def share_brain(store: Store, brain: Brain) -> str:
    """Without its mean image, so that runs on the same nodes and surfaces share one entry."""
    return store.share("brain", BRAIN.write(replace(brain, background=None)))


@lru_cache(4)
def stored_brain(store: Store, key: str) -> Brain:
    return BRAIN.read(store.record(key))


def cleaned_run(store: Store, reading: Reading, brain: Brain) -> Recording:
    """A surveyed run, on its own nodes and surfaces. The cohort's `brain` lends those that it lacks."""
    record = store.record(reading.key)
    layout, usable = layout_and_usable(store, record)
    if store.has(reading.copy_key):
        data = store.matrix(reading.copy_key).T
    else:
        read = read_inputs(reading.inputs)
        if read.fingerprint != record["fingerprint"]:
            raise InputError(f"{reading.name} has changed since it was first read. Start again, and it is read anew.")
        data = cleaned(read, reading.settings).data
    run_brain = Brain(layout, brain.cortices | stored_brain(store, record["brain"]).cortices)
    return Recording(data, usable, run_brain, (len(data),), reading.inputs.paths, record["format"], record["tr"])
