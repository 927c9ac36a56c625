"""The manual's commands and examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import cohort_makers
import ggmviewer as ggm
import makers
from ggmviewer.cli.parser import COMMANDS, parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, dtseries, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("QT_QPA_PLATFORM", raising=False)
    shutil.copy(dtseries, "run.dtseries.nii")
    for path, side in zip(makers.gifti_pair(tmp_path), ("lh", "rh"), strict=True):
        path.rename(f"{side}.run.func.gii")
    for name, values in zip(("bold.nii.gz", "mask.nii.gz"), makers.head(), strict=True):
        makers.nifti(tmp_path / name, values)
    makers.confounds_tsv(tmp_path / "confounds.tsv")
    cohort_makers.plant(tmp_path / "derivatives", [[30], [30]])
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif words[0] in COMMANDS:
            cli(*words)
        else:
            assert parse(words).command == "window"
    for code in blocks(page, "python"):
        exec(code, {})
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(cli, command):
    flags = set(re.findall(r"--[a-z-]+[a-z]\b", cli(command, "--help").out)) - {"--help", "--output"}
    assert flags <= set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")))


def test_the_citation_has_this_version():
    assert f"\nversion: {ggm.__version__}\n" in (ROOT / "CITATION.cff").read_text()
