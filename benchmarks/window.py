"""The window, under Xvfb."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from benchmarks.measuring import COMMAND, in_new_process, median_seconds, print_table, timed, virtual_screen
from benchmarks.planted import planted_dtseries
from ggmviewer.gui.app import open_window
from ggmviewer.gui.state import job_kinds

_UNTIL_SHOWN = """
import os, sys
from ggmviewer.cli.main import main
from ggmviewer.gui.welcome import Welcome
Welcome.paintEvent = lambda *_: os._exit(0)
main([])
"""


def wait_until(condition):
    loop, timer = QEventLoop(), QTimer(interval=2)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def settle(window):
    area = window.page.area
    wait_until(lambda: window.jobs.idle and (area.view is None or area.view.is_drawn))


@contextmanager
def stalls():
    """The gaps between the ticks of a timer that asks for one every 2 ms."""
    ticks, gaps, timer = [time.perf_counter()], [], QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    yield gaps
    timer.stop()
    gaps += np.diff(ticks).tolist()


def _plain_frame_seconds(window):
    """The same meshes in as many views of the same size, with point colours and without anti-aliasing."""
    import pyvista as pv

    view = window.page.area.view
    plotter = pv.Plotter(shape=(4, 4), off_screen=True, window_size=view.size().toTuple(), border=False)
    plotter.disable_anti_aliasing()
    for place, viewport in enumerate(view.viewports):
        panel, mesh = window.session.workspace.panels.get(viewport.panel), viewport.mesh
        plotter.subplot(place % 4, place // 4)
        colours = panel.labelling.colours[panel.labels[mesh.nodes] - 1]
        plotter.add_mesh(
            pv.PolyData.from_regular_faces(mesh.points, mesh.faces), scalars=colours, rgb=True, smooth_shading=True
        )
        plotter.view_yz()
    plotter.show(auto_close=False)
    seconds = median_seconds(lambda: (plotter.render(), plotter.screenshot()), times=9)
    plotter.close()
    return seconds


def _in_use(path):
    window, rows = open_window(), []
    session, area = window.session, window.page.area
    window.preload()
    settle(window)

    def run(start):
        start()
        wait_until(lambda: not session.pending and not window.jobs.active(job_kinds.SCENE) and area.view.is_drawn)

    with stalls() as gaps:
        window.opener.open_paths([path])
        rows.append(("open an HCP-size run, up to its spectrum", f"{timed(settle, window)[0]:.1f} s"))
    rows.append(("longest stall while opening", f"{1000 * max(gaps):.0f} ms"))
    with stalls() as gaps:
        rows.append(("Run, up to four panels", f"{timed(run, lambda: window.perform('run'))[0]:.1f} s"))
        settle(window)
        rows.append(("another K, four panels", f"{timed(run, lambda: session.set_settings(k=80))[0]:.1f} s"))
        settle(window)
    rows.append(("longest stall in those runs", f"{1000 * max(gaps):.0f} ms"))

    def cancelling(fwhm, after):
        start = time.perf_counter()
        session.set_settings(fwhm=fwhm)
        wait_until(lambda: time.perf_counter() > start + after)
        window.analyses.cancel()
        return timed(wait_until, lambda: window.jobs.idle)[0]

    slowest = max(cancelling(3 + step / 10, 0.5 * step) for step in range(1, 11))
    rows.append(("slowest of ten Cancels, until the work has stopped", f"{1000 * slowest:.0f} ms"))
    session.set_settings(fwhm=5)
    session.set_display(connectivity=True)
    settle(window)

    def click(step):
        QTest.mouseClick(
            area.view,
            Qt.MouseButton.LeftButton,
            pos=area.view.viewports[0].cell.center().toPoint() + QPoint(3 * step, 0),
        )
        found = timed(wait_until, lambda: not window.jobs.active(job_kinds.MAPS))[0]
        return found, found + timed(wait_until, lambda: not window.jobs.active(job_kinds.SCENE) and area.view.is_drawn)[
            0
        ]

    found, drawn = 1000 * np.median([click(step) for step in range(9)], axis=0)
    rows.append(
        ("connectivity: click to the four maps, and to the last of 16 views", f"{found:.0f} ms, {drawn:.0f} ms")
    )
    session.select(None)
    settle(window)
    ours = median_seconds(lambda: (area.view.redraw(), area.screenshot()), times=9)
    pause(1000)
    before = sum(psutil.Process().cpu_times()[:2])
    pause(3000)
    rows.append(("CPU time in three idle seconds", f"{1000 * (sum(psutil.Process().cpu_times()[:2]) - before):.0f} ms"))
    theirs = _plain_frame_seconds(window)
    rows.append(("a frame of four panels, against plain PyVista", f"{1000 * ours:.0f} ms, {ours / theirs:.2f}×"))
    window.close_without_asking()
    return rows


def _in_long_use():
    window, levels = open_window(), []
    for _ in range(10):
        window.opener.open_sample()
        settle(window)
        for k in range(20, 25):
            window.session.set_settings(k=k, fwhm=k % 3)
            settle(window)
        levels.append(psutil.Process().memory_info().rss / 1e9)
    window.close_without_asking()
    return [("memory after 2, 6 and 10 files, with five runs each", "{:.2f}, {:.2f}, {:.2f} GB".format(*levels[1::4]))]


def window(folder):
    def seconds(*command):
        return f"{median_seconds(subprocess.run, command, check=True, capture_output=True, times=5):.2f} s"

    def rows():
        yield "`ggmviewer --help`", seconds(*COMMAND, "--help")
        yield "start to the first paint of the window", seconds(sys.executable, "-c", _UNTIL_SHOWN)
        yield from in_new_process(_in_use, planted_dtseries(folder))
        yield from in_new_process(_in_long_use)

    os.environ["XDG_CONFIG_HOME"] = str(folder)
    virtual_screen()
    print_table("The window", ("what", "measured"), rows())
