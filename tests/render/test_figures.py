import io
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import ggmviewer as ggm
from ggmviewer.brain.layout import LEFT
from ggmviewer.brain.mesh import face_normals
from ggmviewer.render.figure.page import plan_figure
from ggmviewer.render.scene.bare_meshes import cortex_mesh
from ggmviewer.render.scene.builder import SceneBuilder
from ggmviewer.render.scene.cutting import cut
from ggmviewer.workspace.appearance import Display, FigureOptions


@pytest.fixture
def draw(drawing, workspace):
    def drawn(kind="png", **options):
        workspace.figure = FigureOptions(**{"dpi": 100} | options)
        content = drawing.plate(plan_figure(workspace), kind)
        return Image.open(io.BytesIO(content)) if kind in ("png", "tif") else content

    return drawn


def test_cutting_leaves_one_label_per_triangle_and_no_gap(workspace):
    mesh = cortex_mesh(workspace.brain, LEFT, "inflated")
    labels = np.append(workspace.panels.fits[1].labels, 0)[mesh.nodes]
    pieces = cut(mesh, labels)
    corners = labels[pieces.sites][pieces.triangles]
    assert (corners == corners[:, :1]).all()
    before, after = (
        np.linalg.norm(face_normals(*mesh), axis=1).sum()
        for mesh in ((mesh.points, mesh.faces), (pieces.points, pieces.triangles))
    )
    assert after == pytest.approx(before, rel=1e-4)
    assert len(pieces.triangles) < 2 * len(mesh.faces)


def test_new_labels_rebuild_only_their_own_panel(workspace):
    builder, (raw, correlation, *_) = SceneBuilder(), workspace.panels.fits
    before = builder.build(workspace)
    raw.labelling = replace(raw.labelling, labels=np.roll(raw.labels, 50))
    after = builder.build(workspace)
    assert after.meshes[LEFT] is before.meshes[LEFT]
    assert (
        after.pictures[correlation.id].drawables[LEFT]["fill"]
        is before.pictures[correlation.id].drawables[LEFT]["fill"]
    )
    assert after.pictures[raw.id].drawables[LEFT]["fill"] is not before.pictures[raw.id].drawables[LEFT]["fill"]


@pytest.mark.parametrize("kind", ["png", "tif"])
@pytest.mark.parametrize(("width", "dpi"), [(88, 600), (180, 150)])
def test_rasters_have_their_size_dpi_and_settings_and_are_cropped_close(draw, kind, width, dpi):
    image = draw(kind, width_mm=width, dpi=dpi)
    assert image.width == round(width / 25.4 * dpi)
    assert float(image.info["dpi"][0]) == pytest.approx(dpi, abs=0.02)
    about = json.loads(image.info["Description"] if kind == "png" else image.tag_v2[270])
    assert about["panels"][3]["settings"]["k"] == 12
    left, top, right, bottom = image.convert("L").point(lambda value: value < 250).getbbox()
    assert max(left, top, image.width - right, image.height - bottom) < 2 / 25.4 * dpi


@pytest.mark.parametrize("hidden", [(), (1,), (1, 2), (1, 2, 3)])
def test_the_default_page_is_no_taller_than_wide(workspace, hidden):
    workspace.figure = FigureOptions(hidden)
    plate = plan_figure(workspace)
    assert 0.3 < plate.height / plate.width <= 1


def test_the_dpi_changes_neither_layout_nor_the_size_of_text(draw):
    coarse, fine = draw(dpi=150), draw(dpi=600)
    assert np.abs(np.asarray(fine.resize(coarse.size, Image.Resampling.BOX), int) - np.asarray(coarse)).mean() < 4


def test_every_panel_is_at_one_scale_with_smooth_edges_and_no_fringe(draw, workspace):
    for panel in workspace.panels:
        panel.labelling.colours[:] = (250, 0, 0)
    workspace.display = Display(views=("lateral",), shading=0)
    options = {"border_pt": 0, "letters": False, "titles": False, "marks": False}
    pixels = np.asarray(draw(background="transparent", **options)).astype(int)
    alpha = pixels[..., 3]
    brains, count = ndimage.label(alpha == 255)
    sizes = np.bincount(brains.ravel())[1:]
    assert count == 8
    assert sizes.max() < 1.05 * sizes.min()
    rim = pixels[(alpha > 0) & (alpha < 255)]
    assert len(rim) > 500
    # A dark fringe would lower the red, and a white one would raise the green.
    assert np.percentile(rim[:, 0], 2) > 95
    assert np.percentile(rim[:, 1], 90) < 10


def test_backgrounds_and_border_widths(draw):
    assert [draw(background=name).getpixel((0, 0)) for name in ("white", "black")] == [(255, 255, 255), (0, 0, 0)]
    inked = [np.mean(np.asarray(draw(border_pt=width, dpi=600)).max(axis=2) < 50) for width in (0, 0.5, 1)]
    assert 1.6 < (inked[2] - inked[0]) / (inked[1] - inked[0]) < 3


def test_names_stay_editable_text_in_svg_and_pdf(draw, workspace):
    name = r"$\frac{a$ <b>& $x$"
    workspace.panels.rename(workspace.panels.fits[0], name)
    svg = ElementTree.fromstring(draw("svg"))
    texts = {element.text: element.get("style") for element in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {name, "Partial", "a", "d", "L", "R"} <= texts.keys()
    assert "8px" in texts["Partial"]
    pdf = draw("pdf", dpi=300)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(180 / 25.4 * 72, abs=0.2)
    assert len(pdf) < 10_000_000


def test_impossible_figures_are_refused(cli, results, tmp_path, draw, workspace):
    assert ".pdf" in cli("figure", results / "workspace.ggm", "-o", tmp_path / "a.doc", status=2).err
    assert "1200" in cli("figure", results / "workspace.ggm", "-o", tmp_path / "a.png", "--dpi", 5000, status=2).err
    with pytest.raises(ggm.InputError, match="no panel"):
        draw(hidden=tuple(panel.id for panel in workspace.panels))
