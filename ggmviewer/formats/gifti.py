"""GIFTI: surfaces, and series or labels on one hemisphere or other structure."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError, errors

import numpy as np
from nibabel import gifti
from nibabel.gifti.parse_gifti_fast import GiftiImageParser
from nibabel.nifti1 import intent_codes

from ggmviewer import atomic, memory, work
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import STRUCTURES
from ggmviewer.errors import InputError
from ggmviewer.formats.files.sniff import open_stream
from ggmviewer.formats.files.source import MOST_FRAMES, MOST_VERTICES, Source, Surface, Tile, check_size
from ggmviewer.formats.spaces import MESH_SIZES

_ASCII = 1  # nibabel's code for that encoding
_SHAPES = {"inflated": "inflated", "veryinflated": "very_inflated", "flat": "flat", "spherical": "sphere"}
_ENDS_EARLY = (errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN, errors.XML_ERROR_UNCLOSED_CDATA_SECTION)


class _CheckedGiftiParser(GiftiImageParser):
    """nibabel's parser, made to check each array's size first and to stop when cancelled."""

    def __init__(self, path: Path) -> None:
        super().__init__(mmap=False)
        self._path = path
        self._ascii_data: list[str] | None = None

    def StartElementHandler(self, name: str, attrs: dict[str, str]) -> None:
        # nibabel warns if this is wrong. The arrays themselves are what counts.
        attrs.pop("NumberOfDataArrays", None)
        super().StartElementHandler(name, attrs)
        self._ascii_data = [] if name == "Data" and self.img.darrays[-1].encoding == _ASCII else None
        if name == "DataArray":
            check_size(self._path, max(self.img.darrays[-1].dims), 3 * MOST_VERTICES, "values along an axis")
            memory.require(16 * prod(self.img.darrays[-1].dims), f"Reading {self._path.name}")

    def CharacterDataHandler(self, data: str) -> None:
        work.checkpoint()
        if self._ascii_data is None:
            super().CharacterDataHandler(data)
        else:
            self._ascii_data.append(data)

    def EndElementHandler(self, name: str) -> None:
        if self._ascii_data:
            # Line breaks in ASCII data mean nothing, unless there is one for each row.
            text, rows = "".join(self._ascii_data).strip(), self.img.darrays[-1].dims[0]
            super().CharacterDataHandler(text if text.count("\n") + 1 == rows else " ".join(text.split()))
        self._ascii_data = None
        super().EndElementHandler(name)


def open_gifti(path: Path) -> Source | Surface:
    parser = _CheckedGiftiParser(path)
    with open_stream(path) as stream:
        try:
            parser.parse(fptr=stream)
        except ExpatError as error:
            raise (EOFError() if errors.messages[error.code] in _ENDS_EARLY else error) from None
    return gifti_contents(path, parser.img)


def gifti_contents(path: Path, image: Any) -> Source | Surface:
    by_intent = {intent_codes.label[array.intent]: array for array in reversed(image.darrays)}
    tags = [meta.get("AnatomicalStructurePrimary", "") for meta in (image.meta, *(a.meta for a in image.darrays))]
    side = next(filter(None, map(_structure_of, tags)), None)
    if "pointset" in by_intent or "triangle" in by_intent:
        return _surface(path, by_intent, side)
    if (index := by_intent.get("node index")) is None:
        return _values(path, image, image.darrays, side, None)
    vertices = np.ravel(index.data).astype(np.int64)
    if not len(vertices) or vertices.min() < 0 or len(np.unique(vertices)) < len(vertices):
        raise ValueError("its list of vertices is empty, or has one twice or below 0")
    source = _values(
        path, image, [array for array in image.darrays if array.intent != index.intent], side, len(vertices)
    )
    if source.sites != len(vertices):
        raise ValueError(f"it lists {len(vertices):,} vertices, and has values for {source.sites:,}")
    return source.at_vertices(vertices)


def _tag_of(structure: str) -> str:
    return structure.title().replace("_", "")


def _structure_of(tag: str) -> str | None:
    letters = re.sub("[^a-z]", "", tag.lower())
    fitting = [structure for structure in STRUCTURES if letters.endswith(_tag_of(structure).lower())]
    return max(fitting, key=len, default=None)


def _surface(path: Path, by_intent: dict[str, Any], side: str | None) -> Surface:
    if not {"pointset", "triangle"} <= by_intent.keys():
        raise InputError(f"{path.name} has points or triangles, but not both. Give a complete .surf.gii file.")
    array = by_intent["pointset"]
    points = np.array(array.data, np.float32, order="C")
    if array.coordsys is None or array.coordsys.dataspace == 0:
        # FreeSurfer leaves the space unknown while its c_ras offset is still to be added.
        points += np.array([array.meta.get(f"VolGeomC_{axis}", 0) for axis in "RAS"], np.float32)
    shape = _SHAPES.get(array.meta.get("GeometricType", "").lower(), "anatomical")
    faces = np.array(by_intent["triangle"].data, np.int32, order="C")
    return Surface(path, "GIFTI surface", points, faces, side, shape)


def _values(path: Path, image: Any, arrays: list[Any], side: str | None, listed: int | None) -> Source:
    columns = [np.atleast_1d(np.squeeze(array.data)) for array in arrays]
    if len(columns) == 1 and columns[0].ndim == 2:
        height, width = columns[0].shape
        likely = {listed} if listed else {times * size for size in MESH_SIZES for times in (1, 2)}
        if (width in likely, width) > (height in likely, height):
            columns = [columns[0].T]
    elif not columns or any(column.shape != columns[0].shape[:1] for column in columns):
        shapes = ", ".join(sorted({" × ".join(map(str, column.shape)) for column in columns})) or "none"
        raise InputError(
            f"The arrays of {path.name} do not form a series (their sizes: {shapes}). Give one array per frame, "
            "or one of vertices × frames."
        )
    sites, frames = len(columns[0]), len(columns) * prod(columns[0].shape[1:])
    check_size(path, sites, MOST_VERTICES, "vertices")
    check_size(path, frames, MOST_FRAMES, "frames")

    def tiles() -> Iterator[Tile]:
        for block in work.blocks(frames, 64):
            work.checkpoint(block.start / frames)
            yield (slice(0, sites), block, columns[0][:, block] if columns[0].ndim == 2 else np.array(columns[block]).T)

    table = {
        int(label.key): (
            getattr(label, "label", None) or "",
            None if None in label.rgba[:3] else tuple(round(255 * value) for value in label.rgba[:3]),
        )
        for label in image.labeltable.labels
    }
    step = re.match(r"\d+\.?\d*", arrays[0].meta.get("TimeStep") or image.meta.get("TimeStep") or "")
    holds = "labels" if any(intent_codes.label[array.intent] == "label" for array in arrays) else ""
    return Source(
        path, "GIFTI", sites, frames, tiles, holds, side=side, step=float(step[0]) if step else 0, table=table
    )


def write_label_gifti(path: Path, side: str, labelling: Labelling, name: str) -> None:
    """Write a label.gii, from a labelling of every vertex."""
    table = gifti.GiftiLabelTable()
    colours = np.vstack([np.ones(3), labelling.colours / 255]).tolist()
    for key, text, colour in zip((0, *labelling.keys.tolist()), ("???", *labelling.names), colours, strict=True):
        label = gifti.GiftiLabel(key, *colour, float(key > 0))
        label.label = text
        table.labels.append(label)
    array = gifti.GiftiDataArray(labelling.numbered.astype(np.int32), "label", meta={"Name": name})
    array.coordsys = None
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_tag_of(side))
    atomic.write_bytes(path, gifti.GiftiImage(meta=meta, labeltable=table, darrays=[array]).to_bytes())
