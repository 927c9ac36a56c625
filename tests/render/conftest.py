import pytest

from ggmviewer.render.figure.drawing_process import DrawingProcess
from ggmviewer.workspace.storage.archive import load_workspace


@pytest.fixture(scope="module")
def drawing():
    with DrawingProcess() as own:
        yield own


@pytest.fixture
def workspace(results):
    return load_workspace(results / "workspace.ggm")
