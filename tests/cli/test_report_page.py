"""report.html, and what Windows asks of the commands."""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import makers
import runs
from cohort_makers import motion_table, plant
from ggmviewer.cli.main import main
from ggmviewer.formats.files.shell import _quote_for_windows

QUICK = ("-k", 6, "--distance", "raw", "--no-baseline")


def tags_of(page):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    return tags


def test_the_page_loads_nothing_and_keeps_names_as_text(cli, tmp_path):
    run = runs.noisy_volume(tmp_path / "a&b 'c.nii")
    table = runs.written(runs.confounds().rename(columns={"csf": "<script>"}), tmp_path / "table.tsv")
    options = ("-o", tmp_path / "out", *QUICK, "--confounds", table, "--confound-columns", "<script>")
    cli("run", run, *options)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    tags = tags_of(page)
    assert "script" not in dict(tags)
    assert [each["src"][:10] for _, each in tags if "src" in each or "href" in each] == ["data:image"]
    assert all(words in page for words in ("a&amp;b", "regressed out &lt;script&gt;", "Dillon", "--confound-columns"))
    cli("run", run, *options, "--force", "--no-figure")
    assert "<img" not in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_cohorts_page_has_the_left_out_and_the_outliers_first(cli, tmp_path):
    study = plant(tmp_path / "study", [(40,)] * 6, shape=(11, 10, 9), confounds=True)
    study.files["05"][0].write_bytes(b"damaged")
    motion_table(next(study.folder.glob("sub-03/func/*confounds*")), 40, np.random.default_rng(0), size=1)
    cli("group", study.folder, "-o", tmp_path / "out", *QUICK, "--workers", 1, "--individuals", status=3)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert re.findall(r">sub-(\d+)</td>", page)[:2] == ["05", "03"]
    pictures = [each["src"] for tag, each in tags_of(page) if tag == "img"]
    assert len(pictures) == 1 + 5
    assert max(map(len, pictures[1:])) < 15_000


def test_a_result_that_is_open_is_named_before_anything_is_replaced(cli, tmp_path, monkeypatch):
    arguments = ("run", runs.noisy_volume(tmp_path / "a.nii"), "-o", tmp_path / "out", *QUICK, "--no-figure", "--force")
    cli(*arguments)
    before, held = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}, tmp_path / "out/raw_parcels.tsv"

    def refuse(path, target, replace=Path.replace):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refuse)
    with held.open():
        error = cli(*arguments, "--seed", 1, status=2).err
    assert "raw_parcels.tsv" in error
    assert "close it" in error
    assert before == {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}


def test_wildcards_are_expanded_and_no_console_is_needed(tmp_path, monkeypatch):
    makers.gifti_pair(tmp_path)
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, None)
    assert main(["run", str(tmp_path / "*.gii"), "-o", str(tmp_path / "out"), *map(str, QUICK), "--no-figure"]) == 0
    assert (tmp_path / "out/raw.dlabel.nii").exists()


@pytest.mark.parametrize(("word", "quoted"), [(r"D:\a$b's", r"'D:\a$b''s'"), ("a b", '"a b"'), ("a", "a")])
def test_a_copied_command_suits_powershell(word, quoted):
    assert _quote_for_windows(word) == quoted
