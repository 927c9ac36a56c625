"""The keys of the current .ggm format, and the attributes that they hold. It serves both reading and writing.

A key never changes without a migration, but a new one can be `defaulted`.
To rename an attribute, keep its key: `key=("new_name", CODEC)`.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ggmviewer.analysis.matching import Agreement
from ggmviewer.analysis.methods import Role
from ggmviewer.analysis.scores import Scores
from ggmviewer.analysis.settings import SETTINGS as DECLARED
from ggmviewer.analysis.settings import Inputs, Prior, Region, Settings
from ggmviewer.analysis.sweeps import Sweep
from ggmviewer.analysis.validation import HELD_OUT_SCORES, HeldOut, Validation
from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.cleaning import RunCleaning
from ggmviewer.brain.labels import Labelling
from ggmviewer.brain.layout import Grid, Layout, Part
from ggmviewer.brain.mesh import Cortex
from ggmviewer.brain.underlay import Underlay
from ggmviewer.formats.templates import SIZES, template_cortex
from ggmviewer.workspace.appearance import FIGURE_OPTIONS, Display, FigureOptions, MapScale, Pose
from ggmviewer.workspace.panel_kinds import AtlasPanel, DifferencePanel, FitPanel, MapPanel, Outcome, SubjectPanel
from ggmviewer.workspace.panels import Panels
from ggmviewer.workspace.storage.codecs import (
    FLAG,
    FREE_FORM,
    NUMBER,
    NUMBER_OR_WORD,
    PATH,
    TEXT,
    WHOLE,
    Codec,
    Record,
    array,
    defaulted,
    keyed,
    one_of,
    optional,
    several,
)
from ggmviewer.workspace.workspace import Workspace

_TEXTS, _INDICES, _REALS = several(TEXT), array("iu"), array("f")

INPUTS = Record(
    Inputs,
    paths=several(PATH),
    surfaces=several(PATH),
    mask=optional(PATH),
    hemisphere=optional(TEXT),
    format_2_rules=defaulted(FLAG),
)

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
    return {
        side: {"template": cortex.template} if cortex.template else CORTEX.write(cortex)
        for side, cortex in cortices.items()
    }


def _read_cortices(stored: Any) -> dict[str, Cortex]:
    return {
        side: template_cortex(cortex["template"], side) if cortex["template"] in SIZES else CORTEX.read(cortex)
        for side, cortex in FREE_FORM.read(stored).items()
    }


BRAIN = Record(Brain, layout=LAYOUT, cortices=Codec(_write_cortices, _read_cortices), background=optional(array("fiu")))

LABELLING = Record(Labelling, labels=_INDICES, colours=array("u", 2), names=_TEXTS, numbers=optional(several(WHOLE)))
ROLES = several(Record(Role, distance=TEXT, method=TEXT))
PRIOR = Record(Prior, name=TEXT, source=TEXT, labelling=LABELLING)


REGION = Record(Region, atlas=TEXT, source=TEXT, names=_TEXTS, nodes=array("b"))


def _setting_codec(name: str) -> Codec:
    setting = DECLARED[name]
    codecs = {str: TEXT, int: WHOLE, float: NUMBER, bool: FLAG, Path: PATH, Prior: PRIOR, Region: REGION}
    codec = NUMBER_OR_WORD if setting.words else codecs[setting.kind]
    return defaulted(several(codec) if setting.several else optional(codec))


SETTINGS = Record(Settings, **{name: _setting_codec(name) for name in DECLARED})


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
    flagged=defaulted(_TEXTS),
)
OUTCOME = Record(Outcome, rank=WHOLE, iterations=WHOLE, converged=FLAG, objective=NUMBER, seconds=NUMBER)
SCORES = Record(Scores, sizes=_INDICES, pieces=_REALS, homogeneity=_REALS)
AGREEMENT = Record(Agreement, matched=NUMBER, ari=NUMBER, nmi=NUMBER, dice=NUMBER)
HELD_OUT = Record(HeldOut, **dict.fromkeys(HELD_OUT_SCORES, defaulted(optional(NUMBER))))
VALIDATION = Record(
    Validation,
    own=("fit", HELD_OUT),
    null=HELD_OUT,
    draws=defaulted(several(HELD_OUT)),
    second=defaulted(optional(_INDICES)),
)
_ANY_PANEL = {"id": WHOLE, "name": TEXT, "given_name": TEXT, "labelling": LABELLING, "notes": _TEXTS}
_SCORED = {"scores": optional(SCORES), **dict.fromkeys(("validation", "retest"), defaulted(optional(VALIDATION)))}
FIT = Record(
    FitPanel,
    **_ANY_PANEL,
    **_SCORED,
    settings=SETTINGS,
    outcome=OUTCOME,
    seeds=optional(AGREEMENT),
    pinned=FLAG,
    auto_ridge=defaulted(FLAG),
    cleaning=several(RUN_CLEANING),
    memberships=optional(SPARSE),
    merge_heights=optional(_REALS),
)
ATLAS = Record(AtlasPanel, **_ANY_PANEL, **_SCORED, source=TEXT)
DIFFERENCE = Record(DifferencePanel, **_ANY_PANEL, between=several(WHOLE))
SUBJECT = Record(SubjectPanel, **_ANY_PANEL, **_SCORED, subject=TEXT, group=optional(WHOLE))
MAP = Record(MapPanel, **_ANY_PANEL, values=_REALS, source=TEXT, over=optional(WHOLE), as_means=FLAG)
_KINDS = one_of(fit=FIT, map=MAP, atlas=ATLAS, difference=DIFFERENCE, subject=SUBJECT)
PANELS = Record(Panels, shown=("panels", several(_KINDS)), last_id=WHOLE)

POSE = Record(Pose, turn=several(NUMBER), zoom=NUMBER, shift=several(NUMBER))
UNDERLAY = Record(Underlay, name=TEXT, greys=array("u", 3), affine=array("f", 2))
MAP_SCALE = Record(MapScale, range=optional(several(NUMBER)), threshold=NUMBER)
DISPLAY = Record(
    Display,
    **dict.fromkeys(("surface", "palette", "anatomy"), TEXT),
    **dict.fromkeys(("cortex", "voxels", "slices", "borders", "connectivity", "memberships", "shared_scale"), FLAG),
    **dict.fromkeys(("shading", "opacity"), NUMBER),
    **dict.fromkeys(("cursor", "outlined"), optional(WHOLE)),
    views=_TEXTS,
    pose=POSE,
    slice_row=optional(TEXT),
    underlay=optional(UNDERLAY),
    scales=keyed(MAP_SCALE),
)
FIGURE = Record(
    FigureOptions,
    **{name: WHOLE if option.kind is int else NUMBER for name, option in FIGURE_OPTIONS.items()},
    **dict.fromkeys(("arrangement", "background"), TEXT),
    **dict.fromkeys(("letters", "titles", "marks", "chart"), FLAG),
    hidden=several(WHOLE),
    views=optional(_TEXTS),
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
    panels=PANELS,
    display=DISPLAY,
    figure=FIGURE,
    node=optional(WHOLE),
    maps=keyed(_REALS, int),
    sweep=optional(SWEEP),
    cohort=optional(FREE_FORM),
    shrinkage=defaulted(NUMBER_OR_WORD),
    retest_files=defaulted(several(PATH)),
)
