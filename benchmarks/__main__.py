"""python -m benchmarks [GROUP ...]: prints the tables of docs/performance.md."""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks import cleaning, cohort, computing, methods, real_cases, waiting, window
from benchmarks.measuring import sgemm_speed
from ggmviewer import work

GROUPS = {
    group.__name__: group
    for group in (
        computing.clustering,
        methods.methods,
        computing.smoothing,
        cleaning.cleaning,
        computing.memory,
        real_cases.real_cases,
        computing.growth,
        cohort.cohort,
        waiting.waiting,
        window.window,
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
names = parser.parse_args().groups or list(GROUPS)
if unknown := set(names) - GROUPS.keys():
    parser.error(f"there is no group {unknown.pop()}. Choose among {', '.join(GROUPS)}")
print(f"{work.cores()} cores, {sgemm_speed() / 1e9:.0f} GFLOP/s in float32")
with tempfile.TemporaryDirectory() as folder:
    os.environ["GGMVIEWER_CACHE"] = str(Path(folder, "kernels"))
    for name in names:
        GROUPS[name](Path(folder))
