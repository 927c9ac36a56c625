"""Fuzz each parser for so many seconds: python -m fuzz 180 [tables images names workspaces]

The corpus and any input that failed stay under .fuzz/. Give such an input in place of the seconds, with its
target's name, to run it again.
"""

import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

NAMES = ("tables", "images", "names", "workspaces")
MOST_MEGABYTES = 2048


def run(name, seconds_or_input):
    with atheris.instrument_imports(include=["ggmviewer"], enable_loader_override=False):
        from fuzz import targets
        from ggmviewer import memory
        from ggmviewer.errors import InputError

    # The app refuses what does not fit, so it must know of the cap.
    memory.available = lambda: MOST_MEGABYTES << 18
    warnings.simplefilter("ignore")
    corpus = Path(".fuzz", name)
    corpus.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=corpus.parent) as scratch:
        target, seeds = getattr(targets, name)(Path(scratch).absolute())
        for index, seed in enumerate(seeds):
            (corpus / f"seed-{index}").write_bytes(seed)

        def one(content):
            with suppress(InputError):
                target(content)

        what = (
            [str(corpus), f"-max_total_time={seconds_or_input}"] if seconds_or_input.isdigit() else [seconds_or_input]
        )
        limits = [f"-rss_limit_mb={MOST_MEGABYTES}", "-timeout=20", "-max_len=8192"]
        atheris.Setup(
            [sys.argv[0], *what, *limits, f"-artifact_prefix={corpus}-", "-verbosity=0", "-print_final_stats=1"], one
        )
        atheris.Fuzz()


def main():
    first, *names = sys.argv[1:] or ["180"]
    if len(names) == 1:
        run(names[0], first)
    # libFuzzer ends its process, so each target gets its own.
    sys.exit(
        max(abs(subprocess.run([sys.executable, "-m", "fuzz", first, name]).returncode) for name in names or NAMES)
    )


if __name__ == "__main__":
    main()
