import csv
import os
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from nibabel import freesurfer

import ggmviewer as ggm
import makers
from ggmviewer import atomic
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import Inputs, Settings
from ggmviewer.workspace.output.exports import KINDS, exports
from ggmviewer.workspace.steps import fit_panel
from ggmviewer.workspace.workspace import Workspace


@pytest.fixture(scope="module")
def exported(dtseries, tmp_path_factory):
    """Every kind of file, for more parcels than a byte counts, with awkward names and colours."""
    folder, pipeline = tmp_path_factory.mktemp("exports"), RecordingPipeline(ggm.load(dtseries))
    workspace, panel = Workspace.of(pipeline, Inputs((dtseries,))), fit_panel(pipeline, Settings(k=300), [], "vivid")
    workspace.node = 5
    panel.labelling.colours[:3] = 0
    panel.labelling = replace(panel.labelling, names=("=1+1", "<b>&é", *panel.labelling.names[2:]))
    offered = exports(workspace, pipeline, panel, folder / "a")
    assert offered.keys() == KINDS.keys() - {"memberships"}
    for export in (export for own in offered.values() for export in own):
        export.write()
    left = np.zeros(makers.VERTICES, int)
    left[makers.on_cortex(0)] = panel.labels[: makers.on_cortex(0).sum()]
    return folder, panel.labelling, left


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("dlabel.nii", "Dense Label"),
        ("ptseries.nii", "Parcel Series"),
        ("connectivity.dscalar.nii", "Dense Scalar"),
        ("L.label.gii", "CortexLeft"),
        ("R.label.gii", "CortexRight"),
    ],
)
def test_workbench_reads_each_file(wb, exported, name, kind):
    assert kind in wb("-file-information", exported[0] / f"a.{name}")


def test_workbench_parcellates_to_our_means(wb, exported, dtseries, tmp_path):
    folder = exported[0]
    wb("-cifti-parcellate", dtseries, folder / "a.dlabel.nii", "COLUMN", tmp_path / "wb.ptseries.nii")
    theirs, ours = nib.load(tmp_path / "wb.ptseries.nii"), nib.load(folder / "a.ptseries.nii")
    assert list(theirs.header.get_axis(1).name) == list(ours.header.get_axis(1).name)
    np.testing.assert_allclose(ours.get_fdata(), theirs.get_fdata(), rtol=1e-6)
    header, *rows = csv.reader((folder / "a.series.csv").read_text(encoding="utf-8").splitlines())
    np.testing.assert_allclose(np.array(rows, float), theirs.get_fdata(), rtol=1e-6)
    assert header[:2] == ["'=1+1", "<b>&é"]


def test_workbench_reads_the_network_with_its_numbers(wb, exported, dtseries, tmp_path):
    folder, labelling, _ = exported
    paths = sorted(folder.glob("*.pconn.nii"), key=lambda path: "correlation" in path.name)
    for path, kind in zip(paths, ("partial", "correlation"), strict=True):
        assert "CIFTI - Parcel\n" in wb("-file-information", path)
        wb("-cifti-convert", "-to-text", path, tmp_path / "a.txt")
        expected = ggm.network(ggm.load(dtseries), labelling.labels, kind, shrinkage="cv")
        np.testing.assert_allclose(np.loadtxt(tmp_path / "a.txt"), expected, atol=1e-5)


def test_dlabel_and_gifti_keep_labels_names_and_colours(exported):
    folder, labelling, left = exported
    dlabel, gifti = nib.load(folder / "a.dlabel.nii"), nib.load(folder / "a.L.label.gii")
    header = nib.Nifti2Header((folder / "a.dlabel.nii").read_bytes()[:540])
    assert [header[name] for name in ("intent_code", "scl_slope", "scl_inter")] == [3007, 1, 0]
    assert header["dim"][:7].tolist() == [6, 1, 1, 1, 1, 1, len(labelling.labels)]
    np.testing.assert_array_equal(dlabel.get_fdata()[0], labelling.labels)
    assert gifti.darrays[0].data.dtype == np.int32
    np.testing.assert_array_equal(gifti.darrays[0].data, left)
    in_gifti = {label.key: (label.label, label.rgba) for label in gifti.labeltable.labels}
    for table in (dlabel.header.get_axis(0).label[0], in_gifti):
        assert tuple(table[key][0] for key in range(1, 301)) == labelling.names
        np.testing.assert_allclose([table[key][1][:3] for key in range(1, 301)], labelling.colours / 255, atol=1e-3)


def test_an_annot_has_distinct_colours_and_none_black(exported):
    folder, labelling, left = exported
    labels, table, _ = freesurfer.read_annot(folder / "lh.a.annot")
    np.testing.assert_array_equal(labels, left)
    assert len(set(table[:, 4]) - {0}) == 301
    np.testing.assert_allclose(table[1:, :3], labelling.colours, atol=3)


def test_a_label_volume_is_whole_numbers_in_their_places(exported):
    folder, labelling, _ = exported
    volume = nib.load(folder / "a.nii.gz")
    assert volume.get_data_dtype().kind == "i"
    np.testing.assert_array_equal(volume.affine, makers.AFFINE)
    np.testing.assert_array_equal(volume.get_fdata()[tuple(makers.thalami().voxel.T)], labelling.labels[-480:])
    assert len((folder / "a.tsv").read_text(encoding="utf-8").splitlines()) == 301


def test_the_map_is_the_nodes_column(exported, dtseries):
    expected = ggm.connectivity(ggm.smooth(ggm.load(dtseries), 5), 5)
    np.testing.assert_allclose(nib.load(exported[0] / "a.connectivity.dscalar.nii").get_fdata()[0], expected, atol=1e-8)


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ggm.InputError, match="No space left"):
        atomic.write_bytes(path, b"later")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]
