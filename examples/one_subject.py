"""From one run to a figure for a paper. It uses the bundled run: give `ggm.load` your own in its place."""

import nibabel as nib

import ggmviewer as ggm

run = ggm.clean(ggm.load_sample(), detrend=True)
smoothed = ggm.smooth(run, fwhm=5)
atlas = ggm.load_atlas("schaefer100", run)
maps = {
    "Schaefer 100": atlas,
    "Reshaped to this person": ggm.cluster(smoothed, distance="raw", prior=atlas),
    "Partial, fuzzy": ggm.cluster(smoothed, k=100, distance="partial", method="fuzzy", ridge="auto"),
}
for title, labels in maps.items():
    scores, dice = ggm.score(run, labels), ggm.agreement(labels, atlas)["dice"]
    print(f"{title}: {scores['pieces']} pieces, Dice {dice:.2f} with the atlas")

nib.save(ggm.to_image(run, maps["Partial, fuzzy"]), "parcels.dlabel.nii")
ggm.plot(run, maps).savefig("parcels.pdf")
