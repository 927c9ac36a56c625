"""From a cohort to one table of connectivity: a row for each subject, and a column for each pair of parcels.

python cohort_table.py FOLDER [K]

FOLDER holds BIDS derivatives. The results go into cohort-results, and the table is connectivity.csv there.
"""

import csv
import sys
from itertools import combinations
from pathlib import Path

import ggmviewer as ggm

folder, *k = sys.argv[1:] or sys.exit(__doc__)
results = Path("cohort-results")
settings = {"k": k or 100, "distance": "partial", "method": "fuzzy", "ridge": "auto", "shrinkage": "cv"}
ggm.group(folder, results, **settings, individuals=True, no_figure=True, force=True)

with (results / "participants.tsv").open(encoding="utf-8") as stream:
    participants = list(csv.DictReader(stream, delimiter="\t"))

rows = []
for participant in participants:
    network = results / participant["participant_id"] / "partial-fuzzy_network.csv"
    if network.exists():
        with network.open(encoding="utf-8") as stream:
            (_, *names), *matrix = csv.reader(stream)
        # Parcels have the same numbers in everyone, so the columns line up. Motion is there as a covariate.
        edges = {f"{names[i]} - {names[j]}": matrix[i][1 + j] for i, j in combinations(range(len(names)), 2)}
        rows.append({key: participant[key] for key in ("participant_id", "frames_kept", "mean_displacement")} | edges)

with (results / "connectivity.csv").open("w", encoding="utf-8", newline="") as stream:
    table = csv.DictWriter(stream, rows[0])
    table.writeheader()
    table.writerows(rows)
print(f"Wrote {len(rows)} subjects and {len(edges):,} edges to {results / 'connectivity.csv'}")
