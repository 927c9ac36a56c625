"""Finding out whether a window can open, and saying what to do where Qt would just abort."""

import ctypes
import os
import re
import subprocess
import sys
import threading
from functools import cache
from typing import TYPE_CHECKING, Any

from ggmviewer.errors import NO_OPENGL, GraphicsError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

NO_DISPLAY = "There is no display for the window. Use `ggmviewer run`, which needs none, or connect with `ssh -X`."
DEBIAN_PACKAGES = (
    "libegl1 libgl1 libopengl0 libegl-mesa0 libglx-mesa0 libgl1-mesa-dri libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "fonts-dejavu-core libxkbcommon-x11-0 libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 "
    "libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0"
)
FEDORA_PACKAGES = (
    "mesa-libEGL mesa-libGL mesa-dri-drivers libglvnd-opengl fontconfig dbus-libs libxkbcommon-x11 xcb-util-cursor "
    "xcb-util-wm xcb-util-keysyms"
)
_GL_RENDERER = 0x1F01


def has_display() -> bool:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return named or sys.platform in ("win32", "darwin")


def check_libraries() -> None:
    try:
        from PySide6 import QtCore, QtOpenGLWidgets  # noqa: F401 (loading it is the check)

        platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
        plugins = QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath)
        plugin = f"{plugins}/platforms/libqxcb.so"
        if platform == "xcb" and os.path.exists(plugin):  # noqa: PTH110
            ctypes.CDLL(plugin)
    except (ImportError, OSError) as error:
        remedy = "Install ggmviewer again in a new environment."
        if sys.platform == "linux":
            remedy = (
                f"On Debian or Ubuntu:\n  sudo apt install {DEBIAN_PACKAGES}\n"
                f"On Fedora or RHEL:\n  sudo dnf install {FEDORA_PACKAGES}\n"
                "Without the right to install them, `ggmviewer run` still works."
            )
        raise GraphicsError(f"Qt cannot load a library that it needs ({error}). {remedy}") from None


def _explain_abort(kind: Any, context: Any, message: str) -> None:
    """Print a remedy for Qt's fatal message, and exit: Qt would abort, and no exception can pass through it."""
    if kind.name != "QtFatalMsg":
        return
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") or os.environ.get("QT_QPA_PLATFORM")
    unreachable = (
        f"The display {display} cannot be reached. Over SSH, connect with `ssh -X`; or use `ggmviewer run`, "
        "which needs no display."
    )
    remedy = NO_OPENGL if re.search("GLX|EGL|OpenGL", message) else unreachable
    print(f"ggmviewer: {remedy}", file=sys.stderr, flush=True)
    os._exit(2)


def application() -> "QApplication":
    """The one QApplication, with the surface format that VTK needs in place before any window exists."""
    from PySide6.QtGui import QSurfaceFormat
    from PySide6.QtWidgets import QApplication

    # pyvistaqt would take PyQt instead, where that is installed too.
    os.environ["QT_API"] = "pyside6"
    surface = QSurfaceFormat()
    surface.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    surface.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    surface.setVersion(3, 2)
    if QSurfaceFormat.defaultFormat().version() != surface.version():
        QSurfaceFormat.setDefaultFormat(surface)
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(["ggmviewer"])
        app.setDesktopFileName("ggmviewer")
    return app


@cache
def window_renderer() -> str:
    """The name of the OpenGL renderer that the window draws with."""
    from PySide6.QtCore import qInstallMessageHandler
    from PySide6.QtGui import QOffscreenSurface, QOpenGLContext

    earlier = qInstallMessageHandler(_explain_abort)
    try:
        app = application()
        context, surface = QOpenGLContext(), QOffscreenSurface()
        surface.create()
        usable = app.platformName() not in ("offscreen", "minimal") and context.create()
        if not (usable and context.makeCurrent(surface)) or context.format().version() < (3, 2):
            raise GraphicsError(NO_OPENGL)
        name = str(context.functions().glGetString(_GL_RENDERER))
        context.doneCurrent()
        return name
    finally:
        qInstallMessageHandler(earlier)


def draws_in_software() -> bool:
    return bool(re.search("(?i)llvmpipe|softpipe|swrast|software|basic render", window_renderer()))


def check_window_can_open_here() -> None:
    """Check the display from a caller's process. Qt aborts on an unreachable one, so a subprocess tries first."""
    if not has_display():
        raise GraphicsError("There is no display for the window. Use ggmviewer.plot, or connect with `ssh -X`.")
    if threading.current_thread() is not threading.main_thread():
        raise GraphicsError("The window can open only on the main thread. Call ggmviewer.show from there.")
    check_libraries()
    from PySide6.QtWidgets import QApplication

    if QApplication.instance() is None:
        code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as startup; startup.window_renderer()"
        trial = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, errors="replace")
        if trial.returncode:
            raise GraphicsError((trial.stderr.strip().splitlines() or [NO_OPENGL])[-1].partition(": ")[2] or NO_OPENGL)
    window_renderer()


def check_window_can_open() -> None:
    if not has_display():
        raise GraphicsError(NO_DISPLAY)
    check_libraries()
    try:
        window_renderer()
    except GraphicsError as error:
        # Started from a desktop, there is no terminal to read the remedy in.
        if sys.stderr is None or "DESKTOP_STARTUP_ID" in os.environ or "GIO_LAUNCHED_DESKTOP_FILE" in os.environ:
            from PySide6.QtWidgets import QMessageBox

            QMessageBox.critical(None, "ggmviewer", str(error))
        raise
