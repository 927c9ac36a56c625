"""Faults that any kind of file can have."""

import contextlib
import gzip
import json

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2

import ggmviewer as ggm
import makers
from ggmviewer import memory


def whole_files(folder):
    left = makers.surface_data()[:, : makers.VERTICES]
    nib.save(nib.MGHImage(left.T[:, None, None], np.eye(4)), folder / "lh.a.mgh")
    return {
        "cifti": makers.dtseries(folder / "a.dtseries.nii"),
        "nifti": makers.nifti(folder / "a.nii", makers.head()[0]),
        "gifti": makers.func_gii(folder / "a.L.func.gii", left),
        "mgh": folder / "lh.a.mgh",
    }


@pytest.fixture(params=["cifti", "nifti", "gifti", "mgh"])
def whole(request, tmp_path):
    return whole_files(tmp_path)[request.param]


@pytest.mark.parametrize("name", ["lh.RUN.NII", "lh.run.txt", "lh.run.nii.gz", "lh. it's a café"])
@pytest.mark.parametrize("pack", [bytes, lambda content: gzip.compress(content, 1)], ids=["plain", "gzipped"])
def test_recognised_by_content(whole, name, pack):
    whole.with_name(name).write_bytes(pack(whole.read_bytes()))
    np.testing.assert_array_equal(ggm.load(whole.with_name(name)).data, ggm.load(whole).data)


@pytest.mark.parametrize("share", [0.0001, 0.01, 0.5, 0.99])
@pytest.mark.parametrize("pack", [bytes, lambda content: gzip.compress(content, 1)], ids=["plain", "gzipped"])
def test_cut_short(whole, share, pack):
    content = pack(whole.read_bytes())
    whole.write_bytes(content[: max(120, int(share * len(content)))])
    with pytest.raises(ggm.InputError, match=f"{whole.name} is cut short"):
        ggm.load(whole)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html>404</html>", "HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n", "Git LFS pointer"),
        (b"/annex/objects/MD5E-s1--00.nii.gz\n", "git-annex pointer"),
        (b"a\tb\n1\t2\n", "text file"),
        (bytes(range(256)), "not a file that ggmviewer reads"),
    ],
)
def test_stand_ins_are_named_with_status_2(cli, tmp_path, content, words):
    (tmp_path / "bold.nii.gz").write_bytes(content)
    message = cli("info", tmp_path / "bold.nii.gz", status=2).err
    assert words in message
    assert "bold.nii.gz" in message


def test_broken_links_folders_and_missing_files(tmp_path):
    with contextlib.suppress(OSError):
        (tmp_path / "link.nii").symlink_to(tmp_path / "gone.nii")
    if not (tmp_path / "link.nii").is_symlink():
        pytest.skip("this account may not make symbolic links")
    for name, words in {"link.nii": "broken link", "gone.nii": "does not exist", ".": "a folder"}.items():
        with pytest.raises(ggm.InputError, match=words):
            ggm.load(tmp_path / name)


def test_damage_anywhere_in_a_header_gives_a_message_or_opens(whole):
    content, random, refused = whole.read_bytes(), np.random.default_rng(0), 0
    for _ in range(40):
        damaged = bytearray(content)
        for place in random.integers(0, 900 if whole.suffix == ".gii" or "dtseries" in whole.name else 130, 6):
            damaged[place] = random.integers(256)
        whole.write_bytes(damaged)
        try:
            ggm.load(whole)
        except ggm.InputError as error:
            refused += whole.name in str(error)
    assert refused


def test_a_header_that_promises_too_much(tmp_path, monkeypatch):
    path = makers.nifti(tmp_path / "a.nii", makers.head()[0])
    with pytest.raises(ggm.InputError, match=r"promises 16\.0 GB, and it holds 564\.8 kB"):
        ggm.load(makers.patch_header(path, dim=[4, 200, 200, 100, 1000, 1, 1, 1]))
    with pytest.raises(ggm.InputError, match="claims 27,000,000,000,000 voxels"):
        ggm.load(makers.patch_header(path, dim=[4, 30000, 30000, 30000, 10, 1, 1, 1]))
    monkeypatch.setattr(memory, "available", lambda: 1_000_000)
    large = makers.cifti(tmp_path / "b.nii", np.zeros((500, 10242), np.float32), makers.surface_axis(0, range(10242)))
    with pytest.raises(ggm.InputError, match=r"needs 20\.5 MB of memory, and 1\.0 MB is free"):
        ggm.load(large)


def test_unusable_nodes_are_counted_by_variance(cli, tmp_path):
    data, axis = makers.grayordinates()
    data -= data.mean(axis=0)
    data[:, 0], data[3, 1], data[4, 2] = 9, np.nan, -np.inf
    summary = json.loads(cli("info", makers.cifti(tmp_path / "a.nii", data, axis), "--json").out)
    wanted = {"kind": "series", "frames": 40, "nodes": len(axis), "excluded": 3, "not_finite": 2, "tr": 0.8}
    assert wanted.items() <= summary.items()


def test_what_is_not_a_recording_is_named(tmp_path):
    data, axis = makers.grayordinates()
    files = {
        "single 3D image": makers.nifti(tmp_path / "a.nii", makers.head()[0][..., 0]),
        "scalar maps": makers.cifti(tmp_path / "b.nii", data[:4], axis, cifti2.ScalarAxis(list("abcd"))),
        "holds labels": makers.dlabel(tmp_path / "c.nii", np.ones(len(axis)), axis, {1: ("x", (1, 2, 3))}),
        "only 2 frames": makers.cifti(tmp_path / "d.nii", data[:2], axis),
        "is a surface": makers.surf_gii(tmp_path / "e.gii", *makers.ball(50)),
    }
    for words, path in files.items():
        with pytest.raises(ggm.InputError, match=words):
            ggm.load(path)


@pytest.mark.parametrize(
    ("tr", "unit", "sidecar", "expected", "origin"),
    [
        (2, "sec", None, 2, "header"),
        (720, "msec", None, 0.72, "header"),
        (2000, "sec", None, 2, "milliseconds"),
        (0, "sec", None, None, "not given"),
        (1, "sec", 0.8, 0.8, "sidecar bold.json"),
    ],
)
def test_the_tr_and_where_it_came_from(cli, tmp_path, tr, unit, sidecar, expected, origin):
    path = makers.nifti(tmp_path / "bold.nii.gz", makers.head()[0], tr=tr, unit=unit)
    if sidecar:
        (tmp_path / "bold.json").write_text(json.dumps({"RepetitionTime": sidecar}))
    assert ggm.load(path).tr == expected
    assert origin in cli("info", path).out
