"""Export figure: the options, beside a live preview."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QHBoxLayout, QVBoxLayout, QWidget

from ggmviewer import atomic, work
from ggmviewer.errors import GraphicsError, InputError
from ggmviewer.gui.dialogs import messages
from ggmviewer.gui.dialogs.figure_form import FigureForm
from ggmviewer.gui.dialogs.file_dialogs import FileDialogs
from ggmviewer.gui.state import job_kinds
from ggmviewer.gui.state.jobs import Jobs, Step
from ggmviewer.gui.state.session import Change, Session
from ggmviewer.gui.widgets import theme
from ggmviewer.gui.widgets.basic import Label, button
from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.render.figure.page import figure_format, plan_figure
from ggmviewer.render.scene.builder import SceneBuilder
from ggmviewer.workspace.charts import Diagram
from ggmviewer.workspace.workspace import Workspace

_SETTLE_MS = 80
_MARGIN = 12


class Preview(QWidget):
    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(420, 300)
        self.image = QImage()
        self.message = "Drawing…"

    def show_image(self, image: QImage, message: str = "") -> None:
        self.image, self.message = image, message
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        room = QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.rule())
            if self.image.isNull():
                painter.drawText(room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
                return
            size = self.image.size().toSizeF().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
            page = QRectF(room.topLeft(), size)
            page.moveCenter(room.center())
            painter.fillRect(page, _chequers())
            pixels = (page.size() * self.devicePixelRatioF()).toSize()
            painter.drawImage(page, self.image.scaled(pixels, mode=Qt.TransformationMode.SmoothTransformation))


def _chequers() -> QBrush:
    pattern = QImage(2, 2, QImage.Format.Format_RGB32)
    pattern.fill(QColor("white"))
    for place in range(2):
        pattern.setPixelColor(place, place, QColor("#e2e2e2"))
    return QBrush(pattern.scaled(16, 16))


class FigureDialog(messages.Dialog):
    """Previews and exports the figure of the panels, or of a `diagram`."""

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        jobs: Jobs,
        drawing: DrawingProcess,
        files: FileDialogs,
        set_palette: Callable[[str], None],
        diagram: Diagram | None = None,
    ) -> None:
        super().__init__(parent, "Export plots" if diagram else "Export figure", "Export…")
        self._session, self._jobs, self._drawing, self._files, self._diagram = (session, jobs, drawing, files, diagram)
        self._builder = SceneBuilder()
        self.form, self.preview = FigureForm(session, set_palette, diagram is not None), Preview()
        self.size_note = Label(faint=True)
        self.size_note.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.copy = button("&Copy to clipboard", self._copy)
        self.buttons.addButton(self.copy, QDialogButtonBox.ButtonRole.ActionRole)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._draw_preview)
        self.preview.resized.connect(self._settle.start)
        unwatch = session.watch(Change.FIGURE | Change.PANELS | Change.MAPS, self._settle.start)
        for ending in (unwatch, self._settle.stop, partial(jobs.cancel, job_kinds.PREVIEW)):
            self.finished.connect(lambda _, end=ending: end())
        right, across = QVBoxLayout(), QHBoxLayout()
        right.addWidget(self.preview, 1)
        right.addWidget(self.size_note)
        across.addWidget(self.form)
        across.addLayout(right, 1)
        self.resize(parent.size() * 0.86)
        self.present(across)

    @property
    def is_current(self) -> bool:
        """Whether the preview shows the options as they are."""
        return not (self._settle.isActive() or self._jobs.active(job_kinds.PREVIEW))

    def _draw_preview(self) -> None:
        workspace = self._session.workspace.snapshot()
        drawing, builder, diagram = self._drawing, self._builder, self._diagram
        options, pixels = workspace.figure, self.preview.width() * self.devicePixelRatioF()
        dpi = int(min(max(pixels / options.width_mm * 25.4, 30), 600))

        def steps() -> Iterator[Step]:
            workspace.figure = replace(options, dpi=dpi)
            # Cancelling would end the drawing process, and starting it again takes longer than a preview.
            with work.watching(lambda *_: None):
                image = QImage.fromData(_draw(drawing, workspace, "png", diagram, builder))
            yield partial(self._show_preview, image, "")

        def explain(error: Exception) -> None:
            self._show_preview(QImage(), str(error))
            if not isinstance(error, InputError | GraphicsError):
                self._jobs.failed.emit(error)

        self._jobs.submit(job_kinds.PREVIEW, steps, explain)

    def _show_preview(self, image: QImage, message: str) -> None:
        self.preview.show_image(image, message)
        for control in (self.ok, self.copy):
            control.setEnabled(not message)
        options = self._session.workspace.figure
        height_mm = options.width_mm * image.height() / max(image.width(), 1)
        size = f"{options.width_mm:.0f} × {height_mm:.0f} mm"
        pixels = f"{round(options.width_mm / 25.4 * options.dpi):,} pixels wide"
        self.size_note.setText("" if message else f"{size}, {pixels}")

    def _submit(self, kind: str, deliver: Callable[[bytes], Any]) -> None:
        """Draw the figure in a job. `deliver` runs on the worker, and returns a step for the GUI thread."""
        self.form.commit()
        workspace, drawing, diagram = self._session.workspace.snapshot(), self._drawing, self._diagram
        self._jobs.submit(job_kinds.FIGURE, lambda: [deliver(_draw(drawing, workspace, kind, diagram))])

    def _copy(self) -> None:
        session = self._session

        def to_clipboard(image: QImage) -> None:
            QApplication.clipboard().setImage(image)
            session.tell("Copied the figure.")

        self._submit("png", lambda content: partial(to_clipboard, _decoded(content)))
        super().accept()

    def accept(self) -> None:
        if self.form.commit():
            # Enter in a box sets its number.
            return
        kinds = {self.form.kind.key: self.form.kind.currentText()} | self.form.KINDS
        self._files.to_save(self.windowTitle(), self._diagram.name if self._diagram else "figure", kinds, self._export)

    def _export(self, path: Path) -> None:
        session = self._session

        def write(content: bytes) -> Step:
            atomic.write_bytes(path, content)
            return partial(session.tell, f"Exported {path}")

        self._submit(figure_format(path), write)
        super().accept()


def _decoded(content: bytes) -> QImage:
    image = QImage.fromData(content)
    if image.isNull():
        raise InputError("This figure is too large for the clipboard. Lower the dpi, or export it as a file.")
    return image


def _draw(
    drawing: DrawingProcess,
    workspace: Workspace,
    kind: str,
    diagram: Diagram | None,
    builder: SceneBuilder | None = None,
) -> bytes:
    if diagram:
        return drawing.diagram(diagram, workspace.figure, kind)
    drawing.warm_up()
    work.stage("Planning the figure")
    return drawing.plate(plan_figure(workspace, builder), kind)
