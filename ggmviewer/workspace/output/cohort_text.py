"""How a cohort's runs were cleaned, for a methods paragraph: in totals, since there can be thousands."""

from collections import Counter
from collections.abc import Sequence

from ggmviewer.brain.cleaning import RunCleaning


def cohort_cleaning(records: Sequence[RunCleaning]) -> list[str]:
    first, sentences = records[0], []
    if first.dropped:
        sentences.append(f"Each run's first {first.dropped} frame{'s were' if first.dropped > 1 else ' was'} dropped.")
    criteria = ["no values in the file"] * any(record.empty for record in records)
    criteria += [f"a framewise displacement above {first.scrub:g} mm"] if first.scrub else []
    criteria += [f"a DVARS above {first.scrub_dvars:g} times the run's median"] if first.scrub_dvars else []
    if criteria:
        scrubbed = sum(len(record.scrubbed) for record in records)
        sentences.append(f"Frames with {' or '.join(criteria)} were scrubbed ({scrubbed:,}), without interpolation.")
    kinds = Counter(map(_removed, records))
    for removed, count in kinds.most_common():
        runs = "each run" if len(kinds) == 1 else f"{count:,} of the runs"
        sentences.append(f"From {runs}, one regression removed {removed}.")
    degrees = [record.degrees_of_freedom for record in records]
    spread = f"{min(degrees):,}" + f" to {max(degrees):,}" * (min(degrees) < max(degrees))
    kept = sum(record.frames_kept for record in records)
    return [*sentences, f"This left {kept:,} frames in all, with {spread} degrees of freedom in a run."]


def _removed(record: RunCleaning) -> str:
    # Runs differ in how many outliers they have, and that makes no other kind of cleaning.
    columns = dict.fromkeys(name.rstrip("0123456789") + "*" if "outlier" in name else name for name in record.columns)
    removed = ["the mean", *["a linear trend"] * record.detrend]
    removed += [f"confounds ({', '.join(columns)})"] if columns else []
    for side, edge in (("below", record.high_pass), ("above", record.low_pass)):
        removed += [f"frequencies {side} {edge:g} Hz"] if edge else []
    return f"{', '.join(removed[:-1])} and {removed[-1]}" if len(removed) > 1 else removed[0]
