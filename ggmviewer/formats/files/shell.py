"""Command lines for users to paste."""

import glob
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path


def shell_line(words: Sequence[str]) -> str:
    return " ".join(map(_quote_for_windows, words)) if os.name == "nt" else shlex.join(words)


def _quote_for_windows(word: str) -> str:
    if re.search(r"[$`]", word):
        # PowerShell expands these inside double quotes.
        return "'" + word.replace("'", "''") + "'"
    quoted = subprocess.list2cmdline([word])
    return f'"{quoted}"' if not quoted.startswith('"') and re.search(r"[&|<>^()';,@{}]", word) else quoted


def expanded(path: Path) -> list[Path]:
    """The files that a wildcard matches, which Windows' shells leave to the program. A file's own name stays."""
    if os.path.lexists(path) or not re.search(r"[*?]", str(path)):
        return [path]
    pattern = str(path).replace("[", "[[]")
    return sorted(map(Path, glob.glob(pattern))) or [path]  # noqa: PTH207 (the pattern may be absolute)
