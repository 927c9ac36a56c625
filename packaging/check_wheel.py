"""Install the wheel, built from the sdist, and then the git URL in a new environment, and run them elsewhere."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MOST_BYTES = 45_000_000


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

        def run(*command: object) -> None:
            subprocess.run([str(word) for word in command], cwd=folder, env=environment, check=True)

        run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        if (size := wheel.stat().st_size) > MOST_BYTES:
            sys.exit(f"The wheel has {size:,} bytes, and may have {MOST_BYTES:,}.")
        venv.create(folder / "new", with_pip=True)
        scripts = folder / "new" / ("Scripts" if os.name == "nt" else "bin")
        install = (scripts / "pip", "install", "--quiet", "-c", ROOT / "constraints.txt")
        run(*install, f"{wheel}[cohort]")
        run(scripts / "ggmviewer", "run", "--sample", "-o", "results", "--atlas", "schaefer100")
        run(scripts / "python", "-c", "import ggmviewer.gui.app, ggmviewer.gui.viewport.brain_view")
        panels = json.loads((folder / "results" / "report.json").read_text())["panels"]
        if len(panels) != 5 or not (folder / "results" / "figure.png").exists():
            sys.exit("The installed wheel did not finish the main job.")
        # A checkout's last commit, which an sdist does not have.
        if from_git := (ROOT / ".git").exists():
            run(*install, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
        rows = ["subject\tfile"]
        for subject, path in product("ab", sorted((ROOT / "resources" / "sample").iterdir())):
            (folder / subject).mkdir(exist_ok=True)
            rows.append(f"{subject}\t{shutil.copy(path, folder / subject)}")
        (folder / "cohort.tsv").write_text("\n".join(rows))
        options = ("--distance", "raw", "--prior", "yeo7", "--components", 50, "--no-figure")
        run(scripts / "ggmviewer", "group", "--list", "cohort.tsv", "-o", "cohort", *options)
        if not (folder / "cohort" / "group" / "raw-fuzzy.dlabel.nii").exists():
            sys.exit("The installed package did not finish a cohort.")
        print(f"The wheel has {size / 1e6:.1f} MB. It runs the sample, {'the git URL' if from_git else 'it'} a cohort.")


if __name__ == "__main__":
    main()
