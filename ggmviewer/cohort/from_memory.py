"""Pooling recordings that need have no files."""

import math
from collections.abc import Iterable
from pathlib import Path

from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.recording import Recording
from ggmviewer.cohort.pipeline import CohortPipeline
from ggmviewer.cohort.reading import Reading, keep_survey
from ggmviewer.cohort.runs import Cohort, RunFiles
from ggmviewer.cohort.store import Store
from ggmviewer.cohort.tasks import ThisProcess
from ggmviewer.errors import InputError


def pool_of(recordings: Iterable[Recording], scratch: Path) -> CohortPipeline:
    """The pipeline of cleaned recordings, one for each subject. They are taken in turn, and wait in `scratch`."""
    store, runs = Store.at(scratch), []
    for number, recording in enumerate(recordings, 1):
        runs.append(RunFiles(str(number), (scratch / f"image-{number}",)))
        reading = Reading.of(runs[-1], Cohort(scratch, ()), Settings())
        keep_survey(store, reading, recording, recording.fingerprint, math.inf)
        if not store.has(reading.copy_key):
            raise InputError(f"{scratch} has no room for the series. Set TMPDIR to a larger disk, or use `group`.")
    pipeline = CohortPipeline(Cohort(scratch, tuple(runs)), Settings(), store, ThisProcess())
    if failures := pipeline.roster(Settings()).failures:
        raise InputError(failures[0][1])
    return pipeline
