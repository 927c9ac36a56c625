"""Build the sdist and from it the wheel, install that in a new environment, and run the sample outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import venv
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
        run(scripts / "pip", "install", "--quiet", "-c", ROOT / "constraints.txt", wheel)
        run(scripts / "ggmviewer", "run", "--sample", "-o", "results")
        run(scripts / "python", "-c", "import ggmviewer.gui.app, ggmviewer.gui.viewport.brain_view")
        panels = json.loads((folder / "results" / "report.json").read_text())["panels"]
        if len(panels) != 4 or not (folder / "results" / "figure.png").exists():
            sys.exit("The installed wheel did not finish the main job.")
        print(f"The wheel has {size / 1e6:.1f} MB, and runs the sample.")


if __name__ == "__main__":
    main()
