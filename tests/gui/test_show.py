"""ggm.show, in processes of its own."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys, numpy, ggmviewer as ggm
from PySide6.QtCore import QTimer
from ggmviewer.gui import app

def open_and_close(opened=app.open_window):
    window = opened()
    def look():
        view = window.page.area.view
        if window.jobs.idle and view and view.viewports and view.is_drawn:
            print("shown:", *window.page.results.scores.table.rows[0][::3][:2])
            window.close()
        else:
            QTimer.singleShot(20, look)
    look()
    return window

app.open_window = open_and_close
rec = ggm.load(PATH)
for title in ("first", "second"):
    ggm.show(rec, {title: 1 + numpy.arange(rec.nodes) // 7000})
print("still here")
"""


@pytest.mark.parametrize("shell", [[], ["-m", "IPython", "--no-banner", "--HistoryManager.enabled=False"]])
def test_the_caller_goes_on_after_each_window(qapp, dtseries, tmp_path, shell):
    (script := tmp_path / "a.py").write_text(SCRIPT.replace("PATH", repr(str(dtseries))))
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path), "IPYTHONDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, *shell, script], env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-3:] == ["shown: first 3", "shown: second 3", "still here"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_platform_that_qt_would_abort_on_is_an_exception(dtseries):
    code = f"import ggmviewer as ggm\ntry: ggm.show(ggm.load({str(dtseries)!r}))\nexcept RuntimeError as e: print(e)"
    environment = os.environ | {"QT_QPA_PLATFORM": "nonesuch"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert (done.returncode, "cannot be reached" in done.stdout) == (0, True)
