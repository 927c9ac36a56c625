import numpy as np
import pytest

import ggmviewer as ggm
import makers
from ggmviewer.analysis.naming import anatomical_labels
from ggmviewer.workspace.arguments import labelling_from
from ggmviewer.workspace.naming import network_colours


def places(recording, labels):
    return anatomical_labels(recording.brain).places(labelling_from(labels, recording.nodes))


def nodes_of(atlas, *words):
    (label,) = [
        label
        for label, name in zip(np.unique(atlas.labels)[1:], atlas.names, strict=True)
        if all(word in name for word in words)
    ]
    return atlas.labels == label


def test_a_parcel_is_named_by_its_largest_shares(dtseries):
    recording = ggm.load(dtseries)
    regions, networks = (ggm.load_atlas(name, recording) for name in ("desikan", "yeo7"))
    precuneus, thalamus = nodes_of(regions, "L", "precuneus"), np.arange(recording.nodes) >= recording.nodes - 240
    parcel = precuneus | nodes_of(regions, "L", "isthmus")
    ours, deep, rest = places(recording, np.where(parcel, 1, np.where(thalamus, 2, 3)))
    default = nodes_of(networks, "Default")[parcel].mean()
    assert ours.description == f"L precuneus {precuneus[parcel].mean():.0%} · Default {default:.0%}"
    np.testing.assert_allclose(ours.centre, recording.brain.positions[parcel].mean(axis=0))
    assert (deep.description, rest.side) == ("R thalamus 100%", "LR")


def test_in_native_space_nothing_is_made_up(tmp_path):
    recording = ggm.load(makers.bids_volume(tmp_path))
    (place,) = places(recording, np.ones(recording.nodes))
    assert (place.side, place.region, place.network, place.description) == (None, None, None, "")
    assert anatomical_labels(recording.brain).coordinates(place.centre) == "native (0, −21, 5)"


def test_colours_by_network_are_distinct_shades_of_yeos(dtseries):
    recording = ggm.load(dtseries)
    labelling = labelling_from(ggm.load_atlas("schaefer100", recording), recording.nodes)
    visual = [place.network == "Visual" for place in anatomical_labels(recording.brain).places(labelling)]
    shades = network_colours(recording.brain, labelling)[visual].astype(float)
    assert len(np.unique(shades, axis=0)) == len(shades) > 10
    # Mixing Yeo's purple with black or white keeps the ratio of its channels' steps.
    assert (shades[:, 0] - shades[:, 1]) / (shades[:, 2] - shades[:, 1]) == pytest.approx(102 / 116, abs=0.03)
