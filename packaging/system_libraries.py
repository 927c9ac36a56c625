"""Install what Qt and OpenGL need from the system, and any other Debian packages that are named.

python packaging/system_libraries.py [PACKAGE ...]

It runs before any environment exists, so it uses the standard library alone.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from ggmviewer.gui.startup import DEBIAN_PACKAGES, FEDORA_PACKAGES

FEDORA_NAMES = {"xvfb": "xorg-x11-server-Xvfb", "binutils": "binutils"}


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout


def commands(extra: list[str]) -> list[list[str]]:
    if shutil.which("apt-get"):
        listed = (line.split() for line in output("dpkg-query", "-Wf", "${Package} ${db:Status-Status}\n").splitlines())
        installed = {name.removesuffix("t64") for name, status in listed if status == "installed"}
        wanted = [*DEBIAN_PACKAGES.split(), *extra, *["python3-venv"] * (not importlib.util.find_spec("ensurepip"))]
        missing = [name for name in wanted if name not in installed]
        install = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-qy", "--no-install-recommends"]
        return [["apt-get", "update", "-q"], [*install, *missing]] if missing else []
    if shutil.which("dnf"):
        wanted = [*FEDORA_PACKAGES.split(), *filter(None, map(FEDORA_NAMES.get, extra))]
        missing = [name for name in wanted if "not installed" in output("rpm", "-q", name)]
        return [["dnf", "install", "-y", *missing]] if missing else []
    return []


def main() -> None:
    for command in commands(sys.argv[1:]) if sys.platform == "linux" else []:
        command = [*["sudo"] * bool(os.geteuid()), *command]
        print(*command, flush=True)
        if not shutil.which(command[0]) or subprocess.run(command).returncode:
            print("That failed. Going on: `ggmviewer doctor` will say if anything is missing.", file=sys.stderr)


if __name__ == "__main__":
    main()
