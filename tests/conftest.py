import shutil
import subprocess

import pytest
from hypothesis import settings

import makers
from ggmviewer.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def no_cache_of_the_user(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GGMVIEWER_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def no_meshes_from_this_machine(monkeypatch, tmp_path):
    for name in ("SUBJECTS_DIR", "FREESURFER_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TEMPLATEFLOW_HOME", str(tmp_path / "templateflow"))


@pytest.fixture(autouse=True)
def recovery_folder(monkeypatch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recovery")
    monkeypatch.setenv("GGMVIEWER_RECOVERY", str(folder))
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command, checks its exit status, and returns what it printed."""

    def run(*arguments, status=0):
        try:
            ended = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            ended = exit.code
        printed = capsys.readouterr()
        assert ended == status, printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def wb():
    if not shutil.which("wb_command"):
        pytest.skip("Connectome Workbench is not installed")

    def run(*arguments):
        done = subprocess.run(["wb_command", *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def dtseries(tmp_path_factory):
    """fsaverage5 without its medial wall, and two thalami."""
    return makers.dtseries(tmp_path_factory.mktemp("cifti") / "run.dtseries.nii")


@pytest.fixture(scope="session")
def results(dtseries, tmp_path_factory):
    """The folder that `run` writes for it."""
    folder = tmp_path_factory.mktemp("results")
    assert main(["run", str(dtseries), "-o", str(folder), "-k", "12"]) == 0
    return folder
