"""FreeSurfer's own files: triangle surfaces, annotations, labels and single maps."""

import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
from nibabel import freesurfer

from ggmviewer import atomic
from ggmviewer.brain.labels import Labelling
from ggmviewer.errors import InputError
from ggmviewer.formats.files.sniff import first_bytes, open_stream, packing
from ggmviewer.formats.files.source import MOST_VERTICES, Source, Surface, check_size, is_background
from ggmviewer.formats.files.stored import HeldArray, StoredArray

_MOST_ROWS = 1 << 22
_PACKING = np.array([1, 256, 65536])


@contextmanager
def _unpacked(path: Path, least: int) -> Iterator[Path]:
    """The file without gzip, which nibabel's readers of these formats do not know."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if packing(path):
            with open_stream(path) as packed, Path(folder, "plain").open("wb") as plain:
                shutil.copyfileobj(packed, plain)
            path = Path(folder, "plain")
        if path.stat().st_size < least:
            raise EOFError
        yield path


def open_surface(path: Path) -> Surface:
    # Two lines of comment come before the counts.
    vertices, faces = struct.unpack(">ii", first_bytes(path).split(b"\n", 2)[2][:8])
    check_size(path, vertices, MOST_VERTICES, "vertices")
    with _unpacked(path, 12 * (vertices + faces)) as plain:
        points, triangles, volume = freesurfer.read_geometry(plain, read_metadata=True)
    points = points + volume.get("cras", 0)
    named = re.search(r"\.(inflated|sphere)", path.name)
    shape = named[1] if named else "anatomical"
    return Surface(path, "FreeSurfer surface", points.astype(np.float32), triangles.astype(np.int32), None, shape)


def open_annot(path: Path) -> Source:
    (vertices,) = struct.unpack(">i", first_bytes(path)[:4])
    check_size(path, vertices, MOST_VERTICES, "vertices")
    with _unpacked(path, 8 * vertices + 12) as plain:
        # nibabel makes room for as many rows as the table claims. The newer form has its version first, negated.
        older, newer = np.fromfile(plain, ">i4", 2, offset=8 * vertices + 8).tolist()
        check_size(path, older if older > 0 else newer, _MOST_ROWS, "rows in its colour table")
        packed, colours, names = freesurfer.read_annot(plain, orig_ids=True)
    # Gaps in the numbering leave empty rows among the colours, but none among the names.
    rows = np.arange(len(colours)) if len(colours) == len(names) else np.flatnonzero(colours.any(axis=1))
    titles = [name.decode(errors="replace") for name in names[len(names) - len(rows) :]]
    # FreeSurfer numbers the rows from 0, which leaves no number for the first unless it is the background.
    first = int(len(rows) > 0 and rows[0] == 0 and not is_background(titles[0]))
    table = {
        int(row) + first: (title, tuple(map(int, colours[row, :3]))) for row, title in zip(rows, titles, strict=True)
    }
    # A vertex holds a packed colour, which stands for the first row that has it. Colours without a row come last.
    key_of = {int(colours[key - first, 4]): key for key in reversed(table)} | {0: 0}
    present, index = np.unique(packed, return_inverse=True)
    unlisted = count(len(colours) + 1)
    keys = np.array(
        [key_of[colour] if colour in key_of else next(unlisted) if colour > 0 else 0 for colour in present]
    )[index]
    tile = (slice(0, vertices), slice(0, 1), keys[:, None])
    return Source(path, "FreeSurfer annot", vertices, 1, lambda: iter([tile]), "labels", table=dict(table))


def open_label(path: Path) -> Source:
    """A list of vertices, such as lh.cortex.label, as a map of 1 on them."""
    with _unpacked(path, 0) as plain:
        vertices = np.atleast_1d(freesurfer.read_label(plain))
    if not len(vertices) or vertices.min() < 0:
        raise InputError(f"{path.name} lists no vertices of a surface. Give a label that does, or a volume.")
    ones = HeldArray(path, np.ones((len(vertices), 1)), 1)
    return Source(path, "FreeSurfer label", len(vertices), 1, ones.tiles, "labels").at_vertices(vertices)


def open_curv(path: Path) -> Source:
    (vertices,) = struct.unpack(">i", first_bytes(path)[3:7])
    check_size(path, vertices, MOST_VERTICES, "vertices")
    return Source(path, "FreeSurfer map", vertices, 1, StoredArray(path, 15, np.dtype(">f4"), vertices, 1).tiles)


def write_annot(path: Path, labelling: Labelling) -> None:
    """Write an annot. It knows a label by its colour, so equal or black colours are nudged apart."""
    taken: dict[int, None] = {}
    for packed in (np.vstack([[25, 5, 25], labelling.colours]) @ _PACKING).tolist():
        nudges = (packed ^ nudge for nudge in range(1 << 24))
        taken[next(colour for colour in nudges if colour and colour not in taken)] = None
    packed = np.array(list(taken))
    table = np.column_stack([packed[:, None] // _PACKING % 256, np.zeros_like(packed)])
    # nibabel measures a name in characters, which is too short for any that is not ASCII.
    names = [name.encode("ascii", "replace") for name in ("unknown", *labelling.names)]
    with tempfile.TemporaryDirectory() as folder:
        freesurfer.write_annot(Path(folder, "annot"), labelling.labels, table, names)
        atomic.write_bytes(path, Path(folder, "annot").read_bytes())
