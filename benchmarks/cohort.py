"""`ggmviewer group` on generated volumes: its growth with the subjects, and nilearn's Ward on the same files."""

import shutil
import subprocess
import sys
import time
from contextlib import suppress

import nibabel as nib
import numpy as np
import psutil
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from benchmarks.measuring import COMMAND, print_table
from benchmarks.planted import planted_recording, write_dtseries

SIZES, HCP_SIZES = (4, 40), (2, 4)
SHAPE, FRAMES, PARCELS, FWHM = (61, 73, 61), 100, 100, 5
AFFINE = np.array([[3.0, 0, 0, -90], [0, 3, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])
NILEARN = f"""
import sys
from nilearn.regions import Parcellations
mask, output, *files = sys.argv[1:]
ward = Parcellations("ward", n_parcels={PARCELS}, mask=mask, smoothing_fwhm={FWHM}, standardize="zscore_sample",
                     random_state=0, n_jobs=-1, verbose=0)
ward.fit(files).labels_img_.to_filename(output)
"""


def planted_volumes(folder, count):
    """A brain-sized ellipsoid at 3 mm, as int16 .nii.gz. Each subject's parcels are shifted by about 3 mm."""
    folder.mkdir(exist_ok=True)
    ijk = np.indices(SHAPE).reshape(3, -1).T
    mask = (np.linalg.norm((ijk - np.subtract(SHAPE, 1) / 2) / SHAPE, axis=1) < 0.39).reshape(SHAPE)
    nib.save(nib.Nifti1Image(mask.astype(np.uint8), AFFINE), folder / "mask.nii.gz")
    points = np.argwhere(mask)
    centres = points[np.random.default_rng(0).choice(len(points), PARCELS, replace=False)]
    files = [folder / f"sub-{number:02}_bold.nii.gz" for number in range(count)]
    for number, file in enumerate(files):
        if not file.exists():
            random = np.random.default_rng([1, number])
            parcel = KDTree(centres + random.normal(0, 1, centres.shape)).query(points)[1]
            noise = gaussian_filter(random.standard_normal((*SHAPE, FRAMES), np.float32), (0.6, 0.6, 0.6, 0))[mask]
            data = np.zeros((*SHAPE, FRAMES), np.int16)
            data[mask] = 1000 + 10 * random.standard_normal((PARCELS, FRAMES))[parcel] + 20 * noise / noise.std()
            nib.save(nib.Nifti1Image(data, AFFINE), file)
    return folder / "mask.nii.gz", files


def measured(*command):
    """Seconds, and the most resident memory that the command and all its workers held together."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.05)
    if process.returncode:
        raise RuntimeError(f"{command[:4]} ended with status {process.returncode}")
    return time.perf_counter() - start, peak


def grouped(folder, files, *options):
    """What `measured` gives for `ggmviewer group`, with each file as a subject."""
    table, output = folder / "list.tsv", folder / "results"
    table.write_text("subject\tfile\n" + "".join(f"{number}\t{file.name}\n" for number, file in enumerate(files)))
    shutil.rmtree(output, ignore_errors=True)
    return measured(*COMMAND, "group", "--list", table, "-o", output, "--no-figure", *options)


def ours(folder, count):
    mask, files = planted_volumes(folder, count)
    return grouped(
        folder, files, "--mask", mask, "--distance", "raw", "--method", "ward", "-k", PARCELS, "--fwhm", FWHM
    )


def theirs(folder, count):
    mask, files = planted_volumes(folder, count)
    return measured(sys.executable, "-c", NILEARN, mask, folder / "nilearn.nii.gz", *files)


def cohort(folder):
    _beside_nilearn(folder / "cohort")
    _at_hcp_size(folder / "hcp")


def _at_hcp_size(folder):
    """Each subject has one run. One worker has all the cores, or some would idle through the last merges."""
    folder.mkdir()
    files = [
        write_dtseries(folder / f"{seed}.dtseries.nii", planted_recording(seed=seed)) for seed in range(max(HCP_SIZES))
    ]

    fit = "--distance", "partial", "--method", "fuzzy", "--workers", 1

    def row(title, *options):
        (few, _), (many, peak) = (grouped(folder, files[:count], *fit, *options) for count in HCP_SIZES)
        each = (many - few) / (HCP_SIZES[1] - HCP_SIZES[0])
        return title, f"{few:.0f} s", f"{many:.0f} s", f"{each:.1f} s", f"{peak / 1e9:.1f} GB"

    columns = ["job", *(f"{count} runs" for count in HCP_SIZES), "each further run", "memory"]
    rows = [row("the group's map"), row("with `--individuals`", "--individuals")]
    print_table("Partial, fuzzy, for runs of 1,200 × 91,282", columns, rows)


def _beside_nilearn(folder):
    medians = {
        count: np.median([(*ours(folder, count), *theirs(folder, count)) for _ in range(3)], axis=0) for count in SIZES
    }
    rows = [
        [
            str(count),
            f"{seconds:.1f} s",
            f"{peak / 1e9:.2f} GB",
            f"{peer:.1f} s",
            f"{held / 1e9:.2f} GB",
            f"{peer / seconds:.1f}",
        ]
        for count, (seconds, peak, peer, held) in medians.items()
    ]
    columns = ["subjects", "group", "its memory", "nilearn's Ward", "its memory", "times faster"]
    print_table("A cohort, from the command's start to its end", columns, rows)
    few, many = (medians[count] for count in SIZES)
    print(
        f"\n{SIZES[1] // SIZES[0]} times the subjects: {many[0] / few[0]:.1f} times the time, at "
        f"{(many[0] - few[0]) / (SIZES[1] - SIZES[0]):.2f} s for each further one, "
        f"and {many[1] / few[1] - 1:+.0%} memory."
    )
