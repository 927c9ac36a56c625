"""The entry point. Each command imports only what it needs."""

import argparse
import json
import sys
from collections.abc import Sequence

from ggmviewer.cli.parser import parse
from ggmviewer.errors import NO_MEMORY, GraphicsError, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks × or ² should not end the program.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        return _dispatch(parse(sys.argv[1:] if arguments is None else arguments))
    except (InputError, GraphicsError) as error:
        print(f"ggmviewer: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(f"ggmviewer: {NO_MEMORY}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ggmviewer: Stopped.", file=sys.stderr)
        return 130


def _dispatch(parsed: argparse.Namespace) -> int:
    if parsed.command == "window":
        from ggmviewer.gui.startup import check_window_can_open

        check_window_can_open()
        from ggmviewer.gui.app import launch

        return launch(parsed.files, parsed.sample)
    if parsed.command == "doctor":
        from ggmviewer.cli.doctor import doctor

        return doctor()
    if parsed.command == "info":
        from ggmviewer.analysis.summary import describe_files, summary_rows

        summary = describe_files(parsed.files, parsed.mask)
        lines = (f"{name:10}{text}" for name, text in summary_rows(summary))
        print(json.dumps(summary, indent=2) if parsed.json else "\n".join(lines))
        return 0
    if parsed.command == "group":
        from ggmviewer.cli import group

        return group.execute(parsed)
    from ggmviewer.cli import batch

    batch.execute(parsed)
    return 0
