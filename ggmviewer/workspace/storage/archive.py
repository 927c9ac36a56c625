"""The .ggm file: a zip of one JSON document and plain .npy arrays. docs/exporting.md describes it."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ggmviewer import atomic, memory, work
from ggmviewer.errors import InputError
from ggmviewer.formats.files.sniff import first_bytes
from ggmviewer.formats.templates import sample_paths
from ggmviewer.version import __version__
from ggmviewer.workspace.storage.migrations import FORMAT_VERSION, migrate
from ggmviewer.workspace.storage.schema import WORKSPACE
from ggmviewer.workspace.storage.soundness import check_workspace
from ggmviewer.workspace.workspace import Workspace

_DOCUMENT = "workspace.json"


def is_workspace(path: Path) -> bool:
    if path.suffix.lower() == ".ggm":
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _DOCUMENT in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def save_workspace(workspace: Workspace, path: Path) -> None:
    with atomic.writing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                work.checkpoint()
                name, content = f"arrays/{len(archive.namelist())}.npy", io.BytesIO()
                np.save(content, value, allow_pickle=False)
                archive.writestr(name, content.getvalue())
                return {"$array": name}
            if isinstance(value, Path):
                return {"$path": _encode_path(value, path.absolute().parent)}
            return value.item()

        head = {"format": "ggmviewer workspace", "format_version": FORMAT_VERSION, "written_by": __version__}
        archive.writestr(_DOCUMENT, json.dumps(head | WORKSPACE.write(workspace), default=encode, indent=1))


def _encode_path(path: Path, folder: Path) -> dict[str, str]:
    if path in sample_paths():
        return {"sample": path.name}
    try:
        relative = Path(os.path.relpath(path.absolute(), folder))
    except ValueError:  # on another drive
        relative = Path(path.name)
    return {"relative": relative.as_posix(), "absolute": str(path.absolute())}


def _decode_path(stored: dict[str, str], folder: Path) -> Path:
    if "sample" in stored:
        return next(path for path in sample_paths() if path.name == stored["sample"])
    relative = Path(os.path.normpath(folder / stored["relative"]))
    candidates = (relative, Path(stored["absolute"]), folder / relative.name)
    return next((path for path in candidates if os.path.exists(path)), candidates[1])  # noqa: PTH110


def load_workspace(path: Path) -> Workspace:
    first_bytes(path)
    try:
        with zipfile.ZipFile(path) as archive:
            memory.require(3 * sum(entry.file_size for entry in archive.infolist()), f"Opening {path.name}")
            text = archive.read(_DOCUMENT)
            if (version := json.loads(text)["format_version"]) > FORMAT_VERSION:
                raise _Later(version)

            def decode(stored: dict[str, Any]) -> Any:
                if "$array" in stored:
                    return np.load(io.BytesIO(archive.read(stored["$array"])), allow_pickle=False)
                return _decode_path(stored["$path"], path.absolute().parent) if "$path" in stored else stored

            document = json.loads(text, object_hook=decode)
        migrate(document, version)
        check_workspace(workspace := WORKSPACE.read(document))
    except _Later as later:
        raise InputError(
            f"{path.name} was saved by a later ggmviewer, in format {later}; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade ggmviewer to open it."
        ) from None
    except work.Cancelled:
        raise
    except Exception as error:
        raise InputError(
            f"{path.name} is damaged, or is not a ggmviewer workspace ({str(error)[:160]}). Open another copy "
            "of it, or run the recording again."
        ) from error
    return workspace


class _Later(Exception):
    pass
