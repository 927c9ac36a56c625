from dataclasses import replace

import numpy as np
import pytest
from nilearn import signal

import ggmviewer as ggm
import makers
import runs
from dense import standardised
from ggmviewer import clean
from ggmviewer.analysis.pipeline import RecordingPipeline
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.joining import join_runs
from ggmviewer.formats.confounds import read_confounds
from makers import FRAMES, confound_values, confounds_tsv


def chosen(path, *names, frames=FRAMES):
    table = read_confounds(path)
    return table.values(table.choose(names), frames)


def nilearn_clean(data, confounds, detrend):
    cleaned = signal.clean(data.astype(float), confounds=confounds, detrend=detrend, standardize=None, filter=False)
    return standardised(cleaned)


@pytest.mark.parametrize("detrend", [False, True])
@pytest.mark.parametrize("dropped", [0, 4])
def test_cleaning_agrees_with_nilearn(dtseries, tmp_path, detrend, dropped):
    recording = ggm.load(dtseries)
    settings = Settings(confounds=(confounds_tsv(tmp_path / "a.tsv"),), detrend=detrend, drop_frames=dropped)
    expected = nilearn_clean(recording.data[dropped:], confound_values()[dropped:, :8], detrend)
    np.testing.assert_allclose(standardised(RecordingPipeline(recording).cleaned(settings).data), expected, atol=1e-5)


def test_each_run_is_cleaned_by_itself(dtseries, tmp_path):
    paths, table = [dtseries, makers.dtseries(tmp_path / "b.nii", seed=1)], confounds_tsv(tmp_path / "a.tsv")
    pipeline, settings = RecordingPipeline(ggm.load(paths)), Settings(confounds=(table, table), detrend=True)
    expected = np.vstack([nilearn_clean(ggm.load(path).data, confound_values()[:, :8], True) for path in paths])
    np.testing.assert_allclose(standardised(pipeline.cleaned(settings).data), standardised(expected), atol=1e-5)
    with pytest.raises(ggm.InputError, match="one table per run"):
        pipeline.cleaned(replace(settings, confounds=(table,)))


def test_constant_and_collinear_columns_add_nothing(dtseries, tmp_path):
    values = confound_values()[:, :3]
    np.savetxt(tmp_path / "a.txt", np.column_stack([values, np.ones(FRAMES), np.zeros(FRAMES), 2 * values[:, 0]]))
    recording = ggm.load(dtseries)
    cleaned = RecordingPipeline(recording).cleaned(Settings(confounds=(tmp_path / "a.txt",)))
    np.testing.assert_allclose(standardised(cleaned.data), nilearn_clean(recording.data, values, False), atol=1e-5)


def test_old_names_and_presets(tmp_path):
    old = ["X", "Y", "Z", "RotX", "RotY", "RotZ", "WhiteMatter", "CSF", "FramewiseDisplacement"]
    path = confounds_tsv(tmp_path / "a.tsv", old)
    np.testing.assert_array_equal(chosen(path), confound_values()[:, :8])
    np.testing.assert_array_equal(chosen(path, "motion"), confound_values()[:, :6])
    np.testing.assert_array_equal(chosen(path, "rot_x"), confound_values()[:, 3:4])


@pytest.mark.parametrize("style", [{"delimiter": "  ", "newline": "  \n", "fmt": "%g"}, {"fmt": "%16.7e"}])
def test_a_table_without_a_header_gives_all_its_columns(tmp_path, style):
    np.savetxt(tmp_path / "a.par", confound_values(), **style)
    np.testing.assert_allclose(chosen(tmp_path / "a.par"), confound_values())


SAVED_AGAIN = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "semicolons and decimal commas": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "empty rows": lambda text: (text.replace("\n", "\n\n", 3) + "\t" * 8 + "\n").encode(),
    "units": lambda text: text.replace("\n", "\n" + "mm\t" * 8 + "-\n", 1).encode(),
    "a title": lambda text: ("Données du sujet 1\n\n" + text).encode("cp1252"),
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_a_table_saved_from_a_spreadsheet_reads_the_same(tmp_path, form):
    path = confounds_tsv(tmp_path / "a.tsv")
    path.write_bytes(SAVED_AGAIN[form](path.read_text()))
    np.testing.assert_array_equal(chosen(path), confound_values()[:, :8])


def test_a_missing_value_is_filled_only_in_the_first_row(tmp_path):
    path = confounds_tsv(tmp_path / "a.tsv")
    assert np.isfinite(chosen(path, "framewise_displacement")).all()
    path.write_text(path.read_text().replace(str(confound_values()[6, 7]), "n/a"))
    np.testing.assert_array_equal(chosen(path, "motion"), confound_values()[:, :6])
    with pytest.raises(ggm.InputError, match=r"'csf'.*row 7"):
        chosen(path)


def test_thousands_are_read_and_a_spreadsheets_error_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("a;b\n1.234,5;1\n2,5;2\n-1\xa0000,25;3\n", encoding="utf-8")
    np.testing.assert_array_equal(chosen(path, frames=3), [[1234.5, 1], [2.5, 2], [-1000.25, 3]])
    path.write_text("a;b\n1;1\n#DIV/0!;2\n3;3\n")
    with pytest.raises(ggm.InputError, match=r"'a'.*#DIV/0!.*row 2"):
        chosen(path, frames=3)


def test_counts_that_do_not_fit_are_both_given(tmp_path):
    path = confounds_tsv(tmp_path / "a.tsv", frames=5)
    with pytest.raises(ggm.InputError, match=r"5 rows.*40 frames"):
        chosen(path)
    with pytest.raises(ggm.InputError, match=r"8 columns.*5 frames"):
        chosen(path, frames=5)
    with pytest.raises(ggm.InputError, match=r"no column named 'white_mater'.*white_matter"):
        chosen(path, "white_mater")


@pytest.mark.parametrize("given", [[""], ["", "_derivative1"]])
def test_motion24_computes_what_the_table_lacks(tmp_path, given):
    full = runs.confounds()[makers.MOTION]
    for name in makers.MOTION:
        full[f"{name}_derivative1"] = full[name].diff()
        full[f"{name}_power2"] = full[name] ** 2
        full[f"{name}_derivative1_power2"] = full[name].diff() ** 2
    part = runs.written(full[[name + end for name in makers.MOTION for end in given]], tmp_path / "a.tsv")
    choice = read_confounds(part).choice(["motion24"])
    assert (len(choice.columns), len(choice.computed), choice.missing) == (24, 24 - 6 * len(given), ())
    np.testing.assert_allclose(chosen(part, "motion24", frames=runs.FRAMES), full.bfill()[list(choice.columns)])


def test_acompcor_brings_its_cosines_and_names_what_is_missing(tmp_path):
    more = ["a_comp_cor_00", "a_comp_cor_01", "cosine00", "cosine01"]
    table = read_confounds(runs.written(runs.confounds().assign(**dict.fromkeys(more, 1)), tmp_path / "a.tsv"))
    choice = table.choice(["acompcor"])
    assert choice.columns == (*makers.MOTION, *more)
    assert (choice.missing, choice.notes) == (tuple(f"a_comp_cor_0{n}" for n in range(2, 6)), ())
    assert "cosine*" in table.choice(["a_comp_cor_*"]).notes[0]


def test_a_pattern_takes_each_runs_own_columns():
    spikes = [{f"motion_outlier{n:02}": np.eye(runs.FRAMES)[10 + n] for n in range(count)} for count in (2, 0, 3)]
    joined = join_runs([runs.noisy_run(seed) for seed in range(3)])
    result = clean(joined, [runs.confounds().assign(**own) for own in spikes], ["csf", "motion_outlier*"])
    assert [record.columns for record in result.cleaning] == [("csf", *own) for own in spikes]
    assert [record.degrees_of_freedom for record in result.cleaning] == [runs.FRAMES - 2 - n for n in (2, 0, 3)]
    assert not any(note.startswith("Warning") for note in result.notes)


def test_names_on_the_last_comment_line_can_be_chosen(tmp_path):
    names = ["RotY", "RotX", "RotZ", "Y", "X", "Z", "CerebrospinalFluidMean0"]
    values, path = confound_values()[:, :7], tmp_path / "regressors.1D"
    np.savetxt(path, values, delimiter="\t", header="C-PAC 1.8.7\nNuisance regressors:\n" + "\t".join(names))
    np.testing.assert_array_equal(chosen(path), values)
    np.testing.assert_array_equal(chosen(path, "RotX", "csf", "3"), values[:, [1, 6, 2]])
    np.savetxt(path, values, header="written by hand")
    assert read_confounds(path).names == list("1234567")


@pytest.mark.parametrize(
    "rule", ["-\t" * 8 + "-", "---\t" * 8 + "---", "-" * 60, "mm\t" * 8 + "mm\n" + "-\t" * 8 + "-"]
)
def test_a_row_of_dashes_under_the_header_is_skipped(tmp_path, rule):
    path = confounds_tsv(tmp_path / "a.tsv")
    path.write_text(path.read_text().replace("\n", f"\n{rule}\n", 1))
    np.testing.assert_array_equal(chosen(path), confound_values()[:, :8])
