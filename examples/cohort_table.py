"""From a cohort to one table of connectivity: a row for each subject, and a column for each pair of parcels.

python cohort_table.py FOLDER [options of ggmviewer group]

FOLDER holds BIDS derivatives. The results go into cohort-results, and the table is connectivity.csv there.
"""

import csv
import subprocess
import sys
from itertools import combinations
from pathlib import Path

folder, *options = sys.argv[1:] or sys.exit(__doc__)
results = Path("cohort-results")
command = ["group", folder, "-o", results, "--distance", "partial", "--method", "fuzzy", "--individuals", "--force"]
status = subprocess.run([sys.executable, "-m", "ggmviewer", *command, *options], check=False).returncode
# Status 3 says that some runs were left out, and participants.tsv says why.
if status not in (0, 3):
    sys.exit(status)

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
