"""Python gets the commands' notes and refusals as warnings."""

import warnings

import numpy as np
import pytest

import ggmviewer as ggm
import runs
from ggmviewer.errors import AnalysisWarning


@pytest.fixture(scope="module")
def recording():
    return runs.noisy_run()


@pytest.mark.parametrize("function", [ggm.score, ggm.network])
def test_smoothed_series_are_scored_with_a_warning(recording, function):
    labels = 1 + np.arange(recording.nodes) // 128
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        function(recording, labels)
    with pytest.warns(AnalysisWarning, match="smoothed") as caught:
        function(ggm.smooth(recording), labels)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cutoff": 20, "ridge": 3}, "not both"),
        ({"contiguity": 3}, "Only fuzzy"),
        ({"method": "fuzzy", "prior_mm": 3}, "Give one with prior"),
        ({"prior": 1 + np.arange(512) // 128}, "sets K"),
    ],
)
def test_what_the_command_refuses_still_works_with_a_warning(recording, options, words):
    with pytest.warns(AnalysisWarning, match=words):
        assert ggm.cluster(recording, 5, **options).labels.max() in (4, 5)


def test_a_cutoff_beyond_the_cleaning_is_a_warning_only_where_it_applies(cli, recording, tmp_path):
    with pytest.warns(AnalysisWarning, match="The filter removed"):
        filtered = ggm.clean(recording, low_pass=0.04)
    with pytest.warns(AnalysisWarning) as caught:
        ggm.cluster(filtered, 5)
    assert any("cleaning left only" in str(each.message) for each in caught)
    command = ["run", runs.noisy_volume(tmp_path / "a.nii"), "-k", 4, "--low-pass", 0.04, "--no-figure", "--distance"]
    assert "cutoff" not in cli(*command, "raw", "-o", tmp_path / "raw").err
    assert "cleaning left only" in cli(*command, "partial", "-o", tmp_path / "partial").err
