"""The numbers stay right when SciPy or nibabel withdraws a private name."""

import re
import runpy
import sys

import nibabel as nib
import numpy as np
import pytest
from scipy.linalg import cython_blas, cython_lapack

import dense
import ggmviewer as ggm
import makers
from ggmviewer.formats import gifti, images
from ggmviewer.method import eigen, lapack


@pytest.mark.parametrize("module", [cython_blas, cython_lapack])
def test_columns_are_right_without_scipys_table_of_routines(monkeypatch, request, module):
    assert lapack.routines()
    monkeypatch.delattr(module, "__pyx_capi__")
    monkeypatch.setattr(eigen, "_LARGEST_IN_ONE_STEP", 0)
    lapack.routines.cache_clear()
    request.addfinalizer(lapack.routines.cache_clear)
    assert not lapack.routines()
    data = np.random.default_rng(0).standard_normal((300, 400)).astype(np.float32)
    expected = dense.matrix(data, "partial", cutoff=30)[:, 5]
    np.testing.assert_allclose(ggm.connectivity(data, 5, cutoff=30), expected, atol=2e-6, rtol=1e-4)


def test_ragged_ascii_gifti_is_read_without_nibabels_buffer(monkeypatch, tmp_path):
    def only_for_nibabel(parser):
        if not sys._getframe(1).f_globals["__name__"].startswith("nibabel"):
            raise AttributeError("_char_blocks")
        return parser.renamed

    hidden = property(only_for_nibabel, lambda parser, blocks: setattr(parser, "renamed", blocks))
    monkeypatch.setattr(nib.GiftiImage.parser, "_char_blocks", hidden, raising=False)
    path = tmp_path / "a.func.gii"
    makers.func_gii(path, np.zeros((1, 5), np.float32), encoding="ASCII")
    path.write_text(re.sub(r"(?s)<Data>.*</Data>", "<Data>1 2 3\n4 5</Data>", path.read_text()))
    np.testing.assert_array_equal(gifti.open_gifti(path).first_map(), [1, 2, 3, 4, 5])


def test_cifti_is_read_without_nibabels_parser_module(monkeypatch, tmp_path):
    path = tmp_path / "a.dtseries.nii"
    makers.dtseries(path)
    expected = nib.load(path).get_fdata()[0]
    monkeypatch.setitem(sys.modules, "nibabel.cifti2.parse_cifti2", None)
    cifti = runpy.run_path(sys.modules["ggmviewer.formats.cifti"].__file__)
    header = images.nifti_header(path, "nifti2")
    source = cifti["open_cifti"](path, header, cifti["extension_of"](path, header))
    np.testing.assert_array_equal(source.first_map(), expected)
