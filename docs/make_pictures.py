"""Make the manual's pictures from the real app: `make pictures`."""

import os
import shutil
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from nilearn import datasets
from PySide6.QtWidgets import QDialog
from scipy.spatial import KDTree

from benchmarks.measuring import virtual_screen
from benchmarks.planted import planted_recording, write_dtseries
from benchmarks.window import settle, wait_until
from ggmviewer.cli.main import main
from ggmviewer.gui.app import open_window

IMAGES = Path(__file__).parent / "images"
SHOWN_NODE = 5981


def generated_volume(path):
    """Planted parcels inside the MNI template that nilearn ships."""
    template, random = datasets.load_mni152_template(resolution=3), np.random.default_rng(0)
    inside = template.get_fdata() > 0.3
    voxels = np.argwhere(inside)
    parcel = KDTree(random.choice(voxels, 100, replace=False)).query(voxels + random.normal(0, 1, voxels.shape))[1]
    data = np.repeat(1000 * template.get_fdata(dtype=np.float32)[..., None], 300, axis=3)
    data[inside] += random.normal(0, 5, (100, 300))[parcel] + random.normal(0, 20, (len(voxels), 300))
    image = nib.Nifti1Image(data, template.affine)
    image.header["pixdim"][4] = 2
    nib.save(image, path)
    return path


def photograph(window, name):
    settle(window)
    window.grab().save(str(IMAGES / f"{name}.png"))


def of_the_sample(window):
    session = window.session
    window.opener.open_sample()
    settle(window)
    session.select(SHOWN_NODE)
    photograph(window, "window")
    window.perform("connectivity")
    photograph(window, "connectivity")
    window.perform("connectivity")
    session.select(None)
    window.perform("export_figure")
    dialog = window.findChild(QDialog)
    wait_until(lambda: dialog.is_current and not dialog.preview.image.isNull())
    dialog.grab().save(str(IMAGES / "export.png"))
    dialog.reject()
    window.perform("methods")
    photograph(window, "methods")
    session.set_method("fuzzy")
    session.set_distance("raw", True)
    settle(window)
    window.analyses.set_palette("network")
    window.page.show_tab(window.page.results.indexOf(window.page.results.network))
    photograph(window, "network")
    window.analyses.set_palette("vivid")
    session.set_method("kmeans")
    settle(window)
    for distance in ("raw", "correlation", "resolution"):
        session.set_distance(distance, False)
    window.perform("pin")
    session.set_settings(k=50)
    settle(window)
    session.show_difference(*(panel.id for panel in session.workspace.panels))
    window.page.show_tab(1)
    photograph(window, "comparing")


def of_other_kinds(window, folder):
    window.session.set_settings(k=100)
    window.session.set_distance("raw", True)
    window.page.show_tab(0)
    files = {
        "subcortex": write_dtseries(folder / "generated.dtseries.nii", planted_recording(frames=600)),
        "volume": generated_volume(folder / "generated_space-MNI152NLin2009cAsym_bold.nii"),
    }
    for name, path in files.items():
        settle(window)
        window.session.saved = window.session.workspace.unsaved_edits()
        window.opener.open_paths([path])
        settle(window)
        window.perform("run")
        window.session.set_display(voxels=True, slices=True)
        photograph(window, name)
        window.set_theme("dark")


def of_the_results(folder):
    main(["run", "--sample", "-o", str(folder), "--distance", "raw", "correlation", "partial"])
    main(["figure", str(folder / "workspace.ggm"), "-o", str(IMAGES / "parcellations.png"), "--dpi", "200"])
    main(["sweep", "--sample", "-o", str(folder), "--vary", "fwhm=0,2,4,6,8,10"])
    shutil.copy(folder / "sweep.png", IMAGES)
    print((folder / "sweep.csv").read_text())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        virtual_screen()
        os.environ["XDG_CONFIG_HOME"] = os.environ["GGMVIEWER_RECOVERY"] = scratch
        of_the_results(Path(scratch))
        shown = open_window()
        shown.resize(1440, 860)
        of_the_sample(shown)
        of_other_kinds(shown, Path(scratch))
        shown.close_without_asking()
