"""Figures are made in a process of their own.

So an export cannot disturb the live view or stall the window, it can be cancelled at once, and a machine
without OpenGL gets a message where VTK would crash.
"""

import json
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from ggmviewer import work
from ggmviewer.errors import NO_OPENGL, GraphicsError
from ggmviewer.render.figure.drawing_server import SERVER_FLAG
from ggmviewer.render.figure.page import POINTS_PER_MM, Plate
from ggmviewer.version import __version__
from ggmviewer.workspace.appearance import FigureOptions
from ggmviewer.workspace.charts import Diagram

_BACK_END = "VTK_DEFAULT_OPENGL_WINDOW"


def _back_ends() -> list[str | None]:
    """VTK's back ends to try, with None for its default. EGL is first: it needs no display, local or remote."""
    if _BACK_END in os.environ or sys.platform != "linux":
        return [None]
    x11 = ["vtkXOpenGLRenderWindow"] if os.environ.get("DISPLAY") else []
    return ["vtkEGLRenderWindow", *x11, "vtkOSOpenGLRenderWindow"]


class DrawingProcess(AbstractContextManager["DrawingProcess"]):
    """The subprocess that draws figures. Use it from one thread at a time; `close` may come from any."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._renderer = ""

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm_up(self, back_end: str | None = None) -> None:
        """Start the process, so that it loads while other work goes on."""
        if self._process:
            return
        frozen = getattr(sys, "frozen", False)
        arguments = [SERVER_FLAG] if frozen else ["-P", "-m", "ggmviewer.render.figure.drawing_server"]
        environment = dict(os.environ)
        if back_end := back_end or _back_ends()[0]:
            environment[_BACK_END] = back_end
        home = Path(__file__).parents[3]
        if not frozen and "site-packages" not in home.parts:
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")]))
        self._process = subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def close(self) -> None:
        process, self._process, self._renderer = self._process, None, ""
        if process:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()

    def renderer(self) -> str:
        """The name of the OpenGL renderer that figures are drawn with."""
        for back_end in _back_ends():
            if not self._renderer:
                self.warm_up(back_end)
                try:
                    self._renderer = self._ask("renderer")
                except RuntimeError:
                    self.close()
        if not self._renderer:
            raise GraphicsError(NO_OPENGL)
        return self._renderer

    def plate(self, plate: Plate, kind: str) -> bytes:
        work.stage("Drawing the figure")
        self.renderer()
        return self._ask("plate", plate, kind)

    def photographs(self, plate: Plate) -> list[Any]:
        """The plate's brains alone, as `lettering.Photographs`."""
        work.stage("Drawing the figure")
        self.renderer()
        return self._ask("photographs", plate)

    def diagram(self, diagram: Diagram, options: FigureOptions, kind: str) -> bytes:
        work.stage("Drawing the plots")
        width = options.width_mm * POINTS_PER_MM
        height, about = width * diagram.shape[options.width_mm <= 120], {"ggmviewer": __version__, **diagram.about}
        self.warm_up()
        page = Plate(width, height, options.dpi, options.background, json.dumps(about))
        return self._ask("diagram", diagram, page, kind, options.font_pt)

    def _ask(self, name: str, *arguments: Any) -> Any:
        process = self._process

        def exchange() -> tuple[bool, Any]:
            try:
                assert process and process.stdin and process.stdout
                pickle.dump((name, arguments), process.stdin, protocol=5)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (AssertionError, OSError, EOFError, ValueError, pickle.UnpicklingError):
                raise GraphicsError(
                    "The process that draws figures stopped. Try a lower dpi, or run `ggmviewer doctor`."
                ) from None

        with ThreadPoolExecutor(1, "ggmviewer") as pool:
            answer = pool.submit(exchange)
            try:
                while not wait([answer], 0.05).done:
                    work.checkpoint()
                succeeded, result = answer.result()
            except BaseException:
                self.close()
                raise
        if not succeeded:
            raise RuntimeError(f"Drawing failed:\n{result}")
        return result
