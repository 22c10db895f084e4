from itertools import product

import numpy as np
import pytest
from scipy import signal

from aepflow.measures.contrast import Contrast, compute, flipped_energies
from aepflow.model.measure import Context
from aepflow.preprocess.average import trials_from_array

BLOCKS = np.tile(np.repeat(["a", "b"], 10), 15)


def verdicts(data, conditions=BLOCKS, seed=0, **settings):
    trials = trials_from_array(data, 200, condition=conditions, conditions=["a", "b"])
    rows = compute(trials, Contrast(("a", "b"), **settings), Context(seed)).rows
    return {(row.channel, row.measure, row.label): row for row in rows}


def drifting_noise(random, drift=0.3):
    """Coloured within trials, with a waveform that wanders from trial to trial."""
    coloured = signal.lfilter([1], [1, -0.8], random.normal(size=(300, 2, 40)))
    return coloured + signal.lfilter([drift], [1, -0.95], random.normal(size=(300, 2, 40)), axis=0)


def false_alarm_rate(cases, drift, **settings):
    random = np.random.default_rng(0)
    found = [
        verdicts(drifting_noise(random, drift), seed=n, draws=199, **settings) for n in range(cases)
    ]
    return np.mean([each["all", "contrast_detected", ""].value for each in found])


def test_with_no_effect_it_fires_one_time_in_twenty():
    assert 0.03 <= false_alarm_rate(600, drift=0) <= 0.07


def test_drift_fools_the_resampling_of_trials_but_not_that_of_blocks():
    assert false_alarm_rate(100, drift=1) <= 0.07
    assert false_alarm_rate(100, drift=1, resample="trials") > 0.3


def test_an_effect_is_found_on_its_channel_with_the_trials_it_needed():
    data = drifting_noise(np.random.default_rng(1))
    data[BLOCKS == "a", 1] += 1.5 * np.sin(np.arange(40) / 2)
    found = verdicts(data)
    assert [found[c, "contrast_detected", ""].value for c in ("E1", "E2", "all")] == [0, 1, 1]
    needed = found["E2", "contrast_trials_needed", ""].value
    curve = {
        int(key[2]): row.value
        for key, row in found.items()
        if key[:2] == ("E2", "contrast_p_by_trials")
    }
    assert max(curve) == 300
    assert all(p <= 0.05 for count, p in curve.items() if count >= needed)


@pytest.mark.parametrize("n_times", [3, 50])
def test_energies_are_those_of_the_plain_loop(n_times):
    differences = np.random.default_rng(2).normal(size=(6, n_times))
    signs = np.array(list(product([1, -1], repeat=6)))
    for energies, n in zip(
        flipped_energies(differences, signs, np.array([4, 6])), (4, 6), strict=True
    ):
        plain = [np.sum((flips[:n] @ differences[:n]) ** 2) for flips in signs]
        np.testing.assert_allclose(energies, plain / np.mean(plain))


@pytest.mark.parametrize(
    ("conditions", "why"),
    [
        (np.repeat(["a", "b"], 150), "too few pairs of blocks: 1, and 6 are needed"),
        ("a", "no epochs of b"),
    ],
)
def test_what_cannot_be_tested_says_why(conditions, why):
    row = verdicts(drifting_noise(np.random.default_rng(3)), conditions)["all", "contrast_p", ""]
    assert (row.value, row.note) == (None, why)
