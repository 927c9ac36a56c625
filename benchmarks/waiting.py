"""How long the person at the window waits for new parcels, beside scikit-learn on the same run."""

import time
from dataclasses import replace

import numpy as np

import ggmviewer as ggm
from benchmarks import peers
from benchmarks.measuring import in_new_process, print_table, timed, virtual_screen
from benchmarks.planted import planted_dtseries
from benchmarks.window import settle, stalls, wait_until
from ggmviewer.gui.app import open_window


def _on_screen(area, k):
    """The panels that show this K in every view, by distance."""
    if not (area._shown and area.view):
        return {}
    due = {key[0] for key in area.view._due}
    fits = area._shown[1].panels.fits
    return {each.settings.distance: each for each in fits if each.settings.k == k and each.id not in due}


def _waits(window, k):
    area, found = window.page.area, {}

    def finished():
        return {name for name, panel in _on_screen(area, k).items() if not panel.unfinished}

    conditions = {
        "new parcels in the selected panel": lambda: "partial" in _on_screen(area, k),
        "new parcels in all four": lambda: len(_on_screen(area, k)) == 4,
        "the selected panel finished": lambda: "partial" in finished(),
        "all four finished": lambda: len(finished()) == 4,
    }

    def all_seen():
        for what, condition in conditions.items():
            if what not in found and condition():
                found[what] = time.perf_counter() - began
        return len(found) == len(conditions)

    with stalls() as gaps:
        began = time.perf_counter()
        window.session.set_settings(k=k)
        wait_until(all_seen)
    window.perform("escape")
    settle(window)
    settings = replace(window.session.focus.settings, seed=7)
    prepared = window.session.pipeline.prepared(settings)
    seeding = timed(prepared.start, settings)[0]
    rest = timed(prepared.fit, settings)[0]
    return found | {"the longest stall": max(gaps), "seeding alone": seeding, "one fit alone": seeding + rest}


def _in_use(path):
    window = open_window()
    window.resize(1366, 740)
    window.preload()
    window.opener.open_paths([path])
    settle(window)
    window.perform("run")
    settle(window)
    rounds = [_waits(window, k) for k in (80, 120, 90, 110)]
    window.close_without_asking()
    return {what: float(np.mean([each[what] for each in rounds])) for what in rounds[0]}


def waiting(folder):
    virtual_screen()
    waits = in_new_process(_in_use, path := planted_dtseries(folder))
    theirs = timed(peers.pca_kmeans, ggm.smooth(ggm.load(path)).data, 100, 360)[0]
    rows = [(what, f"{seconds:.2f} s", f"{seconds / theirs:.3f}") for what, seconds in waits.items()]
    print_table(f"Another K, where PCA + KMeans takes {theirs:.1f} s", ("up to", "wait", "share of the peer's"), rows)
