"""From each earlier .ggm format to the next. They work on the stored document, and import none of today's classes."""

from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


def _from_1_to_2(document: Document) -> None:
    sweep = document["sweep"]
    for owner in (document, *([sweep] if sweep else [])):
        owner["roles"] = [{"distance": distance, "method": "kmeans"} for distance in owner.pop("distances")]
    for owner in filter(None, (document, sweep, *document["panels"])):
        if owner["settings"]:
            owner["settings"] |= {"method": "kmeans", "contiguity": 1.5, "prior": None, "prior_mm": 8.0}
            owner["settings"] |= dict.fromkeys(("high_pass", "low_pass", "scrub", "scrub_dvars", "tr"))
    document["cohort"] = None
    document["display"] |= {"memberships": False, "anatomy": "own", "shared_scale": False, "scales": {}}
    document["display"] |= dict.fromkeys(("slice_row", "underlay", "outlined"))
    for panel in document["panels"]:
        panel["kind"] = "fit" if panel["settings"] else "difference" if panel["between"] else "atlas"
        panel |= {"memberships": None, "merge_heights": None, "cleaning": [], "source": ""}
        panel["labelling"]["numbers"] = None
    layout = document["brain"]["layout"]
    for part in layout["parts"]:
        part["mesh_space"] = None
    for owner in filter(None, (layout["grid"], *document["brain"]["cortices"].values())):
        owner["space_name"] = None


_MIGRATIONS: list[Callable[[Document], None]] = [_from_1_to_2]
FORMAT_VERSION = len(_MIGRATIONS) + 1


def migrate(document: Document, version: int) -> None:
    if version < 1:
        raise ValueError(f"there is no format {version}")
    for migration in _MIGRATIONS[version - 1 :]:
        migration(document)
