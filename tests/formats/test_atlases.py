import json

import numpy as np
import pytest
from nibabel import freesurfer

import ggmviewer as ggm
import makers
from ggmviewer.formats.atlas import read_atlas
from makers import VERTICES

TABLE = {3: ("motor", (200, 10, 20)), 700: ("visual", (10, 20, 200)), 14474380: ("packed", (140, 220, 220))}


def names_at_nodes(path, recording):
    labelling, notes = read_atlas(path, ggm.load(recording).brain)
    return np.array(["", *labelling.names])[labelling.labels], labelling, " ".join(notes)


def test_keys_are_looked_up_and_joined_on_vertex_and_position(dtseries, tmp_path):
    voxels = makers.thalami(flipped=True)[::-1]
    keys = np.concatenate([np.resize([3, 700, 14474380, 9], VERTICES), np.repeat([3, 700], 240)])
    atlas = makers.dlabel(tmp_path / "a.nii", keys, makers.surface_axis(0, range(VERTICES)) + voxels, TABLE)
    names, labelling, notes = names_at_nodes(makers.patch_header(atlas, pixdim=0), dtseries)
    left = np.resize(["motor", "visual", "packed", "Label 9"], VERTICES)[makers.on_cortex(0)]
    bare = int(makers.on_cortex(1).sum())
    assert names.tolist() == [*left, *[""] * bare, *["visual"] * 240, *["motor"] * 240]
    assert labelling.colours[labelling.names.index("visual")].tolist() == [10, 20, 200]
    assert f"{bare:,} of the recording's" in notes
    assert f"{VERTICES - len(left):,} labelled vertices" in notes


@pytest.mark.parametrize("kind", ["label.gii", "annot"])
def test_one_hemispheres_atlas_brings_its_partner(tmp_path, kind):
    index = np.arange(VERTICES) % 3
    for side in ("lh", "rh"):
        if kind == "annot":
            colours = np.array([[*colour, 0] for _, colour in TABLE.values()])
            freesurfer.write_annot(tmp_path / f"{side}.a.annot", index, colours, [name for name, _ in TABLE.values()])
        else:
            makers.label_gii(tmp_path / f"{side}.a.label.gii", np.array(list(TABLE))[index], TABLE)
    names, labelling, _ = names_at_nodes(tmp_path / f"rh.a.{kind}", makers.gifti_pair(tmp_path))
    own = np.array(["motor", "visual", "packed"])[index]
    assert names.tolist() == [f"{side} {name}" for side in "LR" for name in own]
    assert labelling.colours[labelling.names.index("R motor")].tolist() == [200, 10, 20]


def test_a_volume_of_nearly_whole_numbers_with_its_table(cli, tmp_path):
    keys = np.where(np.indices(makers.GRID)[0] < 10, 0.99998, 300.00002).astype(np.float32)
    atlas = makers.nifti(tmp_path / "atlas.nii.gz", keys)
    (tmp_path / "atlas.tsv").write_text("index\tname\tcolor\n1\tright\t#ff0000\n")
    names, labelling, _ = names_at_nodes(atlas, makers.bids_volume(tmp_path))
    np.testing.assert_array_equal(names, np.where(keys.T[makers.head()[1].T] < 2, "right", "Label 300"))
    assert labelling.colours[0].tolist() == [255, 0, 0]
    assert {"kind": "labels", "nodes": keys.size, "parcels": 2}.items() <= json.loads(
        cli("info", atlas, "--json").out
    ).items()


def test_what_is_no_atlas_for_this_recording(dtseries, tmp_path):
    files = {
        "no node in common": makers.label_gii(tmp_path / "lh.a.gii", np.full(777, 3), TABLE),
        "measured values": makers.nifti(tmp_path / "a.nii", np.full(makers.GRID, 0.5)),
        "a series": dtseries,
    }
    for words, path in files.items():
        with pytest.raises(ggm.InputError, match=words):
            names_at_nodes(path, dtseries)


@pytest.mark.parametrize("kind", ["annot", "label.gii", "dlabel.nii"])
@pytest.mark.parametrize(
    "wall", ["Background+FreeSurfer_Defined_Medial_Wall", "Medial_wall", "L_???", "ctx-lh-unknown"]
)
def test_the_medial_wall_is_no_parcel(tmp_path, kind, wall):
    table = {5: (wall, (1, 1, 1)), 6: ("wallpaper", (2, 0, 0)), 7: ("L", (3, 0, 0))}
    index, atlas = np.arange(VERTICES) % 3, tmp_path / f"lh.a.{kind}"
    if kind == "annot":
        colours = np.array([[*colour, 0] for _, colour in table.values()])
        freesurfer.write_annot(atlas, index, colours, [name for name, _ in table.values()])
    elif kind == "label.gii":
        makers.label_gii(atlas, index + 5, table)
    else:
        makers.dlabel(atlas, index + 5, makers.surface_axis(0, range(VERTICES)), table)
    _, labelling, _ = names_at_nodes(atlas, makers.gifti_pair(tmp_path)[0])
    assert labelling.names == ("wallpaper", "L")
    np.testing.assert_array_equal(labelling.labels, index)


def test_an_annot_is_numbered_by_its_table(tmp_path):
    index, colours = np.arange(VERTICES) % 4, np.array([[9, 9, 9, 0], [0, 0, 200, 0], [0, 200, 0, 0], [200, 0, 0, 0]])
    freesurfer.write_annot(tmp_path / "lh.a.annot", index, colours, ["zeroth", "first", "second", "third"])
    _, labelling, _ = names_at_nodes(tmp_path / "lh.a.annot", makers.gifti_pair(tmp_path)[0])
    assert labelling.names == ("zeroth", "first", "second", "third")
    np.testing.assert_array_equal(labelling.labels, index + 1)


def annot_pair(folder, stem, names, index):
    colours = np.array([[row + 1, 9, 9, 0] for row in range(len(names))])
    for side in ("lh", "rh"):
        freesurfer.write_annot(folder / f"{side}.{stem}.annot", index, colours, names)
    return folder / f"lh.{stem}.annot"


def test_networks_span_both_sides_and_regions_count_apart(tmp_path):
    brain, index = ggm.load(makers.gifti_pair(tmp_path)).brain, np.arange(VERTICES) % 3
    networks = read_atlas(annot_pair(tmp_path, "a", ["Medial_Wall", "7Networks_1", "7Networks_2"], index), brain)[0]
    assert networks.names == ("7Networks_1", "7Networks_2")
    np.testing.assert_array_equal(networks.labels, np.tile(index, 2))
    regions, notes = read_atlas(annot_pair(tmp_path, "b", ["unknown", "cuneus", "insula", "unused"], index), brain)
    assert regions.keys.tolist() == [1, 2, 4, 5]
    assert "sides count apart" in " ".join(notes)


def test_the_first_map_of_a_4d_volume_but_no_raw_run(tmp_path):
    run, keys = makers.bids_volume(tmp_path), 1 + np.indices(makers.GRID)[0] // 8
    atlas = makers.nifti(tmp_path / "a.nii", np.stack([keys, keys + 5, keys + 9], axis=3).astype(np.int16))
    _, labelling, notes = names_at_nodes(atlas, run)
    np.testing.assert_array_equal(labelling.numbered, keys.T[makers.head()[1].T])
    assert "has 3 maps" in notes
    with pytest.raises(ggm.InputError, match="a series of 40 frames"):
        names_at_nodes(run, run)


def test_a_finer_volume_gets_no_false_note(tmp_path):
    mask = makers.head()[1]
    keys = (1 + np.indices(makers.GRID)[0] // 8) * mask
    halved = makers.AFFINE @ np.array([[0.5, 0, 0, -0.25], [0, 0.5, 0, -0.25], [0, 0, 0.5, -0.25], [0, 0, 0, 1]])
    atlas = makers.nifti(tmp_path / "a.nii", np.kron(keys, np.ones((2, 2, 2))).astype(np.int16), halved)
    _, labelling, notes = names_at_nodes(atlas, makers.bids_volume(tmp_path))
    np.testing.assert_array_equal(labelling.labels, keys.T[mask.T])
    assert notes == "a.nii is on another grid, so it was resampled: each node takes the value at its centre."


@pytest.mark.parametrize("place", [0, 1], ids=["older form", "newer form"])
def test_a_colour_table_that_claims_a_billion_rows(tmp_path, place):
    path = annot_pair(tmp_path, "a", ["one", "two"], np.arange(VERTICES) % 2)
    content, start = bytearray(path.read_bytes()), 8 * VERTICES + 8 + 4 * place
    content[start : start + 4] = (1 << 30).to_bytes(4, "big")
    path.write_bytes(content)
    with pytest.raises(ggm.InputError, match="1,073,741,824 rows in its colour table"):
        read_atlas(path, ggm.load_sample().brain)


def test_a_name_whose_partner_would_be_too_long_for_a_file(tmp_path):
    keys = np.arange(VERTICES) % 2
    path = makers.label_gii(tmp_path / ".left.label.gii".rjust(255, "a"), keys, {1: ("one", (9, 9, 9))})
    labels = read_atlas(path, ggm.load_sample().brain)[0].labels
    np.testing.assert_array_equal(labels, np.append(keys, 0 * keys))
