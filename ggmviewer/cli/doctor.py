"""`ggmviewer doctor`: what this machine has, and the remedy for what it lacks."""

import platform
import time
from collections.abc import Callable
from importlib import import_module, metadata

from threadpoolctl import threadpool_info

from ggmviewer import memory, work
from ggmviewer.errors import GraphicsError
from ggmviewer.gui import startup
from ggmviewer.gui.crashes import crash_log
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.version import __version__

PACKAGES = ("numpy", "scipy", "nibabel", "PySide6-Essentials", "pyvista", "pyvistaqt", "vtk", "matplotlib")


def doctor() -> int:
    """Returns 1 if something needs mending. Having no display does not."""
    checks: dict[str, Callable[[], str]] = {
        "ggmviewer": lambda: __version__,
        "Python": lambda: f"{platform.python_version()} on {platform.platform()}",
        "Packages": lambda: ", ".join(f"{name} {_version(name)}" for name in PACKAGES),
        "Machine": lambda: f"{work.cores()} cores in use, {memory.describe_size(memory.available())} free",
        "BLAS": _blas,
        "Figures": _figures,
        "Qt": _qt,
        "Window": _window,
        "Crashes": _crashes,
    }
    failed = []
    for name, check in checks.items():
        try:
            text = "not tried" if name == "Window" and "Qt" in failed else check()
        except GraphicsError as error:
            failed.append(name)
            text = f"PROBLEM: {error}"
        print(f"{name:11}{text}", flush=True)
    return int(bool(failed))


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(not found)"


def _blas() -> str:
    numpy = import_module("numpy")
    rows = [
        f"{each['internal_api']} {each['version']} "
        f"({each.get('architecture', 'generic')}, {each['num_threads']} threads)"
        for each in threadpool_info()
        if each["user_api"] == "blas"
    ]
    return "; ".join(rows) or numpy.show_config("dicts")["Build Dependencies"]["blas"]["name"]


def _figures() -> str:
    with DrawingProcess() as drawing:
        return f"OpenGL renderer {drawing.renderer()}"


def _qt() -> str:
    startup.check_libraries()
    return "its libraries load"


def _window() -> str:
    if not startup.has_display():
        return startup.NO_DISPLAY
    slow = (
        ". This draws without a graphics card, so turning the brains is slower." if startup.draws_in_software() else ""
    )
    return f"OpenGL renderer {startup.window_renderer()}{slow}"


def _crashes() -> str:
    log = crash_log()
    if not (log.is_file() and log.stat().st_size):
        return f"none recorded in {log}"
    return f"the last was on {time.ctime(log.stat().st_mtime)}. Its traceback is in {log}"
