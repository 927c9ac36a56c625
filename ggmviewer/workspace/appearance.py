"""How the panels are shown, and how they are laid out as a figure."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ggmviewer.analysis.options import Option

# `--help` reads the figure's options here, and must not wait for NumPy.
if TYPE_CHECKING:
    from ggmviewer.brain.underlay import Underlay

SURFACES = {"inflated": "Inflated", "very_inflated": "Very inflated", "midthickness": "Midthickness", "flat": "Flat"}
VIEWS = ("lateral", "medial", "dorsal", "ventral", "anterior", "posterior")
STANDARD_VIEWS = VIEWS[:2]
VIEW_SETS: dict[tuple[str, ...], str] = {
    STANDARD_VIEWS: "Lateral and medial",
    **{(view,): view.title() for view in VIEWS},
    VIEWS[:4]: "Four sides",
}
PLANES = ("sagittal", "coronal", "axial")
SLICE_SETS: dict[str | None, str] = {
    plane: f"{plane.title()} row" if plane else "Three planes" for plane in (None, *PLANES[::-1])
}
# What slices are drawn over. Where the chosen one is not at hand, the next is taken.
ANATOMIES = {"own": "Your T1", "template": "MNI template", "mean": "Mean image"}
ARRANGEMENTS = {
    "auto": "Automatic",
    "columns": "A column per panel",
    "rows": "A row per panel",
    "grid": "Two panels across",
}
BACKGROUNDS = ("white", "black", "transparent")
FIGURE_FORMATS = (".png", ".pdf", ".svg", ".tif", ".tiff")
WIDTHS_MM = {"One column": 88.0, "Two columns": 180.0}
FIGURE_OPTIONS = {
    "width_mm": Option("--width-mm", "Width", float, "The width of the figure on the page.", "mm", 20, 500, step=5),
    "dpi": Option("--dpi", "Resolution", int, "Pixels per inch of the brains.", "dpi", 30, 1200, step=100),
    "font_pt": Option("--font-pt", "Text", float, "The size of the titles.", "pt", 4, 24, step=0.5),
    "border_pt": Option(
        "--border-pt", "Borders", float, "The width of the lines between parcels.", "pt", 0, 2, step=0.1
    ),
}


@dataclass(frozen=True)
class Pose:
    """The one camera that all views share, on top of their standard direction. Right views mirror it."""

    turn: tuple[float, ...] = (0.0, 0.0, 0.0)  # a rotation vector in the frame of the screen
    zoom: float = 1.0
    shift: tuple[float, ...] = (0.0, 0.0)  # millimetres


@dataclass(frozen=True)
class MapScale:
    """How a map's values become colours. Those nearer to zero than `threshold` are left unpainted."""

    range: tuple[float, ...] | None = None  # low and high. None fits it to the map
    threshold: float = 0.0

    @property
    def is_sound(self) -> bool:
        ends = (0, 1) if self.range is None else self.range
        return len(ends) == 2 and -math.inf < ends[0] < ends[1] < math.inf and 0 <= self.threshold < math.inf


@dataclass(frozen=True)
class Display:
    surface: str = "inflated"
    views: tuple[str, ...] = STANDARD_VIEWS
    cortex: bool = True
    voxels: bool = False
    slices: bool = False
    borders: bool = False
    shading: float = 0.3
    opacity: float = 1.0
    palette: str = "vivid"
    connectivity: bool = False
    pose: Pose = field(default_factory=Pose)
    cursor: int | None = None  # the voxel in which the slices cross
    memberships: bool = False  # never together with `connectivity`
    slice_row: str | None = None  # the plane of a row of slices. None shows one of each plane
    anatomy: str = "own"
    underlay: "Underlay | None" = None  # the user's T1
    outlined: int | None = None  # the id of the panel whose borders are drawn on all
    shared_scale: bool = False
    scales: dict[str, MapScale] = field(default_factory=dict)  # by `scale_key`

    def scale_key(self, panel: int, is_map: bool = False) -> str:
        """Connectivity and membership keep scales of their own, by panel unless they are shared. So does a map."""
        kind = "map" if is_map else "membership" if self.memberships else "connectivity"
        return kind if self.shared_scale and not is_map else f"{kind} {panel}"

    def scale_of(self, panel: int, is_map: bool = False) -> MapScale:
        return self.scales.get(self.scale_key(panel, is_map), MapScale())

    @property
    def is_sound(self) -> bool:
        """For one that was read from a file."""
        parts: list[MapScale | Underlay] = [*self.scales.values(), *filter(None, [self.underlay])]
        return self.slice_row in SLICE_SETS and self.anatomy in ANATOMIES and all(part.is_sound for part in parts)


@dataclass(frozen=True)
class FigureOptions:
    hidden: tuple[int, ...] = ()  # ids of the panels left out
    views: tuple[str, ...] | None = None  # None takes the view on screen
    arrangement: str = "auto"
    width_mm: float = 180.0
    dpi: int = 300
    background: str = "white"
    font_pt: float = 8.0
    border_pt: float = 0.2
    letters: bool = True
    titles: bool = True
    marks: bool = True
    chart: bool = True  # of the held-out scores, under the brains, if there are any

    def __post_init__(self) -> None:
        for name, option in FIGURE_OPTIONS.items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))
