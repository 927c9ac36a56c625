"""What is remembered between launches. Whatever cannot be read falls back to its default."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QByteArray, QSettings

from ggmviewer.analysis.methods import DEFAULT_ROLES, ROLES, Role
from ggmviewer.analysis.settings import OPTIONS, Inputs, Settings
from ggmviewer.errors import InputError

Value = TypeVar("Value")
# The settings that suit any recording. The others belong to one.
CARRIED_OVER = tuple(name for name, setting in OPTIONS.items() if not setting.cleans)
_MOST_RECENT = 8


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "ggmviewer", "ggmviewer")

    def get(self, name: str, default: Value) -> Value:
        with suppress(TypeError, ValueError):
            if type(value := json.loads(self._store.value(name))) is type(default):
                return value
        return default

    def set(self, name: str, value: Any) -> None:
        self._store.setValue(name, json.dumps(value))

    def get_bytes(self, name: str) -> QByteArray:
        return QByteArray.fromBase64(self.get(name, "").encode())

    def set_bytes(self, name: str, value: QByteArray) -> None:
        self.set(name, bytes(value.toBase64().data()).decode())

    def analysis(self) -> tuple[Settings, tuple[Role, ...]]:
        stored: dict[str, Any] = self.get("settings", {})
        roles = tuple(role for role in ROLES if role.name in self.get("distances", [""])) or DEFAULT_ROLES
        try:
            return Settings(**{name: stored[name] for name in CARRIED_OVER if name in stored}), roles
        except InputError:
            return Settings(), roles

    def remember_analysis(self, settings: Settings, roles: tuple[Role, ...], smoothed: bool) -> None:
        kept = {name: getattr(settings, name) for name in CARRIED_OVER}
        self.set("settings", kept if smoothed else kept | {"fwhm": self.analysis()[0].fwhm})
        self.set("distances", [role.name for role in roles])

    def recent(self) -> list[Inputs]:
        """A workspace is listed as inputs with its one path."""
        recent = []
        entries: list[Any] = self.get("recent", [])
        for entry in entries:
            with suppress(TypeError, ValueError):
                paths, surfaces, mask, side = entry
                files = [tuple(map(Path, each)) for each in (paths, surfaces)]
                recent += [Inputs(files[0], files[1], mask and Path(mask), side)] if paths else []
        return recent

    def remember_file(self, inputs: Inputs) -> None:
        others = [each for each in self.recent() if not set(each.paths) <= set(inputs.paths)]
        entries = [
            [[*map(str, each.paths)], [*map(str, each.surfaces)], each.mask and str(each.mask), each.hemisphere]
            for each in [inputs, *others][:_MOST_RECENT]
        ]
        self.set("recent", entries)

    def flush(self) -> None:
        self._store.sync()
