"""The command line's grammar."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ggmviewer.analysis.methods import DISTANCES, METHODS, Role
from ggmviewer.analysis.options import SHRINKAGE, Option
from ggmviewer.analysis.settings import DEFAULTS, OPTIONS, SETTINGS, SWEPT, Settings, conflicts
from ggmviewer.errors import InputError
from ggmviewer.formats.files.shell import expanded, shell_line
from ggmviewer.version import __version__
from ggmviewer.wording import listed
from ggmviewer.workspace.appearance import FIGURE_OPTIONS

Add = Callable[..., object]  # the add_argument of a parser or of one of its groups

COMMANDS = {
    "run": "cluster a recording, and write labels, a report, a figure and a workspace",
    "sweep": "vary the smoothing, K, the cutoff or the contiguity, and plot the scores",
    "group": "pool a cohort into one parcellation, and fit each subject's own",
    "figure": "export the figure of a workspace",
    "info": "say what a file holds",
    "doctor": "check the versions, OpenGL, Qt and BLAS",
}

_EXAMPLES = {
    "window": ["--sample", "run.dtseries.nii"],
    "run": [
        "run --sample -o results",
        "run bold.nii.gz -o results --distance partial --method fuzzy --ridge auto --validate",
        "run run.dtseries.nii -o results --region desikan precuneus -k 8 --ridge auto",
    ],
    "sweep": ["sweep --sample -o by-k --vary k=50,100,200"],
    "group": ["group derivatives -o cohort --select task=rest --distance partial --method fuzzy --individuals"],
    "figure": ["figure results/workspace.ggm -o figure.pdf --width-mm 88"],
    "info": ["info run.dtseries.nii --json"],
    "doctor": ["doctor"],
}
_METAVARS = {int: "N", float: "X", str: "NAME", Path: "FILE"}
_UNIT_NAMES = {"mm": "millimetres", "Hz": "hertz", "s": "seconds", "%": "percent", "pt": "points"}


class _BriefParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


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
        + "\n".join(f"  {name:8}{text}" for name, text in COMMANDS.items())
        + "\n\n"
        + _examples("window"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a recording, or a .ggm workspace")
    parser.add_argument("--sample", action="store_true", help="open the bundled run, and cluster it")
    parser.add_argument("--version", action="version", version=f"ggmviewer {__version__}")
    return parser


def _examples(command: str) -> str:
    return "examples:\n" + "\n".join(f"  ggmviewer {line}" for line in _EXAMPLES[command])


def _help(option: Option, default: object = None) -> str:
    """Its text, unit and default."""
    unit = option.unit.strip()
    text = option.help + (f" In {_UNIT_NAMES[unit]}." if unit in _UNIT_NAMES else "")
    return (text if default is None else f"{text} Default: {default}.").replace("%", "%%")


def _metavar(option: Option) -> str:
    unit = option.unit.strip()
    return _UNIT_NAMES[unit].upper() if unit in _UNIT_NAMES else "|".join(option.choices) or _METAVARS[option.kind]


def _add_list(add: Add, flag: str, metavar: str, help: str, kind: type = str) -> None:
    add(flag, nargs="+", action="extend", default=[], type=kind, metavar=metavar, help=help)


def _command(name: str) -> _BriefParser:
    sources = {"run": "(FILE ... | --sample)", "group": "(FOLDER | --list TABLE)"}
    sources["sweep"] = f"{sources['run']} --vary NAME=V,V,..."
    parser = _BriefParser(
        prog=f"ggmviewer {name}",
        usage=f"%(prog)s {sources[name]} -o DIR [options]" if name in sources else None,
        description=COMMANDS[name],
        epilog=_examples(name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    if name in sources:
        titles = ("input", "output", "clustering", "cleaning", "scoring", "computing")
        reading, writing, clustering, cleaning, scoring, computing = (
            parser.add_argument_group(title).add_argument for title in titles
        )
        if name == "group":
            _add_group(reading, clustering, computing)
        else:
            reading("files", nargs="*", type=Path, metavar="FILE", help="a run, a left and right pair, or several runs")
            reading("--sample", action="store_true", help="use the bundled run")
        _add_input(reading)
        _add_output(writing, name)
        _add_settings(clustering, cleaning)
        _add_scoring(scoring, name)
    elif name == "figure":
        add("workspace", type=Path, metavar="WORKSPACE", help="a .ggm file")
        add("-o", "--output", type=Path, required=True, metavar="FILE", help="a .png, .pdf, .svg or .tiff file")
        for key, option in FIGURE_OPTIONS.items():
            text = _help(option, "the workspace's")
            add(option.flag, dest=key, type=option.kind, metavar=_metavar(option), help=text)
        add("--transparent", action="store_true", help="leave the background clear")
    elif name == "info":
        add("files", nargs="+", type=Path, metavar="FILE", help="a recording, labels or a surface")
        add("--mask", type=Path, metavar="FILE", help="count only the nodes inside this mask")
        add("--json", action="store_true", help="print one JSON object")
    return parser


def _add_group(reading: Add, clustering: Add, computing: Add) -> None:
    reading("folder", nargs="?", type=Path, metavar="FOLDER", help="BIDS derivatives, as of fMRIPrep or XCP-D")
    reading("--list", type=Path, metavar="TABLE", help="in its place, a table of subject, file and any confounds")
    _add_list(reading, "--select", "KEY=VALUE", "as in task=rest sub=01,02")
    clustering("--components", type=int, metavar="N", help="the pool's rows (default: the median subject's frames)")
    clustering("--individuals", action="store_true", help="also fit each subject, with the group's map as the prior")
    computing("--workers", type=int, metavar="N", help="processes here (default: as cores and memory allow)")
    computing("--scheduler", metavar="ADDRESS", help="in their place, a Dask cluster that shares the file system")


def _check_group(parser: _BriefParser, parsed: argparse.Namespace) -> None:
    if (parsed.folder is None) == (parsed.list is None):
        parser.error("give either a folder, before the options, or --list")
    if parsed.workers is not None and parsed.scheduler is not None:
        parser.error("give --workers or --scheduler, not both")
    for name in ("components", "workers"):
        if (count := getattr(parsed, name)) is not None and count < 1:
            parser.error(f"--{name} must be at least 1, but {count} was given")


def _add_input(add: Add) -> None:
    _add_list(add, "--surface", "FILE", "your own midthickness surfaces: LEFT RIGHT", Path)
    add("--mask", type=Path, metavar="FILE", help="cluster only the nodes inside this mask")
    add("--region", nargs="+", metavar=("ATLAS", "NAME"), help=SETTINGS["region"].help)
    add("--hemisphere", choices=("left", "right"), default="left", help="of the first file, if nothing says")


def _add_output(add: Add, command: str) -> None:
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write into")
    add("--force", action="store_true", help="overwrite results that are already there")
    add("--no-figure", action="store_true", help="draw nothing")
    if command != "sweep":
        add("--network", action="store_true", help="also write the partial correlations between the parcels")
        shrinkage = f"{SHRINKAGE.help} It implies --network. Default: ledoit-wolf."
        add("--shrinkage", type=SHRINKAGE.parse, metavar="ledoit-wolf|cv|SHARE", help=shrinkage)


def _add_settings(clustering: Add, cleaning: Add) -> None:
    _add_list(clustering, "--distance", "NAME", f"any of {', '.join(DISTANCES)} (default: all)")
    _add_list(clustering, "--method", "NAME", f"any of {', '.join(METHODS)}, with each distance (default: kmeans)")
    clustering("--prior", type=Path, metavar="ATLAS", help=SETTINGS["prior"].help)
    for name, option in OPTIONS.items():
        how: dict[str, Any]
        if option.words:
            how = {"type": option.parse, "metavar": "|".join([*option.words, "X"])}
        elif option.kind is bool:
            how = {"action": "store_true", "default": None}
        else:
            how = {"type": option.kind, "metavar": _metavar(option)}
            how |= {"nargs": "+", "action": "extend"} if option.several else {}
        default = None if option.kind is bool or option.several else DEFAULTS[name]
        (cleaning if option.cleans else clustering)(option.flag, dest=name, help=_help(option, default), **how)


def _add_scoring(add: Add, command: str) -> None:
    atlas = "labels to show and compare: a file, or yeo7, yeo17, schaefer100, schaefer200, schaefer400 or desikan"
    add("--atlas", type=Path, action="append", default=[], metavar="ATLAS", help=atlas)
    if command == "sweep":
        add("--vary", required=True, metavar="NAME=V,V,...", help=f"{listed(SWEPT, 'or')}, and its values")
        return
    whole = "run" if command == "run" else "subjects"
    add("--validate", action="store_true", help=f"also fit each half of the {whole}, and score it on the other")
    if command == "run":
        _add_list(add, "--retest", "FILE", "another run to validate on, and its confounds if they lie elsewhere", Path)
    _add_list(add, "--map", "FILE", "values such as myelin or a contrast, to show and to score the parcels on", Path)
    add("--no-baseline", action="store_true", help="do not repeat each k-means from the next seed")
