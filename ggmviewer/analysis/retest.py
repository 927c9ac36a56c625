"""Another run of the same subject, laid onto the first one's nodes and cleaned alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ggmviewer import memory
from ggmviewer.analysis.cleaning import cleaned
from ggmviewer.analysis.cleaning_report import notes
from ggmviewer.analysis.settings import Inputs, Settings
from ggmviewer.brain.joining import matching_nodes
from ggmviewer.brain.layout import LEFT, RIGHT
from ggmviewer.brain.recording import Recording
from ggmviewer.errors import InputError
from ggmviewer.formats.derivatives import confounds_beside
from ggmviewer.formats.files.names import partner_beside
from ggmviewer.formats.files.sniff import header_file, identify
from ggmviewer.formats.recordings import read_recording
from ggmviewer.formats.spaces import template_of

# Two masks of one head differ at their edges, and by no more.
_LEAST_SHARED = 0.8


@dataclass(frozen=True, eq=False)
class Retest:
    recording: Recording
    tables: tuple[Path, ...] = ()  # its own confounds
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.recording.paths[0].name if self.recording.paths else "the other run"

    def cleaned(self, settings: Settings) -> Recording:
        if settings.confounds and not self.tables:
            raise InputError(
                f"The first run is cleaned with a table of confounds, and none lies beside {self.name}. Give its table "
                "together with it, so that both are cleaned alike."
            )
        return cleaned(self.recording, replace(settings, confounds=self.tables if settings.confounds else ()))

    def notes_under(self, settings: Settings) -> list[str]:
        return [*self.notes, *(f"{self.name}: {note}" for note in notes(self.cleaned(settings).cleaning))]


def read_retest(files: Sequence[Path], first: Recording, inputs: Inputs) -> Retest:
    """The run among these files, read as the first was. A table among them has its confounds."""
    tables = tuple(path for path in files if identify(header_file(path)) == "text")
    paths = [path for path in files if path not in tables]
    if len(first.brain.layout.surface_parts) > 1:
        paths = list(dict.fromkeys(each for path in paths for each in (path, partner_beside(path)) if each))
    try:
        other = read_recording(paths, inputs.surfaces, inputs.mask, RIGHT if inputs.hemisphere == "right" else LEFT)
    except InputError as error:
        raise InputError(f"The other run cannot be read as the first was. {error}") from error
    beside = tuple(table for table in dict.fromkeys(map(confounds_beside, paths)) if table)
    return replace(matched(other, first), tables=tables or beside)


def matched(other: Recording, first: Recording) -> Retest:
    """The other run on the first one's nodes, if it lies on them."""
    name, ours, theirs = Retest(other).name, first.brain.layout, other.brain.layout
    nodes = matching_nodes(ours, theirs)
    usable = (nodes >= 0) & other.usable[nodes]
    share = float(usable[first.usable].mean())
    if share < _LEAST_SHARED:
        raise InputError(
            f"{name} has data at only {share:.0%} of the first run's nodes: it has {theirs.describe()}, against "
            f"{ours.describe()}. Give a run of the same subject, on the same mesh or grid."
        )
    for structure in ours.surface_parts.keys() & theirs.surface_parts.keys():
        orders = {template_of(run.brain.layout.surface_parts[structure], run.brain) for run in (first, other)}
        if len(orders - {None}) > 1:
            raise InputError(f"{name} has its vertices in another order than the first run. Sample both alike.")
    said = [note for note in other.notes if note.startswith("Warning")]
    if share < 1:
        said.append(
            f"{name} lacks {np.count_nonzero(first.usable & ~usable):,} of the nodes, which its scores leave out."
        )
    if other.fingerprint == first.fingerprint:
        said.append(f"Warning: {name} holds the same data as the first run, so its scores are not held out.")
    data = other.data
    if not np.array_equal(nodes, np.arange(other.nodes)):
        memory.require(4 * ours.count * other.frames, f"Matching {name} to the first run")
        data = other.data.T[nodes].T
    return Retest(replace(other, data=data, usable=usable, brain=first.brain), notes=tuple(said))
