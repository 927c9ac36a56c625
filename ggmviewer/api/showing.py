"""Parcellations as images, figures and windows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import nibabel as nib

from ggmviewer.api.hints import Labels
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.recording import Recording
from ggmviewer.formats.cifti_writing import dlabel_content
from ggmviewer.formats.images import label_image
from ggmviewer.progress import showing_progress
from ggmviewer.workspace import arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def to_image(rec: Recording, labels: Labels) -> nib.Nifti1Image | nib.Cifti2Image:
    """Turn labels into an image that nibabel can save.

    Parameters
    ----------
    rec : Recording
        The recording, from `load`.
    labels : Fit, Atlas or array of shape (nodes,)
        The parcel of each node, with 0 for none.

    Returns
    -------
    Nifti1Image or Cifti2Image
        NIfTI for a volume, and else a dlabel, with names and colours.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> atlas = ggm.load_atlas("yeo7", rec)
    >>> ggm.to_image(rec, atlas).to_filename("yeo.dlabel.nii")
    """
    return image_of(arguments.recording_from(rec, "An image").brain, labels)


def image_of(brain: Brain, labels: Labels) -> nib.Nifti1Image | nib.Cifti2Image:
    (labelling,) = arguments.with_colours([arguments.labelling_from(labels, brain.layout.count)], brain)
    if brain.layout.is_volume:
        return label_image(brain.layout, labelling)
    content = dlabel_content(brain.layout, labelling, "Parcels")
    return nib.Cifti2Image.from_bytes(content)


@showing_progress()
def plot(rec: Recording, panels: Mapping[str, Labels] | Labels) -> "Figure":
    """Draw panels side by side, as Export figure lays them out. It needs no display.

    Parameters
    ----------
    rec : Recording
        The recording, from `load`.
    panels : dict of str to Fit, Atlas or array of shape (nodes,)
        The labels, or the map from `load_map`, under each title. One alone needs no dict.

    Returns
    -------
    matplotlib.figure.Figure
        180 mm wide.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> atlas = ggm.load_atlas("yeo7", rec)
    >>> ggm.plot(rec, {"Yeo": atlas}).savefig("yeo.pdf")
    """
    from ggmviewer.render.figure.as_matplotlib import figure_of

    return figure_of(arguments.workspace_from(arguments.recording_from(rec, "A figure"), panels)[0])


def show(rec: Recording, panels: Mapping[str, Labels] | Labels | None = None) -> None:
    """Open the window on a recording.

    It returns when the window is closed, or at once where Qt's event loop runs, as after IPython's ``%gui qt``.

    Parameters
    ----------
    rec : Recording
        The recording, from `load`.
    panels : dict of str to Fit, Atlas or array of shape (nodes,), optional
        The labels, or the map from `load_map`, under each title. One alone needs no dict.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> rec = ggm.load_sample()
    >>> atlas = ggm.load_atlas("yeo7", rec)
    >>> ggm.show(rec, {"Yeo": atlas})
    """
    from ggmviewer.gui.startup import check_window_can_open_here

    workspace, pipeline = arguments.workspace_from(arguments.recording_from(rec, "The window"), panels)
    check_window_can_open_here()
    from ggmviewer.gui.app import show_workspace

    show_workspace(workspace, pipeline)
