"""The errors that a user is meant to read."""


class InputError(ValueError):
    """Something that a user can get wrong. The message gives the cause and the remedy.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> try:
    ...     ggm.load("nowhere.nii")
    ... except ggm.InputError as error:
    ...     print("does not exist" in str(error))
    True
    """


class GraphicsError(RuntimeError):
    """This machine cannot draw. The message gives the remedy."""


class AnalysisWarning(UserWarning):
    """What the commands print as a note or a warning, for a Python caller."""


NO_MEMORY = "The memory ran out. Use a mask or fewer frames, or close other programs."
NO_OPENGL = (
    "OpenGL 3.2 is not available, so the brain cannot be drawn. On Debian or Ubuntu: "
    "sudo apt install libegl1 libegl-mesa0 libgl1 libglx-mesa0 libgl1-mesa-dri. On Fedora: "
    "sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers. Elsewhere, update the graphics driver. "
    "Over SSH or a remote desktop, set LIBGL_ALWAYS_SOFTWARE=1, or use `ggmviewer run` and open its "
    "workspace on your own computer."
)
