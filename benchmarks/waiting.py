"""How long the person at the window waits, beside the first release in the same run.

Run as a script, it probes whichever ggmviewer is on the path, so it uses only what both versions have.
"""

import json
import os
import sys
import time
from itertools import pairwise
from pathlib import Path


def _probe(path):
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    from ggmviewer.gui.app import open_window

    window, found, ticks = open_window(), {}, []
    window.resize(1366, 740)
    session, area = window.session, (getattr(window, "page", None) or window.workbench).area

    def wait_until(condition):
        loop, timer = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), condition() and loop.quit()))
        timer.start()
        loop.exec()

    def settle():
        wait_until(lambda: window.jobs.idle and (area.view is None or area.view.is_drawn))

    def on_screen(k):
        """The distances whose panels show this K, in every view."""
        if not (area._shown and area.view):
            return set()
        due = {key[0] for key in area.view._due}
        return {
            each.settings.distance for each in area._shown[1].panels.fits if each.settings.k == k and each.id not in due
        }

    def measure(name, start, conditions):
        ticks[:] = [began := time.perf_counter()]
        start()
        for what, condition in conditions.items():
            wait_until(condition)
            found.setdefault(what, []).append(time.perf_counter() - began)
        found.setdefault(name, []).append(max(b - a for a, b in pairwise(ticks)))

    window.preload()
    settle()
    if not path:
        measure("sample stall", window.opener.open_sample, {"sample": lambda: "partial" in on_screen(100)})
    else:
        window.opener.open_paths([Path(path)])
        settle()
        window.perform("run")
        wait_until(lambda: len(on_screen(100)) == 4)
        for k in (80, 120):
            window.perform("escape")
            settle()
            waits = {
                "partial": lambda k=k: "partial" in on_screen(k),
                "fourth": lambda k=k: len(on_screen(k)) == 4,
            }
            measure("stall", lambda k=k: session.set_settings(k=k), waits)
            window.perform("escape")
            settle()
            settings, began = session.focus.settings, time.perf_counter()
            session.pipeline.prepared(settings).fit(settings)
            found.setdefault("bare", []).append(time.perf_counter() - began)
    print(json.dumps(found), flush=True)
    os._exit(0)


def waiting(folder):
    import numpy as np

    from benchmarks.measuring import FIRST_RELEASE, answer_of, both_versions, print_table, virtual_screen
    from benchmarks.planted import planted_dtseries

    virtual_screen()
    measured = {tree: {} for tree in both_versions(folder)}
    for path in ("", planted_dtseries(folder)) * 2 + ("",):
        for tree, found in measured.items():
            for name, values in answer_of(
                tree, __file__, path, XDG_CONFIG_HOME=str(folder / str(time.time_ns()))
            ).items():
                found.setdefault(name, []).extend(values)
    rows = {
        "Try the sample, up to partial on screen": ("sample", np.median),
        "the longest stall in that": ("sample stall", max),
        "another K, up to partial on screen": ("partial", np.mean),
        "its bare k-means": ("bare", np.mean),
        "another K, up to the fourth panel": ("fourth", np.mean),
        "the longest stall in those": ("stall", max),
    }
    times = {what: [summary(found[name]) for found in measured.values()] for what, (name, summary) in rows.items()}
    cells = [(what, f"{now:.3f} s", f"{then:.3f} s", f"{then / now:.1f}×") for what, (now, then) in times.items()]
    print_table("Waiting", ("what", "now", FIRST_RELEASE, "ratio"), cells)


if __name__ == "__main__":
    _probe(sys.argv[1])
