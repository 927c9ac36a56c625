"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ggmviewer.analysis.methods import DISTANCES, METHODS, Role
from ggmviewer.analysis.options import SHRINKAGE
from ggmviewer.analysis.settings import DEFAULTS, OPTIONS, SETTINGS, SWEPT, Settings, conflicts
from ggmviewer.errors import InputError
from ggmviewer.formats.files.shell import expanded, shell_line
from ggmviewer.version import __version__
from ggmviewer.wording import listed
from ggmviewer.workspace.appearance import FIGURE_OPTIONS

COMMANDS = {
    "run": "cluster a recording, and write labels, a report, a figure and a workspace",
    "sweep": "vary the smoothing, K, the cutoff or the contiguity, and plot the scores",
    "group": "pool a cohort into one parcellation, and fit each subject's own",
    "figure": "export the figure of a workspace",
    "info": "say what a file holds",
    "doctor": "check the versions, OpenGL, Qt and BLAS",
}

_METAVARS = {int: "N", float: "X", str: "NAME", Path: "FILE"}


class _BriefParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee `{self.prog} --help`.\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    command = arguments[0] if arguments and arguments[0] in COMMANDS else "window"
    parser = _window() if command == "window" else _command(command)
    parsed = parser.parse_intermixed_args(arguments[command != "window" :])
    for name, value in vars(parsed).items():
        if isinstance(value, list) and value and isinstance(value[0], Path):
            setattr(parsed, name, [match for path in value for match in expanded(path)])
    parsed.command, parsed.line = command, shell_line(["ggmviewer", *arguments])
    if command in ("run", "sweep") and not (parsed.files or parsed.sample) and len(parsed.surface) > 2:
        parsed.surface, parsed.files = parsed.surface[:2], parsed.surface[2:]
    if getattr(parsed, "sample", False) and parsed.files:
        parser.error("give files or --sample, not both")
    if command in ("run", "sweep") and not (parsed.files or parsed.sample):
        parser.error("give the files of a recording before the options, or --sample")
    if command == "group":
        _check_group(parser, parsed)
    return parsed


def settings_from(parsed: argparse.Namespace) -> tuple[Settings, tuple[Role, ...]]:
    given = {name: value for name in OPTIONS if (value := getattr(parsed, name)) is not None}
    given |= {name: tuple(value) for name, value in given.items() if OPTIONS[name].several}
    given["confounds"] = tuple(path.absolute() for path in given.get("confounds", ()))
    settings = Settings(**given)
    if getattr(parsed, "shrinkage", None) is not None:
        SHRINKAGE.checked("--shrinkage", parsed.shrinkage)
        parsed.network = True
    # Both belong to fuzzy alone.
    implied = parsed.prior or (not parsed.method and getattr(parsed, "vary", "").startswith("contiguity="))
    methods = [*parsed.method, *(["fuzzy"] if implied else [])] or ["kmeans"]
    if problems := conflicts([*given, "prior"] if parsed.prior else given, methods, lambda name: SETTINGS[name].flag):
        raise InputError(problems[0])
    roles = (Settings(distance, method=method).role for distance in parsed.distance or DISTANCES for method in methods)
    return settings, tuple(dict.fromkeys(roles))


def _window() -> _BriefParser:
    parser = _BriefParser(
        prog="ggmviewer",
        usage="ggmviewer [FILE ...] [--sample]\n       ggmviewer COMMAND ...",
        description="Cluster an fMRI run by partial correlation, and compare the parcellations on the brain.\n"
        "Without a command, the window opens.",
        epilog="commands (each has its own --help):\n"
        + "\n".join(f"  {name:8}{text}" for name, text in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a recording, or a .ggm workspace")
    parser.add_argument("--sample", action="store_true", help="open the bundled run, and cluster it")
    parser.add_argument("--version", action="version", version=f"ggmviewer {__version__}")
    return parser


def _command(name: str) -> _BriefParser:
    parser = _BriefParser(prog=f"ggmviewer {name}", description=COMMANDS[name], allow_abbrev=False)
    add = parser.add_argument
    if name in ("run", "sweep", "group"):
        (_add_group if name == "group" else _add_recording)(parser)
        _add_analysis(parser)
    if name in ("run", "group"):
        whole = "run" if name == "run" else "subjects"
        add("--validate", action="store_true", help=f"also fit each half of the {whole}, and score it on the other")
        add("--no-baseline", action="store_true", help="do not repeat each k-means from the next seed")
        add("--network", action="store_true", help="also write the partial correlations between the parcels")
        maps = "values such as myelin or a contrast, to show and to score the parcels on"
        add("--map", nargs="+", action="extend", default=[], type=Path, metavar="FILE", help=maps)
        if name == "run":
            retest = "another run to validate on, with its table of confounds unless that lies beside it"
            add("--retest", nargs="+", action="extend", default=[], type=Path, metavar="FILE", help=retest)
        shrinkage = f"{SHRINKAGE.help} It implies --network. Default: ledoit-wolf."
        add("--shrinkage", type=SHRINKAGE.parse, metavar="ledoit-wolf|cv|SHARE", help=shrinkage)
    elif name == "sweep":
        add("--vary", required=True, metavar="NAME=V,V,...", help=f"{listed(SWEPT, 'or')}, and its values")
    elif name == "figure":
        add("workspace", type=Path, metavar="WORKSPACE")
        add("-o", "--output", type=Path, required=True, metavar="FILE", help="a .png, .pdf, .svg or .tiff file")
        for key, option in FIGURE_OPTIONS.items():
            add(option.flag, dest=key, type=option.kind, metavar="N", help=f"{option.help} Default: the workspace's.")
        add("--transparent", action="store_true", help="leave the background clear")
    elif name == "info":
        add("files", nargs="+", type=Path, metavar="FILE")
        add("--mask", type=Path, metavar="FILE", help="count only the nodes inside this mask")
        add("--json", action="store_true", help="print one JSON object")
    return parser


def _add_recording(parser: _BriefParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="a run, a left and right pair, or several runs")
    add("--sample", action="store_true", help="use the bundled run")


def _add_group(parser: _BriefParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="BIDS derivatives, as fMRIPrep or XCP-D writes them")
    add("--list", type=Path, metavar="TABLE", help="in its place, a table of subject, file and, if wanted, confounds")
    add("--select", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="as in task=rest sub=01,02")
    add("--components", type=int, metavar="N", help="the rows of the pool (default: the median subject's frames)")
    add("--individuals", action="store_true", help="also fit each subject, with the group's map as the prior")
    add("--workers", type=int, metavar="N", help="processes on this machine (default: as cores and memory allow)")
    add("--scheduler", metavar="ADDRESS", help="in their place, a Dask cluster that shares the file system")


def _check_group(parser: _BriefParser, parsed: argparse.Namespace) -> None:
    if (parsed.folder is None) == (parsed.list is None):
        parser.error("give either a folder, before the options, or --list")
    if parsed.workers is not None and parsed.scheduler is not None:
        parser.error("give --workers or --scheduler, not both")
    for name in ("components", "workers"):
        if (count := getattr(parsed, name)) is not None and count < 1:
            parser.error(f"--{name} must be at least 1, but {count} was given")


def _add_analysis(parser: _BriefParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write into")
    add("--force", action="store_true", help="overwrite results that are already there")
    add("--no-figure", action="store_true", help="draw nothing")

    def add_list(flag: str, metavar: str, help: str, kind: type = str) -> None:
        add(flag, nargs="+", action="extend", default=[], type=kind, metavar=metavar, help=help)

    add_list("--distance", "NAME", f"any of {', '.join(DISTANCES)} (default: all)")
    add_list("--method", "NAME", f"any of {', '.join(METHODS)}, each with every distance (default: kmeans)")
    add("--region", nargs="+", metavar=("ATLAS", "NAME"), help=SETTINGS["region"].help)
    add("--prior", type=Path, metavar="ATLAS", help=SETTINGS["prior"].help)
    for name, option in OPTIONS.items():
        how: dict[str, Any] = {"type": option.kind, "metavar": "|".join(option.choices) or _METAVARS.get(option.kind)}
        text = option.help
        if option.words:
            how = {"type": option.parse, "metavar": "|".join([*option.words, "X"])}
        elif option.kind is bool:
            how = {"action": "store_true", "default": None}
        elif option.several:
            how |= {"nargs": "+", "action": "extend"}
        elif DEFAULTS[name] is not None:
            text += f" Default: {DEFAULTS[name]}{option.unit and ' '}{option.unit}."
        add(option.flag, dest=name, help=text.replace("%", "%%"), **how)
    add_list("--surface", "FILE", "your own midthickness surfaces: LEFT RIGHT", Path)
    add("--mask", type=Path, metavar="FILE", help="cluster only the nodes inside this mask")
    add(
        "--atlas",
        type=Path,
        action="append",
        default=[],
        metavar="ATLAS",
        help="labels to show and compare: a file, or yeo7, yeo17, schaefer100, schaefer200, schaefer400 or desikan",
    )
    add("--hemisphere", choices=("left", "right"), default="left", help="of the first file, if nothing says")
