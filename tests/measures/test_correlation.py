import numpy as np
import pytest
from scipy import signal, stats

from aepflow.measures.correlation import Correlation, compute, correlate
from aepflow.model.measure import Context
from aepflow.preprocess.average import trials_from_array

NAMES = ["Fz", "FCz", "Cz", "P3"]


def rows_of(data, **settings):
    trials = trials_from_array(data, 100, condition=["a", "b"] * 5, channels=NAMES)
    rows = compute(trials, Correlation(**settings), Context()).rows
    by_key = {row[:4]: row for row in rows}
    assert len(by_key) == len(rows)
    return by_key


def test_channels_regions_conditions_and_trials_match_numpy():
    data = np.random.default_rng(0).normal(size=(10, 4, 50))
    rows = rows_of(data, regions={"front": ["Fz", "FCz"], "back": ["Cz", "P3"]}, single_trials=True)
    a, b = data[::2].mean(axis=0), data[1::2].mean(axis=0)
    r = np.corrcoef(a)
    assert rows["a", "Cz", "correlation", "Fz"].value == pytest.approx(r[0, 2])
    assert rows["a", "front", "region_correlation", "back"].value == pytest.approx(r[:2, 2:].mean())
    between = stats.pearsonr(a[3], b[3]).statistic
    assert rows["a", "P3", "condition_correlation", "b"].value == pytest.approx(between)
    within = np.mean([np.corrcoef(trial)[1, 3] for trial in data[1::2]])
    assert rows["b", "FCz", "trial_correlation", "P3"].value == pytest.approx(within)


def test_flat_and_missing_channels_are_named():
    data = np.random.default_rng(0).normal(size=(10, 4, 50)) * np.c_[[0, 1, 1, 1]]
    rows = rows_of(data, regions={"front": ["Fz", "FCz"], "mid": ["Cz"], "right": ["P4"]})
    assert rows["a", "Cz", "correlation", "Fz"][4:] == (None, "", "Fz is flat")
    partial = rows["a", "front", "region_correlation", "mid"]
    assert (partial.value, partial.note) == (
        rows["a", "Cz", "correlation", "FCz"].value,
        "Fz is flat",
    )
    assert rows["a", "mid", "region_correlation", "right"][4:] == (None, "", "P4 is not analysed")


@pytest.mark.parametrize("cutoff", [0.02, 0.1, 0.9])
def test_the_p_value_holds_its_error_rate_on_autocorrelated_noise(cutoff):
    white = np.random.default_rng(1).normal(size=(2000, 2, 800))
    waves = signal.sosfilt(signal.butter(2, cutoff, output="sos"), white)[:, :, -406:]
    corrected = np.mean([correlate(pair)[1][0, 1] < 0.05 for pair in waves])
    textbook = np.mean(stats.pearsonr(waves[:, 0], waves[:, 1], axis=1).pvalue < 0.05)
    assert 0.03 <= corrected <= 0.07
    assert textbook > 0.4 or cutoff == 0.9
