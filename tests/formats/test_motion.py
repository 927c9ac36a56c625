import numpy as np
import pytest

import ggmviewer as ggm
from ggmviewer import clean
from ggmviewer.formats.confounds import read_confounds
from makers import MOTION
from runs import FRAMES, JOLTS, confounds, noisy_run, written

EXPECTED = confounds()["framewise_displacement"].to_numpy()
SHIFTS, TURNS = np.hsplit(confounds()[MOTION].to_numpy(), 2)
HCP = np.hstack([SHIFTS, np.degrees(TURNS)])
LAYOUTS = {
    "fsl": np.hstack([TURNS, SHIFTS]),
    "spm": np.hstack([SHIFTS, TURNS]),
    "afni": np.hstack([np.degrees(TURNS), SHIFTS]),
    "hcp": np.hstack([HCP, np.diff(HCP, axis=0, prepend=HCP[:1])]),
}


def displacement(path, *words):
    return read_confounds(path).told(words).displacement(FRAMES, np.arange(FRAMES))[0]


def test_the_tables_own_column_comes_first(tmp_path):
    table = confounds()
    table["framewise_displacement"] *= 2
    np.testing.assert_allclose(displacement(written(table, tmp_path / "a.tsv")), 2 * EXPECTED)


def test_the_first_frame_is_not_scrubbed_with_the_second():
    table = confounds()
    table.loc[1, "framewise_displacement"] = 3
    (record,) = clean(noisy_run(), table, scrub=0.5).cleaning
    assert record.scrubbed == (1, *JOLTS)
    assert record.mean_displacement == pytest.approx(table["framewise_displacement"].mean())


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        (" ".join(MOTION[3:] + MOTION[:3]), "fsl"),
        ("X Y Z RotX RotY RotZ", "spm"),
        ("# " + " ".join(MOTION), "spm"),
        ("# roll pitch yaw dS dL dP", "afni"),
        ("# C-PAC 1.8.7\n# Nuisance regressors:\n# RotY\tRotX\tRotZ\tY\tX\tZ", "afni"),
        ("trans_x_mm trans_y_mm trans_z_mm rot_x_degrees rot_y_degrees rot_z_degrees", "hcp"),
    ],
)
def test_named_motion_columns(tmp_path, header, layout):
    np.savetxt(tmp_path / "a.txt", LAYOUTS[layout][:, :6], header=header, comments="")
    np.testing.assert_allclose(displacement(tmp_path / "a.txt"), EXPECTED)


@pytest.mark.parametrize(
    ("name", "layout"),
    [("bold_mcf.par", "fsl"), ("rp_bold.txt", "spm"), ("dfile_rall.1D", "afni"), ("Movement_Regressors.txt", "hcp")],
)
def test_a_tools_own_file_needs_no_word(tmp_path, name, layout):
    np.savetxt(tmp_path / name, LAYOUTS[layout])
    np.testing.assert_allclose(displacement(tmp_path / name), EXPECTED)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_other_file_is_refused_until_its_tool_is_named(tmp_path, layout):
    np.savetxt(path := tmp_path / "motion.1D", LAYOUTS[layout])
    with pytest.raises(ggm.InputError, match=r"motion\.1D.*--confound-columns.*fsl.*spm.*afni.*hcp.*header"):
        clean(noisy_run(), path, scrub=0.5)
    assert clean(noisy_run(), path).cleaning[0].mean_displacement is None
    np.testing.assert_allclose(displacement(path, layout), EXPECTED)
    for words, count in (([], LAYOUTS[layout].shape[1]), (["none"], 0), (["motion24"], 24)):
        (record,) = clean(noisy_run(), path, [layout, *words], scrub=0.5).cleaning
        assert (record.scrubbed, len(record.columns)) == (JOLTS, count)
        assert layout.upper() in record.displacement_source


def test_a_file_that_belies_its_name_is_not_guessed(tmp_path):
    np.savetxt(tmp_path / "a.par", LAYOUTS["spm"])
    np.savetxt(tmp_path / "rp_wide.txt", LAYOUTS["hcp"])
    np.savetxt(tmp_path / "named.txt", LAYOUTS["afni"], header="RotY RotX RotZ Y X Z", comments="")
    for name in ("a.par", "rp_wide.txt", "named.txt"):
        with pytest.raises(ggm.InputError, match="order and units"):
            displacement(tmp_path / name)
    np.testing.assert_allclose(displacement(tmp_path / "a.par", "spm"), EXPECTED)
    np.testing.assert_allclose(displacement(tmp_path / "named.txt", "afni"), EXPECTED)


def test_afnis_long_form_begins_with_row_numbers(tmp_path):
    np.savetxt(tmp_path / "a.1D", np.column_stack([np.arange(FRAMES), LAYOUTS["afni"], np.ones((FRAMES, 2))]))
    np.testing.assert_allclose(displacement(tmp_path / "a.1D", "afni"), EXPECTED)


def test_a_table_without_motion_or_with_a_hole_in_it_is_refused():
    with pytest.raises(ggm.InputError, match=r"neither.*--scrub-dvars"):
        clean(noisy_run(), confounds()[["csf"]], scrub=0.5)
    table = confounds()
    table.loc[6, "framewise_displacement"] = np.nan
    with pytest.raises(ggm.InputError, match=r"framewise_displacement.*row 7"):
        clean(noisy_run(), table, scrub=0.5)
