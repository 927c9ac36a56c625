"""How the panels are shown, and how they are laid out as a figure."""

from dataclasses import dataclass, field

from ggmviewer.analysis.settings import Option

SURFACES = {"inflated": "Inflated", "very_inflated": "Very inflated", "midthickness": "Midthickness", "flat": "Flat"}
VIEWS = ("lateral", "medial", "dorsal", "ventral", "anterior", "posterior")
STANDARD_VIEWS = VIEWS[:2]
VIEW_SETS: dict[tuple[str, ...], str] = {
    STANDARD_VIEWS: "Lateral and medial",
    **{(view,): view.title() for view in VIEWS},
    VIEWS[:4]: "Four sides",
}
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
    "width_mm": Option("--width-mm", "Width", float, "The width of the figure on the page.", "mm", 20, 500),
    "dpi": Option("--dpi", "Resolution", int, "Pixels per inch of the brains. Text is set in points.", "dpi", 30, 1200),
    "font_pt": Option("--font-pt", "Text", float, "The size of the titles.", "pt", 4, 24),
    "border_pt": Option("--border-pt", "Borders", float, "The width of the lines between parcels.", "pt", 0, 2),
}


@dataclass(frozen=True)
class Pose:
    """The one camera that all views share, on top of their standard direction. Right views mirror it."""

    turn: tuple[float, ...] = (0.0, 0.0, 0.0)  # a rotation vector in the frame of the screen
    zoom: float = 1.0
    shift: tuple[float, ...] = (0.0, 0.0)  # millimetres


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

    def __post_init__(self) -> None:
        for name, option in FIGURE_OPTIONS.items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))
