import importlib
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from aepflow.measures.complexity import MEASURE, VALUES, Complexity, envelope
from aepflow.measures.waves.emd import Emd, denoise
from aepflow.measures.waves.entropy import entropies
from aepflow.model.measure import Context, Design
from aepflow.model.options import plain, restore
from aepflow.preprocess.average import trials_from_array

RATE = 500
TIMES_S = np.arange(500) / RATE
SLOW, FAST = np.sin(2 * np.pi * 6 * TIMES_S), 0.3 * np.sin(2 * np.pi * 70 * TIMES_S)
ENTROPIES = [name for name in VALUES if name.endswith("entropy")]


@pytest.fixture(scope="module")
def antropy():
    return importlib.import_module("antropy")


def measured(wave, **settings):
    """The result for one trial that starts at -100 ms, and its rows by measure and label."""
    result = MEASURE.compute(
        trials_from_array(wave[None, None], RATE, -100), Complexity(**settings), Context()
    )
    return result, {(row.measure, row.label): row for row in result.rows}


def logistic_map(n):
    series = [0.123]
    while len(series) < n:
        series.append(4 * series[-1] * (1 - series[-1]))
    return np.array(series)


@given(st.integers(0, 10_000), st.integers(30, 300), st.integers(2, 3), st.floats(0.15, 0.6))
def test_entropies_agree_with_antropy(antropy, seed, n, m, share):
    series = np.random.default_rng(seed).normal(size=n).cumsum()
    r = share * series.std()
    expected = antropy.app_entropy(series, m, tolerance=r)
    assert entropies(series, m, 1, r).approximate == pytest.approx(expected)
    expected = antropy.sample_entropy(series, m, tolerance=r)
    expected = expected if math.isfinite(expected) else math.nan
    assert entropies(series, m, 1, r).sample == pytest.approx(expected, nan_ok=True)


def test_rows_hold_the_defaults_of_antropy_in_each_window(antropy):
    wave = SLOW + np.random.default_rng(0).normal(0, 0.1, len(SLOW))
    result, rows = measured(wave, windows_ms={"N1": (60, 160), "P3": (240, 420)})
    assert len(result.rows) == len(rows) == 8
    assert result.curves == {}
    for label, inside in (("N1", slice(80, 131)), ("P3", slice(170, 261))):
        expected = {
            "approximate_entropy": antropy.app_entropy(wave[inside]),
            "sample_entropy": antropy.sample_entropy(wave[inside]),
            "hilbert_rms": np.sqrt(np.mean(np.abs(hilbert(wave))[inside] ** 2)),
        }
        assert {name: rows[name, label].value for name in expected} == pytest.approx(expected)


def test_k2_orders_a_sine_chaos_and_noise_near_their_known_values():
    signals = np.sin(0.9 * np.arange(3000)), logistic_map(3000)
    signals += (np.random.default_rng(0).normal(size=3000),)
    sine, chaos, noise = (measured(wave)[1]["kolmogorov_entropy", ""].value for wave in signals)
    assert 0 <= sine < 0.15
    assert chaos == pytest.approx(math.log(2), abs=0.08)
    # Two independent normal samples are within 0.2 SD of each other with probability erf(0.1).
    assert noise == pytest.approx(-math.log(math.erf(0.1)), abs=0.08)


def test_k2_is_the_slope_of_correlation_sums_counted_one_by_one():
    series, pairs = logistic_map(80), [(i, j) for i in range(76) for j in range(i)]
    short, long = (
        sum(np.abs(series[i : i + d] - series[j : j + d]).max() <= 0.1 for i, j in pairs)
        for d in (2, 5)
    )
    assert entropies(series, 2, 3, 0.1).k2 == pytest.approx(math.log(short / long) / 3)


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=40))
def test_the_envelope_agrees_with_scipy(values):
    assert envelope(np.array(values)) == pytest.approx(np.abs(hilbert(values)), abs=1e-9)


def test_hilbert_rms_of_a_sine_is_its_amplitude_even_in_part_of_a_cycle():
    row = measured(3 * SLOW, windows_ms={"a": (0, 30)})[1]["hilbert_rms", "a"]
    assert (row.value, row.unit) == (pytest.approx(3), "µV")


@pytest.mark.parametrize(
    ("wave", "window_ms", "absent", "reason"),
    [
        (SLOW, (0, 4), ENTROPIES, "the window has 3 samples"),
        (np.maximum(TIMES_S, 0.3), (0, 100), ENTROPIES, "flat"),
        (SLOW, (60, 70), ENTROPIES[1:], "no two runs"),
    ],
)
@pytest.mark.parametrize("emd", [None, Emd()])
def test_what_is_undefined_is_absent_with_its_reason(wave, window_ms, absent, reason, emd):
    for (name, _), row in measured(wave, windows_ms={"w": window_ms}, denoise=emd)[1].items():
        assert (row.value is None, reason in row.note) == (name in absent, name in absent)


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=40), st.sampled_from([None, Emd()]))
def test_any_wave_gives_finite_values_or_reasons(values, emd):
    for row in measured(np.array(values, dtype=float), denoise=emd)[0].rows:
        assert row.note if row.value is None else math.isfinite(row.value)


def test_missing_conditions_and_unusable_channels_are_absent():
    trials = trials_from_array(np.array([[SLOW, SLOW]]), RATE, condition="a", conditions=["a", "b"])
    trials = replace(trials, unusable={"E2": "flat"})
    result = MEASURE.compute(trials, Complexity(denoise=Emd()), Context())
    notes = {(row.condition, row.channel): row.note for row in result.rows if row.value is None}
    assert notes == {
        ("a", "E2"): "E2 is flat",
        ("b", "E1"): "no epochs of b",
        ("b", "E2"): "E2 is flat",
    }
    assert np.isnan(result.curves["denoised/a"]).all(axis=1).tolist() == [False, True]
    assert np.array_equal(trials.averages["a"].mean_uv, [SLOW, SLOW])


@pytest.mark.parametrize(
    ("wave", "settings", "expected"),
    [
        (SLOW + FAST, Emd(), SLOW),
        (SLOW + FAST, Emd(drop_fastest=0), SLOW + FAST),
        (SLOW + FAST, Emd(drop_fastest=2), SLOW),
        (SLOW + TIMES_S, Emd(), SLOW + TIMES_S),
        (SLOW + TIMES_S, Emd(keep_below_hz=0), TIMES_S),
        (SLOW + TIMES_S, Emd(drop_trend=True), SLOW),
    ],
)
def test_emd_drops_what_the_settings_say(wave, settings, expected):
    assert np.abs(denoise(wave, RATE, settings) - expected)[100:-100].max() < 0.06


def test_emd_does_not_depend_on_the_unit():
    wave = SLOW + np.random.default_rng(0).normal(0, 0.3, len(SLOW))
    assert denoise(wave / 1e4, RATE, Emd()) * 1e4 == pytest.approx(denoise(wave, RATE, Emd()))


def test_the_denoised_wave_is_what_is_measured_and_kept():
    result, rows = measured(SLOW + FAST, denoise=Emd())
    [denoised] = result.curves["denoised/stimulus"]
    assert result.curves["times_ms"][[0, -1]].tolist() == [-100, 898]
    assert result.rows == measured(denoised)[0].rows
    assert (
        rows["sample_entropy", ""].value < measured(SLOW + FAST)[1]["sample_entropy", ""].value / 2
    )


def test_denoising_that_leaves_nothing_is_not_measured():
    rows = measured(TIMES_S, denoise=Emd(drop_trend=True))[0].rows
    assert {(row.value, row.note) for row in rows} == {
        (None, "denoising kept no mode of this average")
    }


def test_matching_takes_away_the_difference_that_unequal_counts_make():
    noise = np.random.default_rng(0).normal(size=(200, 12, 100))
    trials = trials_from_array(noise, RATE, condition=["many"] * 180 + ["few"] * 20)
    rows = MEASURE.compute(trials, Complexity(matched=True), Context()).rows
    mean = pd.DataFrame(rows).groupby(["measure", "condition"]).value.mean()
    # The envelope of noise has √2 times its RMS.
    expected = {"many": np.sqrt(2 / 180), "few": np.sqrt(2 / 20)}
    assert mean["hilbert_rms"].to_dict() == pytest.approx(expected, rel=0.06)
    assert list(mean["hilbert_rms_matched"]) == pytest.approx([expected["few"]] * 2, rel=0.06)
    assert set(mean.index.levels[0]) == set(MEASURE.values)


def test_matched_averages_keep_polarities_balanced():
    polarity = np.resize([1, -1], 46)
    data = (SLOW + 50 * polarity[:, None] * FAST)[:, None]
    names = ["many"] * 40 + ["few"] * 6
    trials = trials_from_array(
        data, RATE, condition=names, conditions=["many", "few", "none"], polarity=polarity
    )
    rows = MEASURE.compute(trials, Complexity(matched=True), Context()).rows
    values = [row.value for row in rows if row.measure == "hilbert_rms_matched"]
    assert values == [pytest.approx(1), pytest.approx(1), None]


def test_settings():
    settings = Complexity({"P3": (240, 420)}, Emd(drop_fastest=2), tolerance_sd=0.25)
    assert restore(Complexity, plain(settings)) == settings
    for words in ("P3 240 to 420 ms", "2 fastest modes", "r = 0.25 SD"):
        assert words in MEASURE.methods(settings)
    with pytest.raises(ValueError, match=r"windows_ms\.P3, 240 to 420 ms, is not inside"):
        MEASURE.check(settings, Design(epoch_ms=(0, 400)))


def test_planning_does_not_import_the_slow_libraries():
    code = "import sys, aepflow.measures.complexity; print({'PyEMD', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
