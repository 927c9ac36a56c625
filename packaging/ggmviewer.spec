# PyInstaller's recipe for the stand-alone app: `make bundle`.
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from PyInstaller.utils.hooks import collect_submodules, copy_metadata
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from ggmviewer import __version__
from ggmviewer.cli.doctor import PACKAGES
from ggmviewer.gui.state.scenes import load_vtk

load_vtk()

here = Path(SPECPATH)
resources = here.parent / "resources"

picture = QImage(512, 512, QImage.Format.Format_RGBA8888)
picture.fill(Qt.GlobalColor.transparent)
with QPainter(picture) as painter:
    QSvgRenderer(str(resources / "icon.svg")).render(painter)
icon = str(Path(workpath, "icon.icns" if sys.platform == "darwin" else "icon.ico"))
Image.frombytes("RGBA", (512, 512), bytes(picture.constBits())).save(icon)

analysis = Analysis(
    [str(here / "entry.py")],
    pathex=[str(here.parent)],
    datas=[(str(resources), "ggmviewer/resources"), *(entry for name in PACKAGES for entry in copy_metadata(name))],
    # All three import their parts by name, on first use. Of VTK, only those go in that the window loads.
    hiddenimports=[
        *collect_submodules("ggmviewer"),
        *collect_submodules("pyvista", lambda name: "trame" not in name),
        *(name for name in sys.modules if name.startswith("vtkmodules.")),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=[
        "tkinter", "pandas", "sklearn", "nilearn", "pytest", "mypy", "IPython", "hypothesis", "dask", "distributed",
        "setuptools", "vtk", "vtkmodules.all", "PySide6.QtNetwork", "PySide6.QtDBus", "PIL._avif",
    ],
)
# The system's graphics driver needs the system's own versions of these.
drivers = ("libstdc++", "libgcc_s", "libgbm", "libdrm", "libglapi", "libX11.", "libX11-xcb", "libxcb-glx", "libxcb-dri")
analysis.binaries = [entry for entry in analysis.binaries if not entry[0].startswith(drivers)]
# Qt's plug-ins for displays without a desktop, for networks and for picture formats, and what only they need.
unused = re.compile(
    r"translations|egldeviceintegrations|plugins.(generic|tls|networkinformation)|imageformats.(?!(lib)?qsvg)"
    r"|q(eglfs|linuxfb|minimal|vkkhrdisplay|vnc)|Qt6?(EglFS|Network|Pdf|Qml|Quick|VirtualKeyboard)|sample_data"
)
analysis.binaries, analysis.datas = (
    [entry for entry in entries if not unused.search(entry[0])] for entries in (analysis.binaries, analysis.datas)
)

code = PYZ(analysis.pure)
# ggmviewer-window opens no console on Windows, and is the app on macOS.
names = ["ggmviewer"] if sys.platform == "linux" else ["ggmviewer-window", "ggmviewer"]
programs = [
    EXE(code, analysis.scripts, exclude_binaries=True, name=name, console=name == "ggmviewer",
        icon=None if sys.platform == "linux" else icon)
    for name in names
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="ggmviewer")

if sys.platform == "linux":
    # Only these: strip damages the libraries that were patched into the wheels of NumPy and SciPy.
    inner = Path(DISTPATH, "ggmviewer", "_internal")
    patterns = ("vtkmodules/*.so", "libpython*", "python3*/**/*.so", "fontTools/**/*.so", "kiwisolver/*.so")
    files = [path for pattern in patterns for path in inner.glob(pattern) if not path.is_symlink()]
    subprocess.run(["strip", "--strip-unneeded", *files], check=True)

beside = [here.parent / "LICENSE", resources / "NOTICE"]
if sys.platform == "linux":
    beside += [*(here / "linux").iterdir(), resources / "icon.svg"]
elif sys.platform == "win32":
    beside += (here / "windows").iterdir()
for path in beside:
    shutil.copy(path, Path(DISTPATH, "ggmviewer"))

if sys.platform == "darwin":
    workspace = {"CFBundleTypeName": "ggmviewer workspace", "CFBundleTypeExtensions": ["ggm"], "CFBundleTypeRole": "Editor"}
    plist = {"CFBundleDocumentTypes": [workspace], "NSHighResolutionCapable": True, "LSBackgroundOnly": False}
    BUNDLE(folder, name="ggmviewer.app", icon=icon, version=__version__, info_plist=plist)
