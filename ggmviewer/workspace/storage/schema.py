"""The keys of the current .ggm format, and the attributes that they hold. It serves both reading and writing.

A key never changes without a migration. To rename an attribute, keep its key: `key=("new_name", CODEC)`.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ggmviewer.analysis.matching import Agreement
from ggmviewer.analysis.scores import Scores
from ggmviewer.analysis.settings import Inputs, Prior, Role, Settings
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.analysis.validation import HeldOut, Validation
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Grid, Layout, Part
from ggmviewer.brain.mesh import Cortex
from ggmviewer.brain.underlay import Underlay
from ggmviewer.formats.templates import TEMPLATES, template_cortex
from ggmviewer.workspace.appearance import Display, FigureOptions, MapScale, Pose
from ggmviewer.workspace.panel_kinds import AtlasPanel, DifferencePanel, FitPanel, Outcome
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.storage.codecs import (
    FLAG,
    FREE_FORM,
    NUMBER,
    PATH,
    TEXT,
    WHOLE,
    Codec,
    Record,
    array,
    keyed,
    one_of,
    optional,
    several,
)
from ggmviewer.workspace.workspace import Workspace

_TEXTS, _INDICES, _REALS = several(TEXT), array("iu"), array("f")

INPUTS = Record(Inputs, paths=several(PATH), surfaces=several(PATH), mask=optional(PATH), hemisphere=optional(TEXT))

PART = Record(
    Part, structure=TEXT, sites=_INDICES, nodes=_INDICES, mesh_size=optional(WHOLE), mesh_space=optional(TEXT)
)
GRID = Record(Grid, shape=several(WHOLE), affine=array("fiu", 2), space=WHOLE, space_name=optional(TEXT))
LAYOUT = Record(Layout, parts=several(PART), count=WHOLE, grid=optional(GRID), parcel_names=optional(_TEXTS))
CORTEX = Record(
    Cortex,
    faces=array("iu", 2),
    shapes=keyed(array("f", 2)),
    sulc=optional(_REALS),
    flat_faces=optional(array("iu", 2)),
    template=optional(TEXT),
    space_name=optional(TEXT),
)


def _write_cortices(cortices: dict[str, Cortex]) -> dict[str, Any]:
    """A bundled template is stored by its name alone."""
    return {side: {"template": own.template} if own.template else CORTEX.write(own) for side, own in cortices.items()}


def _read_cortices(stored: Any) -> dict[str, Cortex]:
    return {
        side: template_cortex(own["template"], side) if own["template"] in TEMPLATES.values() else CORTEX.read(own)
        for side, own in FREE_FORM.read(stored).items()
    }


BRAIN = Record(Brain, layout=LAYOUT, cortices=Codec(_write_cortices, _read_cortices), background=optional(array("fiu")))

LABELLING = Record(Labelling, labels=_INDICES, colours=array("u", 2), names=_TEXTS, numbers=optional(several(WHOLE)))
ROLES = several(Record(Role, distance=TEXT, method=TEXT))
PRIOR = Record(Prior, name=TEXT, source=TEXT, labelling=LABELLING)
SETTINGS = Record(
    Settings,
    distance=TEXT,
    k=WHOLE,
    fwhm=NUMBER,
    cutoff=NUMBER,
    ridge=optional(NUMBER),
    form=TEXT,
    seed=WHOLE,
    restarts=WHOLE,
    structures=_TEXTS,
    confounds=several(PATH),
    confound_columns=_TEXTS,
    detrend=FLAG,
    drop_frames=WHOLE,
    method=TEXT,
    contiguity=NUMBER,
    prior=optional(PRIOR),
    prior_mm=NUMBER,
    high_pass=optional(NUMBER),
    low_pass=optional(NUMBER),
    scrub=optional(NUMBER),
    scrub_dvars=optional(NUMBER),
    tr=optional(NUMBER),
)


def _sparse(data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    matrix = sparse.csr_array((data, indices, indptr), shape)
    matrix.check_format()
    return matrix


SPARSE = Record(_sparse, data=_REALS, indices=_INDICES, indptr=_INDICES, shape=several(WHOLE))
RUN_CLEANING = Record(
    RunCleaning,
    **dict.fromkeys(("frames", "degrees_of_freedom", "dropped"), WHOLE),
    **dict.fromkeys(("name", "table", "displacement_source"), TEXT),
    **dict.fromkeys(("scrubbed", "empty"), several(WHOLE)),
    **dict.fromkeys(("columns", "computed", "missing", "notes"), _TEXTS),
    **dict.fromkeys(("tr", "high_pass", "low_pass", "scrub", "scrub_dvars", "mean_displacement"), optional(NUMBER)),
    detrend=FLAG,
)
OUTCOME = Record(Outcome, rank=WHOLE, iterations=WHOLE, converged=FLAG, objective=NUMBER, seconds=NUMBER)
SCORES = Record(Scores, sizes=_INDICES, pieces=_REALS, homogeneity=_REALS)
AGREEMENT = Record(Agreement, matched=NUMBER, ari=NUMBER, nmi=NUMBER, dice=NUMBER)
HELD_OUT = Record(HeldOut, split_half_ari=optional(NUMBER), homogeneity=optional(NUMBER), dcbc=optional(NUMBER))
VALIDATION = Record(Validation, own=HELD_OUT, null=HELD_OUT)
_ANY_PANEL = {"id": WHOLE, "name": TEXT, "given_name": TEXT, "labelling": LABELLING, "notes": _TEXTS}
FIT = Record(
    FitPanel,
    **_ANY_PANEL,
    settings=SETTINGS,
    outcome=OUTCOME,
    scores=optional(SCORES),
    seeds=optional(AGREEMENT),
    validation=optional(VALIDATION),
    pinned=FLAG,
    cleaning=several(RUN_CLEANING),
    memberships=optional(SPARSE),
    merge_heights=optional(_REALS),
)
ATLAS = Record(AtlasPanel, **_ANY_PANEL, scores=optional(SCORES), source=TEXT)
DIFFERENCE = Record(DifferencePanel, **_ANY_PANEL, between=several(WHOLE))
_PANELS = several(one_of(fit=FIT, atlas=ATLAS, difference=DIFFERENCE))

POSE = Record(Pose, turn=several(NUMBER), zoom=NUMBER, shift=several(NUMBER))
UNDERLAY = Record(Underlay, name=TEXT, greys=array("u", 3), affine=array("f", 2))
MAP_SCALE = Record(MapScale, range=optional(several(NUMBER)), threshold=NUMBER)
DISPLAY = Record(
    Display,
    surface=TEXT,
    views=_TEXTS,
    cortex=FLAG,
    voxels=FLAG,
    slices=FLAG,
    borders=FLAG,
    shading=NUMBER,
    opacity=NUMBER,
    palette=TEXT,
    connectivity=FLAG,
    pose=POSE,
    cursor=optional(WHOLE),
    memberships=FLAG,
    slice_row=optional(TEXT),
    anatomy=TEXT,
    underlay=optional(UNDERLAY),
    outlined=optional(WHOLE),
    shared_scale=FLAG,
    scales=keyed(MAP_SCALE),
)
FIGURE = Record(
    FigureOptions,
    hidden=several(WHOLE),
    views=optional(_TEXTS),
    arrangement=TEXT,
    width_mm=NUMBER,
    dpi=WHOLE,
    background=TEXT,
    font_pt=NUMBER,
    border_pt=NUMBER,
    letters=FLAG,
    titles=FLAG,
    marks=FLAG,
)
SWEEP = Record(Sweep, varied=TEXT, settings=SETTINGS, roles=ROLES, rows=several(keyed(optional(NUMBER))))

WORKSPACE = Record(
    Workspace,
    inputs=INPUTS,
    brain=BRAIN,
    summary=FREE_FORM,
    fingerprint=TEXT,
    settings=SETTINGS,
    roles=ROLES,
    panels=Codec(_PANELS.write, lambda stored: Panels(list(_PANELS.read(stored)))),
    display=DISPLAY,
    figure=FIGURE,
    node=optional(WHOLE),
    maps=keyed(_REALS, int),
    sweep=optional(SWEEP),
    cohort=optional(FREE_FORM),
)
