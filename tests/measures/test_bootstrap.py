import numpy as np
import pytest

from aepflow.measures.bootstrap import MEASURE, Bootstrap, compute
from aepflow.model.measure import Context, Design
from aepflow.preprocess.average import trials_from_array
from aepflow.preprocess.settings import Averaging
from benchmarks.bootstrap import plain_spectra, plain_waves

RATE = 400
TIMES_MS = np.arange(41) * 1000 / RATE
TONE = np.cos(2 * np.pi * 0.12 * TIMES_MS)
BUMP = np.exp(-(((TIMES_MS - 50) / 6) ** 2))
EFR, ABR = Bootstrap([120]), Bootstrap(waves_ms={"early": (0, 25), "late": (30, 70)})


def noise(n_trials, channels=1):
    return np.random.default_rng(0).standard_normal((n_trials, channels, len(TIMES_MS)))


def run(data, settings, **labels):
    return compute(trials_from_array(data, RATE, **labels), settings, Context())


def values(result, label):
    """Those of the last condition and channel, without the common prefix."""
    own = [row for row in result.rows if row.label == label]
    return {row.measure.removeprefix("bootstrap_"): row.value for row in own}


def test_the_efr_agrees_with_the_plain_loop_and_with_theory():
    data = noise(900) + 0.1 * TONE
    found = values(run(data, EFR), "120")
    plain, floor = (
        each[:, 12] for each in plain_spectra(data[:, 0, :-1], np.random.default_rng(1))
    )
    assert found["raw"] == pytest.approx(plain.mean(), rel=0.03)
    assert found["sd"] == pytest.approx(plain.std(), rel=0.2)
    assert found["floor"] == pytest.approx(floor.mean(), rel=0.07)
    assert found["floor_limit"] == pytest.approx(np.quantile(floor, 0.95), rel=0.07)
    rayleigh_mean = np.sqrt(np.pi / 4 * 4 / 40 / 700)
    assert found["floor"] == pytest.approx(rayleigh_mean, rel=0.07)
    assert found["magnitude"] == pytest.approx(found["raw"] - found["floor"])
    assert found["snr"] == pytest.approx(20 * np.log10(found["raw"] / found["floor"]))
    assert (found["above_floor"], found["detected"]) == (1, 1)


def test_the_abr_agrees_with_the_plain_loop_and_cancels_the_artefact():
    polarity = (-1) ** np.arange(1200)
    data = noise(1200) + 0.5 * BUMP + 50 * polarity[:, None, None] * TONE
    result = run(data, ABR, polarity=polarity)
    plain, floor = plain_waves(data[:, 0], np.random.default_rng(1))
    curves = {name: curve[0, 0] for name, curve in result.curves.items() if name.endswith("_uv")}
    np.testing.assert_allclose(curves["mean_uv"], plain.mean(axis=0), atol=0.008)
    for name, level in (("floor_low_uv", 0.025), ("floor_high_uv", 0.975)):
        expected = np.quantile(floor, level, axis=0).mean()
        assert curves[name].mean() == pytest.approx(expected, rel=0.03)
    late = values(result, "late")
    assert late["raw"] == pytest.approx(0.5, abs=0.08)
    assert late["floor_limit"] == pytest.approx(1.96 / np.sqrt(2000), rel=0.12)
    assert (late["detected"], values(result, "early")["detected"]) == (1, 0)


@pytest.mark.parametrize("settings", [EFR, ABR])
def test_all_channels_get_the_same_draws(settings):
    curves = run(noise(100) * [[1], [3]], settings).curves
    np.testing.assert_allclose(curves["sd_uv"][0, 1], 3 * curves["sd_uv"][0, 0], atol=1e-6)


def test_the_floor_follows_weighting_and_derived_conditions():
    condition = np.tile(["a", "b"], 1000)
    data = noise(2000) * np.repeat([1, 10], 1000)[:, None, None] + 9 * BUMP
    averaging = Averaging("noise", derive={"d": "a - b"})
    trials = trials_from_array(data, RATE, condition=condition, settings=averaging)
    curves = compute(trials, Bootstrap(epochs_per_draw=1000), Context()).curves
    assert curves["sd_uv"][2].mean() == pytest.approx(np.sqrt(2 / 505), rel=0.05)
    np.testing.assert_allclose(curves["mean_uv"][2], trials.averages["d"].mean_uv, atol=0.02)


@pytest.mark.parametrize(("n_trials", "low", "high"), [(904, 0, 0.1), (200, 0.3, 0.55)])
def test_the_papers_rule_fires_on_noise_with_few_epochs_and_the_test_does_not(n_trials, low, high):
    rows = run(noise(n_trials, 150), Bootstrap([120], draws=40, floor_draws=200)).rows
    paper, test = (
        np.mean([row.value for row in rows if row.measure == name])
        for name in ("bootstrap_above_floor", "bootstrap_detected")
    )
    assert low <= paper <= high and test < 0.1


@pytest.mark.parametrize(
    ("data", "settings", "why"),
    [
        (noise(11), EFR, "too few epochs of stimulus: 11"),
        (noise(1), ABR, "too few epochs of stimulus: 1"),
        (noise(50), Bootstrap([250]), "Nyquist"),
        (0 * noise(50), ABR, "E1 is flat"),
    ],
)
def test_what_cannot_be_measured_is_absent_with_its_reason(data, settings, why):
    rows = run(data, settings).rows
    assert rows and all(row.value is None and why in row.note for row in rows)


def test_a_condition_without_epochs_is_absent():
    rows = run(noise(50), EFR, conditions=["stimulus", "missing"]).rows
    assert {row.note for row in rows if row.condition == "missing"} == {"no epochs of missing"}


def test_settings_that_cannot_work_are_refused_before_any_job():
    with pytest.raises(ValueError, match=r"waves_ms\.late, 30 to 70 ms, is not inside"):
        MEASURE.check(ABR, Design((0, 50)))
    with pytest.raises(ValueError, match="not both"):
        Bootstrap([120], {"V": (5, 8)})
