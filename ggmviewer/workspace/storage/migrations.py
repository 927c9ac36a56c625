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


def _from_2_to_3(document: Document) -> None:
    panels, display = document["panels"], document["display"]
    document["figure"]["chart"] = False
    document["inputs"]["format_2_rules"] = True
    if document["cohort"]:
        document["cohort"]["cohort"]["format_2_rules"] = True
    titles = {panel["given_name"] or panel["name"]: panel["id"] for panel in panels if panel["kind"] == "fit"}
    for panel in panels:
        subject, colon, group = panel["name"].partition(": ")
        if document["cohort"] and panel["kind"] == "atlas" and not panel["source"] and colon and subject[:4] == "sub-":
            panel |= {"kind": "subject", "subject": subject.removeprefix("sub-"), "group": titles.get(group)}
    # The ids of closed panels live on in these.
    ids = [*document["figure"]["hidden"], display["outlined"] or 0]
    ids += [int(key.split()[-1]) for key in (*display["scales"], *document["maps"]) if key[-1:].isdigit()]
    ids += [id for panel in panels for id in (panel["id"], *(panel.get("between") or ()))]
    document["panels"] = {"shown": panels, "last_id": max(ids)}


_MIGRATIONS: list[Callable[[Document], None]] = [_from_1_to_2, _from_2_to_3]
FORMAT_VERSION = len(_MIGRATIONS) + 1


def migrate(document: Document, version: int) -> None:
    if version < 1:
        raise ValueError(f"there is no format {version}")
    for migration in _MIGRATIONS[version - 1 :]:
        migration(document)
