import gc
import shutil
import sys
import threading

import psutil
import pytest
from PySide6.QtCore import QSettings

from benchmarks.measuring import virtual_screen
from ggmviewer.gui.startup import application
from user import User


@pytest.fixture(scope="session")
def qapp():
    if sys.platform == "linux" and shutil.which("Xvfb"):
        virtual_screen()
    return application()


@pytest.fixture
def launch(qtbot, tmp_path, monkeypatch):
    """Opens windows that share their preferences, and checks that they leave no thread or process behind."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "preferences"))
    users, before = [], set(psutil.Process().children())
    yield lambda: users.append(User(qtbot, monkeypatch)) or users[-1]
    for user in users:
        user.leave()
    gc.collect()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("ggmviewer")]
    assert set(psutil.Process().children()) <= before


@pytest.fixture
def user(launch):
    return launch()


@pytest.fixture
def explorer(user, results, tmp_path):
    """With four panels up."""
    user.drop(shutil.copy(results / "workspace.ggm", tmp_path / "explored.ggm"))
    return user
