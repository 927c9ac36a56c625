"""Unsaved work outlives a real process that is killed."""

import os
import subprocess
import sys

import pytest

from ggmviewer.gui.actions.restoring import offer_unsaved_work

SCRIPT = """
import ctypes, sys, threading
from PySide6.QtCore import QSettings, QTimer
from ggmviewer.cli.main import main
from ggmviewer.gui import app

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[2])

def open_and_pin(opened=app.open_window):
    window = opened()
    def pin():
        window.session.toggle_pin() if window.session.focus else QTimer.singleShot(20, pin)
    pin()
    return window

app.open_window = open_and_pin
threading.Thread(target=lambda: sys.stdin.readline() and ctypes.memset(0, 0, 1), daemon=True).start()
main(sys.argv[1:2])
"""


def start(user):
    window = user.window
    offer_unsaved_work(window, window.jobs, window.opener, window.recovery)
    user.settle()


@pytest.mark.parametrize("end", ["kill", "segfault"])
def test_a_pinned_panel_survives(launch, cli, results, recovery_folder, tmp_path, end):
    if end == "segfault" and os.name == "nt":
        pytest.skip("ctypes turns a bad address into an exception on Windows")
    user, other = launch(), launch()
    command = [sys.executable, "-c", SCRIPT, results / "workspace.ggm", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        try:
            user.wait_until(lambda: list(recovery_folder.glob("*.ggm")))
            start(user)
            assert not user.dialog, "it was offered the work of a living window"
            if end == "segfault":
                process.communicate(b"\n", timeout=60)
                assert "Segmentation fault" in (recovery_folder / "crashes.log").read_text()
                assert f"traceback is in {recovery_folder / 'crashes.log'}" in cli("doctor").out
        finally:
            process.kill()
    start(user)
    start(other)
    assert not other.dialog
    user.answer("Restore")
    assert [panel.settings.distance for panel in user.panels if panel.pinned] == ["partial"]
    assert user.session.would_lose_work
    assert user.session.pipeline
    user.window.close_without_asking()
    assert [path.name for path in recovery_folder.iterdir()] == ["crashes.log"]


def test_saving_removes_the_copy(explorer, recovery_folder):
    explorer.press("P")
    explorer.wait_until(lambda: list(recovery_folder.glob("*.ggm")))
    explorer.press("Ctrl+S")
    explorer.wait_until(lambda: not list(recovery_folder.iterdir()))
    assert not explorer.session.would_lose_work
