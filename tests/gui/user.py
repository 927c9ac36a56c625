"""Works the real window with mouse and key events, and reads its pixels."""

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QThread, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog

from ggmviewer.gui.app import open_window

LEFT_BUTTON, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def as_array(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def hue_gap(pixels, colours):
    """Shading scales a colour and keeps its direction, so this is 0 for the same colour in any light."""
    a, b = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (pixels + 1e-6, colours + 1e-6))
    return np.linalg.norm(a - b, axis=-1)


class User:
    def __init__(self, qtbot, monkeypatch):
        self._monkeypatch = monkeypatch
        self.window = open_window()
        self.window.resize(1366, 740)
        qtbot.waitExposed(self.window)
        self.session, self.page = self.window.session, self.window.page
        self.controls, self.results, self.area = self.page.controls, self.page.results, self.page.area
        self.errors = []
        self.window.jobs.failed.connect(self.errors.append)

    @property
    def workspace(self):
        return self.session.workspace

    @property
    def panels(self):
        return list(self.workspace.panels)

    @property
    def titles(self):
        return [header.title.text() for header in self.area.headers if header.isVisible()]

    @property
    def states(self):
        return [header.state.text() for header in self.area.headers if header.isVisible()]

    @property
    def dialog(self):
        return next((each for each in self.window.findChildren(QDialog)[::-1] if each.isVisible()), None)

    def wait(self, milliseconds):
        # QTest.qWait would keep the interpreter from the workers.
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def wait_until(self, condition):
        for _ in range(30_000):
            self.wait(5)
            if condition():
                return
        raise TimeoutError

    def settle(self):
        for _ in range(2):
            self.wait_until(lambda: self.window.jobs.idle and (self.area.view is None or self.area.view.is_drawn))

    def will_choose(self, *paths):
        """The system's file dialogs are the one thing that is stood in for."""
        names = [str(path) for path in paths]
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        self._monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])

    def click(self, widget, at=None, settle=True):
        assert widget.isVisible()
        assert widget.isEnabled()
        middle = QPoint(min(widget.width() // 2, 8), widget.height() // 2)
        QTest.mouseClick(widget, LEFT_BUTTON, pos=middle if at is None else at)
        if settle:
            self.settle()

    def click_tool(self, name):
        self.click(self.page.toolbar.widgetForAction(self.window.menus.actions[name]))

    def click_tab(self, place):
        self.click(self.results.tabBar(), self.results.tabBar().tabRect(place).center())

    def open_tab(self, title):
        self.click_tab(next(place for place in range(self.results.count()) if self.results.tabText(place) == title))

    def choose(self, box, text):
        box.setCurrentIndex(box.findText(text))
        assert box.currentText() == text
        self.settle()

    def trigger(self, command):
        action = self.window.menus.actions[command]
        assert action.isEnabled()
        action.trigger()
        self.settle()

    def answer(self, text, within=None):
        buttons = (within or self.dialog).findChildren(QAbstractButton)
        self.click(next(each for each in buttons if each.isVisible() and each.text().replace("&", "") == text))

    def press(self, keys, settle=True):
        # Without a window manager, nothing hands the focus back after a dialog.
        self.wait_until(lambda: self.dialog or self.window.activateWindow() or self.window.isActiveWindow())
        if not self.dialog:
            QTest.keySequence(self.window, QKeySequence(keys))
        if settle:
            self.settle()

    def enter(self, box, text, settle=True):
        box.selectAll()
        QTest.keyClicks(box, str(text))
        QTest.keyClick(box, Qt.Key.Key_Return)
        if settle:
            self.settle()

    def set(self, name, value, settle=True):
        self.enter(self.controls.numbers[name], value, settle)

    def drop(self, *paths, settle=True):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            event = kind(QPoint(400, 300), Qt.DropAction.CopyAction, data, LEFT_BUTTON, NO_KEYS)
            QApplication.sendEvent(self.window, event)
        if settle:
            self.settle()

    def drag(self, widget, start, end):
        QTest.mousePress(widget, LEFT_BUTTON, pos=start)
        QTest.mouseMove(widget, end)
        QTest.mouseRelease(widget, LEFT_BUTTON, pos=end)
        self.settle()

    def scroll(self, at, notches):
        how = (Qt.MouseButton.NoButton, NO_KEYS, Qt.ScrollPhase.NoScrollPhase, False)
        event = QWheelEvent(QPointF(at), QPointF(at), QPoint(), QPoint(0, 120 * notches), *how)
        QApplication.sendEvent(self.area.view, event)
        self.settle()

    def viewport(self, place, mesh="CORTEX_LEFT", view=None):
        own = (each for each in self.area.view.viewports if each.panel == self.panels[place].id)
        return next(each for each in own if each.tile.mesh == mesh and view in (None, each.tile.view))

    def pixels(self, viewport=None):
        pixels = as_array(self.area.view.grabFramebuffer())
        if viewport is None:
            return pixels
        left, top, right, bottom = (round(edge * self.window.devicePixelRatioF()) for edge in viewport.cell.getCoords())
        return pixels[top:bottom, left:right]

    def colour_at(self, point):
        ratio = self.window.devicePixelRatioF()
        return self.pixels()[round(point.y() * ratio), round(point.x() * ratio)]

    def leave(self):
        while self.dialog:
            self.dialog.close()
        self.window.close_without_asking()
        assert not any(thread.isRunning() for thread in self.window.findChildren(QThread))
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
