"""Asking for files, starting where the user last was."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.state.preferences import Preferences

_IMAGES = "*.nii *.nii.gz *.gii *.gii.gz *.mgh *.mgz *.hdr *.HEAD"
_ALL = ";;All files (*)"
RECORDINGS = f"Recordings and workspaces ({_IMAGES} *.ggm){_ALL}"
LABELS = f"Labels and masks ({_IMAGES} *.annot){_ALL}"
MAPS = f"Maps ({_IMAGES} lh.* rh.*){_ALL}"
RUNS_AND_TABLES = f"Runs and tables ({_IMAGES} *.tsv *.csv *.txt *.par *.1D){_ALL}"
SURFACES = f"Surfaces (*.gii *.gii.gz lh.* rh.*){_ALL}"
TABLES = f"Tables (*.tsv *.csv *.txt *.par *.1D){_ALL}"


class FileDialogs:
    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        self._window, self._preferences = window, preferences

    def _folder(self, purpose: str) -> Path:
        return Path(self._preferences.get(purpose, self._preferences.get("open_folder", str(Path.cwd()))))

    def to_open(self, title: str, kinds: str) -> list[Path]:
        names, _ = QFileDialog.getOpenFileNames(self._window, title, str(self._folder("open_folder")), kinds)
        if names:
            self._preferences.set("open_folder", str(Path(names[0]).parent))
        return [Path(name) for name in names]

    def folder(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self._window, title, str(self._folder("save_folder")))
        if name:
            self._preferences.set("save_folder", name)
        return Path(name) if name else None

    def to_save(self, title: str, stem: str, kinds: Mapping[str, str], then: Callable[[Path], object]) -> None:
        """Ask for a path to save to. `kinds` describes each suffix; a name without one gets the chosen suffix."""
        filters = {f"{text} (*{suffix})": suffix for suffix, text in kinds.items()}
        start = self._folder("save_folder") / (stem + next(iter(kinds)))
        name, chosen = QFileDialog.getSaveFileName(self._window, title, str(start), ";;".join(filters))
        if not name:
            return
        path = Path(name)
        self._preferences.set("save_folder", str(path.parent))
        suffix = path.suffix.lower()
        if (".tiff" if suffix == ".tif" else suffix) in kinds:
            then(path)
            return
        path = path.with_name(path.name + filters.get(chosen, start.suffix))
        # The file dialog asked about the name as it was typed.
        if path.exists():
            messages.ask(self._window, f"{path.name} already exists.", {"Replace": partial(then, path)})
        else:
            then(path)
