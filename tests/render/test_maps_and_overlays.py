import io
import sys
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

import makers
from ggmviewer.analysis.settings import Inputs
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import LEFT, Layout
from ggmviewer.brain.mesh import cortex_from
from ggmviewer.errors import GraphicsError
from ggmviewer.render.figure.as_matplotlib import figure_of
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.render.scene.builder import SceneBuilder
from ggmviewer.render.scene.colourmap import ColourBar
from ggmviewer.render.scene.picking import site_at
from ggmviewer.workspace.appearance import Display, FigureOptions, MapScale
from ggmviewer.workspace.naming import network_legend
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace
from ggmviewer.workspace.workspace import Workspace


def with_maps(workspace, low=-1):
    values = np.linspace(low, 1, workspace.brain.layout.count, dtype=np.float32)
    values = np.random.default_rng(0).permutation(values)
    workspace.node, workspace.maps = 9, {1: values, 4: values / 10}
    return values


def test_an_overlay_is_the_sources_borders_on_parcels_and_on_maps(workspace):
    with_maps(workspace)
    workspace.display = Display(borders=True)
    own = SceneBuilder().build(workspace).pictures[2].drawables[LEFT]["borders"]
    workspace.display = Display(borders=True, outlined=2)
    for picture in SceneBuilder().build(workspace).pictures.values():
        np.testing.assert_array_equal(picture.drawables[LEFT]["overlay"].points, own.points)
        assert "borders" not in picture.drawables[LEFT]
    workspace.panels.close(workspace.panels.get(2))
    assert "overlay" not in SceneBuilder().build(workspace).pictures[3].drawables[LEFT]


def test_a_figure_keeps_the_overlay_of_a_hidden_panel_and_has_keys(workspace, drawing):
    def dark_share():
        image = Image.open(io.BytesIO(drawing.plate(plan_figure(workspace), "png")))
        return np.mean(np.asarray(image).max(axis=2) < 40)

    workspace.figure = FigureOptions((1, 2, 3), dpi=200, border_pt=0, titles=False, marks=False)
    plain = dark_share()
    workspace.display = Display(outlined=1, palette="network")
    assert dark_share() > plain + 0.002
    plate, networks = plan_figure(workspace), network_legend(workspace)
    texts = [words.text for words in plate.words]
    assert texts[-1] == "Borders of Raw"
    assert len(texts) > 3
    assert set(zip(texts[:-1], [colour for _, colour in plate.swatches], strict=False)) <= set(networks)
    assert all(0 < box.x < plate.width and 0 < box.y < plate.height for box, _ in plate.swatches)


def test_ranges_and_thresholds_are_per_panel_or_shared_and_are_saved(workspace, tmp_path):
    values = with_maps(workspace)
    scales = {"connectivity 1": MapScale((-0.2, 0.8), 0.5), "connectivity": MapScale(None, 0.05)}
    workspace.display = Display(shading=0, scales=scales, outlined=3)
    save_workspace(workspace, tmp_path / "a.ggm")
    assert load_workspace(tmp_path / "a.ggm").display == workspace.display
    scene = SceneBuilder().build(workspace)
    assert scene.pictures[1].bar == ColourBar(-0.2, 0.8, "correlation", 0.5)
    assert scene.pictures[4].bar == ColourBar(-0.1, 0.1, "partial correlation")
    nodes = scene.meshes[LEFT].nodes
    colours = scene.pictures[1].drawables[LEFT]["fill"].colours[: len(nodes)][nodes >= 0].astype(int)
    shown = values[nodes[nodes >= 0]]
    np.testing.assert_array_equal(np.ptp(colours, axis=1) == 0, np.abs(shown) < 0.5)
    assert {tuple(colour) for colour in colours[shown >= 0.8]} == {(120, 8, 32)}
    assert (colours[shown <= -0.5].argmax(axis=1) == 2).all()
    workspace.display = replace(workspace.display, shared_scale=True)
    bars = [bar for _, bar, _ in plan_figure(workspace).bars]
    assert [(bar.low, bar.high, bar.threshold) for bar in bars] == [(-1, 1, 0.05)] * 2


def test_a_membership_runs_from_pale_to_dark_within_the_parcels_outline(workspace):
    values = with_maps(workspace, low=0)
    workspace.display = Display(shading=0, memberships=True, scales={"connectivity 1": MapScale((0, 0.1))})
    scene = SceneBuilder().build(workspace)
    bar, layers, nodes = scene.pictures[1].bar, scene.pictures[1].drawables[LEFT], scene.meshes[LEFT].nodes
    assert (bar.caption, bar.ticks()) == ("membership", [(0, "0"), (0.5, "0.5"), (1, "1")])
    lightness = layers["fill"].colours[: len(nodes)][nodes >= 0] @ [0.21, 0.72, 0.07]
    assert np.corrcoef(lightness, values[nodes[nodes >= 0]])[0, 1] < -0.98
    assert "outline" in layers


def test_surfaces_that_are_no_cortex_are_drawn_and_picked():
    points, faces = makers.ball(500)
    sheet = faces[points[faces, 2].min(axis=1) > points[:, 2].mean()]
    cortices = {"CEREBELLUM": cortex_from(points, faces, None), "HIPPOCAMPUS_RIGHT": cortex_from(points, sheet, None)}
    brain = Brain(Layout.of_meshes(dict.fromkeys(cortices, 500)), cortices)
    scene = SceneBuilder().build(Workspace(Inputs(()), brain, {}, "", display=Display("midthickness")))
    assert ["".join(tile.marks) for tile in scene.tiles] == ["L", "R", "R", "R"]
    assert [mesh.closed for mesh in scene.meshes.values()] == [True, False]
    picked = [site_at(scene.meshes[tile.mesh], tile.home, 0, 0) for tile in scene.tiles]
    assert np.sign(points[picked, 0] - points[:, 0].mean()).tolist() == [-1, 1, 1, -1]


def test_the_matplotlib_figure_is_the_exported_one_whatever_the_callers_settings(workspace, drawing):
    workspace.figure = FigureOptions((1, 2), dpi=120)
    workspace.panels.rename(workspace.panels.get(3), "$x^$")
    exported = np.asarray(Image.open(io.BytesIO(drawing.plate(plan_figure(workspace), "png"))), int)
    with mpl.rc_context({"font.family": "serif", "image.origin": "lower", "figure.autolayout": True}):
        before, had_pyplot = dict(mpl.rcParams.copy()), "matplotlib.pyplot" in sys.modules
        figure, png, svg = figure_of(workspace), io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png")
        figure.savefig(svg, format="svg")
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert dict(mpl.rcParams.copy()) == before
        assert had_pyplot or "matplotlib.pyplot" not in sys.modules
    assert {"$x^$", "Partial"} <= {text.get_text() for text in figure.texts}
    assert b">Partial</text>" in svg.getvalue()
    assert np.abs(np.asarray(Image.open(png).convert("RGB"), int) - exported).mean() < 2


@pytest.mark.skipif(sys.platform != "linux", reason="it takes OpenGL away as Linux lets it")
def test_without_opengl_the_caller_gets_an_error(workspace, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", "")
    # VTK falls back on Mesa's own renderer where that is installed.
    monkeypatch.setenv("GALLIUM_DRIVER", "none")
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    with pytest.raises(GraphicsError, match="OpenGL"):
        figure_of(workspace)
