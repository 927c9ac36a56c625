import json
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from nilearn import signal

import ggmviewer as ggm
from dense import standardised
from ggmviewer import clean
from ggmviewer.analysis.cleaning import cleaned
from ggmviewer.analysis.cleaning_report import cutoff_warning, notes, report_entries, sentences
from ggmviewer.analysis.settings import Settings
from ggmviewer.brain.cleaning import RunCleaning, kept_frames
from ggmviewer.brain.joining import join_runs
from runs import FRAMES, JOLTS, TR, confounds, noisy_run, written

KEPT = np.delete(np.arange(FRAMES), JOLTS)


def least_squares(data, kept, columns=(), high=0, low=np.inf, tr=TR):
    """The residuals and the degrees of freedom, with every regressor written out."""
    frames = np.arange(len(data))
    stopped = [j for j in frames[1:] if not high <= j / (2 * len(data) * tr) <= low]
    cosines = [np.cos(np.pi * j * (frames + 0.5) / len(data)) for j in stopped]
    design = np.column_stack([np.ones(len(data)), *columns, *cosines])[kept]
    series = data[kept].astype(float)
    return series - design @ np.linalg.lstsq(design, series)[0], len(kept) - np.linalg.matrix_rank(design)


def without(recording, frames):
    return replace(
        recording, data=np.delete(recording.data, frames, 0), runs=(FRAMES - len(frames),), absent=(tuple(frames),)
    )


@pytest.mark.parametrize("dropped", [0, 3])
@pytest.mark.parametrize(("high", "low"), [(None, None), (0.011, None), (None, 0.21), (0.011, 0.101), (0.151, None)])
def test_everything_is_one_regression_on_the_frames_kept(high, low, dropped):
    recording, table = noisy_run(), confounds()
    result = clean(recording, table, "basic", True, dropped, high, low, scrub=0.5)
    columns = [np.arange(FRAMES), *table.to_numpy()[:, :8].T]
    expected, degrees = least_squares(recording.data, KEPT[dropped:], columns, high or 0, low or np.inf)
    np.testing.assert_allclose(result.data, expected, atol=1e-4)
    (record,) = result.cleaning
    assert (record.degrees_of_freedom, record.scrubbed, record.dropped) == (degrees, JOLTS, dropped)
    assert np.linalg.matrix_rank(result.data, 1e-2) == degrees
    assert result.frames == record.frames_kept == len(KEPT) - dropped


def test_the_high_pass_agrees_with_nilearns_cosines():
    recording, values = noisy_run(), confounds().to_numpy()[:, :8]
    options = {"filter": "cosine", "high_pass": 0.011, "t_r": TR, "detrend": False, "standardize": None}
    expected = signal.clean(recording.data.astype(float), confounds=values, **options)
    result = clean(recording, values, high_pass=0.011)
    np.testing.assert_allclose(standardised(result.data), standardised(expected), atol=1e-5)


def test_scrubbing_agrees_with_nilearns_sample_mask():
    recording, table = noisy_run(), confounds()
    options = {"filter": False, "detrend": False, "standardize": None, "sample_mask": KEPT}
    expected = signal.clean(recording.data.astype(float), confounds=table.to_numpy()[:, :8], **options)
    np.testing.assert_allclose(standardised(clean(recording, table, scrub=0.5).data), standardised(expected), atol=1e-5)


def test_a_scrubbed_frame_has_no_influence():
    recording, table = noisy_run(), confounds()
    options = {"detrend": True, "high_pass": 0.01, "low_pass": 0.1, "scrub": 0.5}
    before = clean(recording, table, **options).data
    recording.data[list(JOLTS)] = 1e30
    table.loc[list(JOLTS), "csf"] = np.nan
    np.testing.assert_array_equal(clean(recording, table, **options).data, before)


def test_a_long_gap_leaves_nothing_of_the_stopped_frequencies():
    gap, kept = range(40, 70), np.r_[:40, 70:FRAMES]
    for low in (0.1, 0.2):
        result = clean(without(noisy_run(), gap), low_pass=low)
        stopped = np.arange(round(2 * FRAMES * TR * low) + 1, FRAMES)
        np.testing.assert_allclose(np.cos(np.pi * np.outer(stopped, kept + 0.5) / FRAMES) @ result.data, 0, atol=1e-3)
        # So long a gap leaves the cosines dependent to within rounding, and their rank uncertain by one.
        assert abs(result.cleaning[0].degrees_of_freedom - least_squares(noisy_run().data, kept, low=low)[1]) <= 1


def test_a_tables_own_cosines_cost_nothing_beside_the_filter():
    cosines = np.round(np.cos(np.pi * np.outer(np.arange(FRAMES) + 0.5, [1, 2, 3]) / FRAMES), 8)
    for low in (None, 0.1):
        alone, both = (clean(noisy_run(), table, high_pass=0.01, low_pass=low) for table in (None, cosines))
        assert both.cleaning[0].degrees_of_freedom == alone.cleaning[0].degrees_of_freedom


def test_dvars_is_of_each_run_as_it_was_read():
    runs = [noisy_run(), noisy_run(seed=1, jolts=(7,))]
    # A few loud nodes rule DVARS, until the run is standardised.
    runs[1].data[:, :3] *= 1000
    runs[1].data[100, :3] += 1e5
    expected = []
    for run in runs:
        dvars = np.sqrt(np.mean(np.diff(run.data.astype(float), axis=0) ** 2, axis=1))
        expected.append(tuple(1 + np.flatnonzero(dvars > 3 * np.median(dvars))))
    assert 100 in expected[1]
    assert [record.scrubbed for record in clean(join_runs(runs), scrub_dvars=3).cleaning] == expected
    assert clean(runs[0], scrub_dvars=3).cleaning[0].scrubbed == expected[0] == (30, 31, 32, 90, 91)


def test_each_run_is_filtered_at_its_own_tr():
    runs = [noisy_run(), noisy_run(seed=1, tr=1.0)]
    result = clean(join_runs(runs), high_pass=0.021)
    for run, own in zip(runs, np.vsplit(result.data, 2), strict=True):
        expected = least_squares(run.data, np.arange(FRAMES), high=0.021, tr=run.tr)[0]
        np.testing.assert_allclose(own, expected / expected.std(axis=0), atol=1e-4)
    given = clean(join_runs(runs), high_pass=0.021, tr=3)
    assert [given.tr, *(record.tr for record in given.cleaning)] == [3, 3, 3]
    assert any("3 s, in place of the file's 1 s" in note for note in given.notes)


def test_frames_that_the_file_lacks_count_as_scrubbed():
    recording, table = noisy_run(), confounds()
    table.loc[[50, 51], "csf"] = np.nan
    result = clean(without(recording, (1, 50, 51)), table, drop_frames=2, high_pass=0.011)
    kept = np.delete(np.arange(FRAMES), [0, 1, 50, 51])
    np.testing.assert_allclose(
        result.data, least_squares(recording.data, kept, table.to_numpy()[:, :8].T, 0.011)[0], atol=1e-4
    )
    assert result.cleaning[0].scrubbed == (50, 51)
    assert cleaned(without(recording, (1, 50)), Settings()).cleaning[0].scrubbed == (1, 50)


def test_kept_frames_have_their_numbers_and_times():
    records = clean(join_runs([noisy_run(), noisy_run(tr=1.0)]), [confounds()] * 2, drop_frames=1, scrub=0.5).cleaning
    kept = kept_frames(records)
    np.testing.assert_array_equal(kept.frame, np.tile(KEPT[1:], 2))
    np.testing.assert_array_equal(kept.seconds, np.concatenate([TR * KEPT[1:], KEPT[1:]]))
    np.testing.assert_array_equal(kept.position, kept.frame + FRAMES * kept.run)
    assert tuple(RunCleaning(**json.loads(json.dumps(asdict(record)))) for record in records) == records


def test_nothing_is_done_by_default():
    recording = noisy_run()
    result = cleaned(recording, Settings())
    assert result.data is recording.data
    assert notes(result.cleaning) == []
    assert sentences(result.cleaning) == ["The mean was removed."]
    (entry,) = report_entries(result.cleaning)
    assert (entry["columns"], entry["scrubbed"], entry["degrees_of_freedom"]) == ([], [], FRAMES - 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"high_pass": 0.1, "low_pass": 0.01}, r"empty.*0\.1 Hz.*0\.01 Hz"),
        ({"high_pass": 0.0101, "low_pass": 0.0102}, r"empty.*120 frames.*0\.00208 Hz apart"),
        ({"low_pass": 0.3}, r"0\.3 Hz.*Nyquist.*0\.25 Hz.*2 s"),
        ({"high_pass": 128}, r"128 Hz.*Nyquist.*period"),
        ({"scrub": 0.5}, "needs a table"),
        ({"scrub": 1e-6, "confounds": confounds()}, "leaves 1 of the 120 frames"),
        ({"low_pass": 0.015, "confounds": confounds()}, r"120 of its 120.*8 confound.*112 cosines.*are 0"),
        ({"drop_frames": 118}, "118 of the 120"),
        ({"high_pass": -1}, "high_pass must be"),
        ({"detrend": "no"}, "True or False"),
        ({"confounds": {"a": 1}}, "must be a path"),
        ({"confounds": np.ones((FRAMES, 2)), "columns": [0]}, "named '1'"),
        ({"confounds": np.ones((2, FRAMES))}, "2 rows.*120 frames"),
        ({"confounds": [confounds()] * 2}, "one table per run"),
    ],
)
def test_refusals_give_the_numbers(options, message):
    with pytest.raises(ggm.InputError, match=message):
        clean(noisy_run(), **options)


def test_a_filter_needs_the_tr_of_every_run():
    joined = join_runs([noisy_run(), noisy_run(seed=1, tr=None)])
    with pytest.raises(ggm.InputError, match=r"needs the TR, and run 2 \(run-1.nii\).*--tr"):
        clean(joined, high_pass=0.01)
    assert clean(joined, high_pass=0.01, tr=2).cleaning[1].high_pass == 0.01


def test_cleaning_twice_and_dvars_after_smoothing_are_refused():
    once = clean(noisy_run(), detrend=True)
    with pytest.raises(ggm.InputError, match="already cleaned"):
        clean(once, high_pass=0.01)
    assert clean(once).cleaning == once.cleaning
    np.testing.assert_array_equal(clean(clean(noisy_run()), detrend=True).data, once.data)
    with pytest.raises(ggm.InputError, match="Clean first"):
        clean(replace(noisy_run(), smoothed=True), scrub_dvars=2)


def test_a_table_in_any_form_gives_the_same(tmp_path):
    table, recording = confounds().iloc[:, :8], noisy_run()
    expected, path = clean(recording, table).data, written(table, tmp_path / "a.tsv")
    forms = [path, str(path), [path], table.to_numpy(), [table.to_numpy()], table.to_numpy().tolist()]
    for form in [*forms, table.to_records(index=False), table.convert_dtypes()]:
        np.testing.assert_array_equal(clean(recording, form).data, expected)
    one = clean(recording, table, "csf").data
    for form in (table["csf"], table["csf"].to_numpy(), list(table["csf"])):
        np.testing.assert_array_equal(clean(recording, form).data, one)
    assert clean(recording, pd.DataFrame(table), columns=[]).cleaning[0].columns == ()


def test_warnings():
    most = clean(noisy_run(), confounds(), "none", scrub=float(confounds()["framewise_displacement"].quantile(0.4)))
    assert any(note.startswith("Warning") and "71 of 120" in note for note in most.notes)
    records = clean(noisy_run(), high_pass=0.011, low_pass=0.061).cleaning
    assert not any(note.startswith("Warning") for note in notes(records))
    assert "asks for 36 components, but cleaning left only 24" in cutoff_warning(records, Settings(), 500)
    for quiet in (Settings(cutoff=20), Settings(ridge=1), Settings(distance="raw")):
        assert not cutoff_warning(records, quiet, 500)


def test_a_filter_that_removes_nothing_is_not_claimed():
    records = clean(noisy_run(), high_pass=0.001).cleaning
    assert "removed nothing" in notes(records)[0]
    assert "Hz" not in " ".join(sentences(records))


def test_a_missing_column_is_named_with_its_run_in_all_three_places():
    joined = join_runs([noisy_run(), noisy_run(seed=1)])
    records = clean(joined, [confounds(), confounds().drop(columns="csf")], "basic").cleaning
    assert any("Warning: Run 2 (run-1.nii)" in note and "csf" in note for note in notes(records))
    assert "The table of run 2 (run-1.nii) had no column csf." in sentences(records)
    first, second = report_entries(records)
    assert ("csf" in first["columns"], "csf" in second["columns"], second["missing"]) == (True, False, ["csf"])
    assert (first["degrees_of_freedom"], second["degrees_of_freedom"]) == (FRAMES - 9, FRAMES - 8)


def test_cleaning_takes_one_more_copy():
    recording, table = noisy_run(shape=(50, 50, 40)), confounds()
    tracemalloc.start()
    clean(recording, table, high_pass=0.01, low_pass=0.1, scrub=0.5, scrub_dvars=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * recording.data.nbytes


def test_a_recording_says_in_one_line_what_it_is():
    result = clean(join_runs([noisy_run(), noisy_run(seed=1)]), drop_frames=20)
    assert repr(result) == "<Recording: run-0.nii, 200 frames × 512 nodes, 2 runs, TR 2 s, cleaned>"
