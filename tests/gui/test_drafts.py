"""Fits are drawn while they converge."""

import threading

import numpy as np

import ggmviewer as ggm
from ggmviewer.gui.state.session import Change
from ggmviewer.method.model import Model
from ggmviewer.workspace import drafts


def hold_the_fits(monkeypatch, name="fit"):
    go, original = threading.Event(), getattr(Model, name)
    monkeypatch.setattr(drafts, "FEWEST_VALUES", 0)
    monkeypatch.setattr(drafts, "SECONDS_APART", 0)
    monkeypatch.setattr(Model, name, lambda *arguments: go.wait(60) and original(*arguments))
    return go


def test_a_draft_is_marked_kept_out_of_the_workspace_and_keeps_its_colours(explorer, monkeypatch):
    go, before, actions = hold_the_fits(monkeypatch), explorer.pixels(), explorer.window.menus.actions
    explorer.set("k", 7, settle=False)
    explorer.wait_until(lambda: all("Unfinished" in state for state in explorer.states) and explorer.area.view.is_drawn)
    assert (explorer.pixels() != before).any()
    assert not any(actions[name].isEnabled() for name in ("pin", "export_figure", "export_results"))
    assert {panel.settings.k for panel in explorer.panels} == {12}
    first, later = explorer.session.drafts[explorer.panels[3].settings.role].labelling.colours, []
    explorer.session.watch(
        Change.PANELS, lambda: later.append(explorer.panels[3].labelling.colours) if not later else None
    )
    go.set()
    explorer.settle()
    np.testing.assert_array_equal(later[0], first)
    assert not any("Unfinished" in state for state in explorer.states)
    expected = ggm.cluster(ggm.smooth(explorer.session.recording), 7).labels
    np.testing.assert_array_equal(explorer.panels[3].labels, expected)


def test_cancel_brings_the_finished_panels_back(explorer, monkeypatch):
    go = hold_the_fits(monkeypatch)
    explorer.set("k", 7, settle=False)
    explorer.wait_until(lambda: len(explorer.session.drafts) == 4)
    explorer.window.analyses.cancel()
    go.set()
    explorer.settle()
    assert all("Out of date" in state for state in explorer.states)


def test_a_panel_that_has_nothing_yet_shows_the_bare_brain(explorer, monkeypatch):
    explorer.click(explorer.controls.distances["raw"])
    go = hold_the_fits(monkeypatch, "start")
    explorer.click(explorer.controls.distances["raw"], settle=False)
    explorer.set("k", 7, settle=False)
    explorer.wait_until(lambda: explorer.states[0] == "Waiting…" and explorer.area.view.is_drawn)
    pixels = explorer.pixels(explorer.area.view.viewports[0])
    go.set()
    assert pixels.std() > 10
    assert np.ptp(pixels, axis=2).max() < 15
