"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ggmviewer.analysis.settings import DISTANCES, METHODS, OPTIONS, Role, Settings
from ggmviewer.errors import InputError
from ggmviewer.version import __version__
from ggmviewer.workspace.appearance import FIGURE_OPTIONS

COMMANDS = {
    "run": "cluster a recording, and write labels, a report, a figure and a workspace",
    "sweep": "vary the smoothing, K, the cutoff or the contiguity, and plot the scores",
    "group": "pool a cohort into one parcellation, and fit each subject's own",
    "figure": "export the figure of a workspace",
    "info": "say what a file holds",
    "doctor": "check the versions, OpenGL, Qt and BLAS",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee `{self.prog} --help`.\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    command = arguments[0] if arguments and arguments[0] in COMMANDS else "window"
    parser = _window() if command == "window" else _command(command)
    parsed = parser.parse_intermixed_args(arguments[command != "window" :])
    parsed.command = command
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
    if parsed.cutoff is not None and parsed.ridge is not None:
        raise InputError("Ridge replaces the cutoff. Give --cutoff or --ridge, not both.")
    settings = Settings(
        **{name: value for name in OPTIONS if (value := getattr(parsed, name)) is not None},
        structures=tuple(parsed.structures),
        confounds=tuple(path.absolute() for path in parsed.confounds),
        confound_columns=tuple(parsed.confound_columns),
        detrend=parsed.detrend,
    )
    if parsed.prior_mm is not None and not parsed.prior:
        raise InputError("--prior-mm says how far parcels may move from a prior. Give one with --prior.")
    # Both belong to fuzzy alone.
    implied = parsed.prior or (not parsed.method and getattr(parsed, "vary", "").startswith("contiguity="))
    methods = [*parsed.method, *["fuzzy"] * bool(implied)] or ["kmeans"]
    if parsed.contiguity is not None and "fuzzy" not in methods:
        raise InputError("Only fuzzy has a contiguity. Add --method fuzzy, or leave --contiguity out.")
    roles = (Settings(distance, method=method).role for distance in parsed.distance or DISTANCES for method in methods)
    return settings, tuple(dict.fromkeys(roles))


def _window() -> _Parser:
    parser = _Parser(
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


def _command(name: str) -> _Parser:
    parser = _Parser(prog=f"ggmviewer {name}", description=COMMANDS[name], allow_abbrev=False)
    add = parser.add_argument
    if name in ("run", "sweep", "group"):
        (_add_group if name == "group" else _add_recording)(parser)
        _add_analysis(parser)
    if name in ("run", "group"):
        whole = "run" if name == "run" else "subjects"
        add("--validate", action="store_true", help=f"also fit each half of the {whole}, and score it on the other")
        add("--no-baseline", action="store_true", help="do not repeat each k-means from the next seed")
        add("--network", action="store_true", help="also write the partial correlations between the parcels")
    elif name == "sweep":
        add("--vary", required=True, metavar="NAME=V,V,...", help="fwhm, k, cutoff or contiguity, and its values")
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


def _add_recording(parser: _Parser) -> None:
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="a run, a left and right pair, or several runs")
    add("--sample", action="store_true", help="use the bundled run")


def _add_group(parser: _Parser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="BIDS derivatives, as fMRIPrep or XCP-D writes them")
    add("--list", type=Path, metavar="TABLE", help="in its place, a table of subject, file and, if wanted, confounds")
    add("--select", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="as in task=rest sub=01,02")
    add("--components", type=int, metavar="N", help="the rows of the pool (default: the median subject's frames)")
    add("--individuals", action="store_true", help="also fit each subject, with the group's map as the prior")
    add("--workers", type=int, metavar="N", help="processes on this machine (default: as cores and memory allow)")
    add("--scheduler", metavar="ADDRESS", help="in their place, a Dask cluster that shares the file system")


def _check_group(parser: _Parser, parsed: argparse.Namespace) -> None:
    if (parsed.folder is None) == (parsed.list is None):
        parser.error("give either a folder, before the options, or --list")
    if parsed.workers is not None and parsed.scheduler is not None:
        parser.error("give --workers or --scheduler, not both")
    for name in ("components", "workers"):
        if (count := getattr(parsed, name)) is not None and count < 1:
            parser.error(f"--{name} must be at least 1, but {count} was given")


def _add_analysis(parser: _Parser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write into")
    add("--force", action="store_true", help="overwrite results that are already there")
    add("--no-figure", action="store_true", help="draw nothing")

    def add_list(flag: str, metavar: str, help: str, kind: type = str) -> None:
        add(flag, nargs="+", action="extend", default=[], type=kind, metavar=metavar, help=help)

    add_list("--distance", "NAME", f"any of {', '.join(DISTANCES)} (default: all)")
    add_list("--method", "NAME", f"any of {', '.join(METHODS)}, each with every distance (default: kmeans)")
    add("--prior", type=Path, metavar="ATLAS", help="an atlas to reshape to the data: it implies fuzzy, and sets K")
    for name, option in OPTIONS.items():
        default = getattr(Settings(), name)
        hint = "" if default is None else f" Default: {default}{option.unit and ' '}{option.unit}."
        metavar = "|".join(option.choices) or ("N" if option.kind is int else "X")
        add(option.flag, dest=name, type=option.kind, metavar=metavar, help=(option.help + hint).replace("%", "%%"))
    add("--detrend", action="store_true", help="remove a linear trend from each run")
    add_list("--confounds", "FILE", "a table for each run, to regress out", Path)
    add_list(
        "--confound-columns",
        "NAME",
        "its columns, patterns such as 'motion_outlier*', the presets motion, basic, global, motion24, acompcor, or "
        "none. Add fsl, spm, afni or hcp to say whose motion table it is",
    )
    add_list("--surface", "FILE", "your own midthickness surfaces: LEFT RIGHT", Path)
    add("--mask", type=Path, metavar="FILE", help="cluster only the nodes inside this mask")
    add_list("--structures", "NAME", "cluster only these: cortex, left, thalamus, cortex_left, subcortex, ...")
    add(
        "--atlas",
        type=Path,
        action="append",
        default=[],
        metavar="ATLAS",
        help="labels to show and compare: a file, or yeo7, yeo17, schaefer100, schaefer200, schaefer400 or desikan",
    )
    add("--hemisphere", choices=("left", "right"), default="left", help="of the first file, if nothing says")
