"""Install ggmviewer into .venv, and run or test it, on a system without make: `py packaging/start.py run`."""

import argparse
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
# The extra that each task needs, and its module with its arguments.
TASKS = {
    "run": ("cohort", ["ggmviewer", "--sample"]),
    "test": ("dev", ["pytest", "--numprocesses", "logical", "--maxprocesses", "4", "--dist", "loadfile"]),
}


def install(extra: str) -> None:
    """Take the pinned versions, or else any that pyproject.toml allows: an older system lacks wheels of the pins."""
    if not any(PYTHON.parent.glob("pip*")):
        venv.create(ROOT / ".venv", with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f".[{extra}]"]
    if subprocess.run([*pip, "-c", "constraints.txt"], cwd=ROOT, check=False).returncode:
        print("The pinned versions do not install here. Trying the newest that this system can run.", flush=True)
        if subprocess.run([*pip, "--prefer-binary"], cwd=ROOT, check=False).returncode:
            sys.exit("ggmviewer could not be installed. docs/install.md lists the systems that it needs.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=[*TASKS, "install"])
    parser.add_argument("extra", nargs="?", default="cohort", help="what `install` installs")
    parsed = parser.parse_args()
    extra, module = TASKS.get(parsed.task, (parsed.extra, []))
    install(extra)
    return subprocess.run([str(PYTHON), "-m", *module], cwd=ROOT, check=False).returncode if module else 0


if __name__ == "__main__":
    sys.exit(main())
