import itertools

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from aepflow.measures import peaks
from aepflow.measures.peaks import Peaks
from aepflow.measures.waves.components import Component
from aepflow.measures.waves.extremes import best_in_order, local_maxima
from aepflow.model.errors import InputError
from aepflow.model.measure import Context, Design
from aepflow.preprocess.average import trials_from_array
from aepflow.preprocess.grand import GrandAverage
from aepflow.preprocess.settings import Averaging

RATE = 500
TIMES = np.arange(-50, 251) * 1000 / RATE
P1_N1 = {"P1": Component((40, 140)), "N1": Component((100, 220), "negative")}


def bump(latency_ms, size_uv=1.0, width_ms=12):
    return size_uv * np.exp(-0.5 * ((TIMES - latency_ms) / width_ms) ** 2)


def as_trials(epochs, **labels):
    return trials_from_array(np.atleast_2d(epochs)[:, None], RATE, -100, **labels)


def measure(trials, components, picks=(), seed=0, condition="stimulus", **settings):
    """Rows by (measure, label)."""
    rows = peaks.compute(trials, Peaks(components, **settings), Context(seed, picks=picks)).rows
    assert len({row[:4] for row in rows}) == len(rows)
    return {(row.measure, row.label): row for row in rows if row.condition == condition}


def eeg(random, count):
    """Low-passed brown noise that changes in level, less its baseline."""
    brown = signal.lfilter([1], [1, -0.95], random.standard_normal((count, len(TIMES) + 100)))
    noise = signal.lfilter(*signal.butter(4, 30, fs=RATE), brown)[:, 100:]
    noise *= np.exp(0.3 * random.standard_normal((count, 1)))
    return noise - noise[:, :51].mean(axis=1, keepdims=True)


@pytest.mark.parametrize("copies", [1, 2, 30])
def test_a_clean_wave_is_measured_between_samples(copies):
    trials = as_trials([bump(80.7, 2) + bump(160.4, -3)] * copies)
    complexes = {"P1-N1": ("P1", "N1"), "N1-base": ("N1", "baseline")}
    rows = measure(trials, P1_N1, peak_to_peak=complexes)
    expected = {
        ("peak_present", "P1"): 1,
        ("peak_latency", "P1"): 80.7,
        ("peak_latency", "N1"): 160.4,
        ("trough_latency", "P1"): 160.4,
        ("peak_amplitude", "N1"): -3,
        ("peak_to_peak", "P1"): 5,
        ("peak_to_peak", "P1-N1"): 5,
        ("peak_to_peak", "N1-base"): -3,
    }
    assert {key: rows[key].value for key in expected} == pytest.approx(expected, abs=0.01)
    assert ("not tested" in rows["peak_latency", "P1"].note) == (copies == 1)


@pytest.mark.parametrize("fraction", [0.25, 0.5])
def test_area_measures_of_a_gaussian(fraction):
    rows = measure(as_trials(bump(151, -2)), {"N": Component((90, 210), "negative")},
                   area_fraction=fraction)  # fmt: skip
    quantile = stats.norm.ppf(fraction, 151, 12)
    assert rows["fractional_area_latency", "N"].value == pytest.approx(quantile, abs=0.06)
    assert rows["mean_amplitude", "N"].value == pytest.approx(-24 * np.sqrt(2 * np.pi) / 122, 1e-4)


def test_the_edge_of_a_window_is_no_peak():
    rows = measure(as_trials(bump(150, 5)), {"P1": Component((40, 140))})
    assert rows["peak_present", "P1"].value == 0
    assert rows["peak_latency", "P1"].value is None
    assert "no local extreme" in rows["peak_latency", "P1"].note
    rows = measure(as_trials(bump(150, 5) + bump(70)), {"P1": Component((40, 140))})
    assert rows["peak_latency", "P1"].value == pytest.approx(70, abs=0.01)


def test_components_keep_their_order_and_share_no_peak():
    early_trough = bump(80, -2, 8) + bump(120, 3, 8) + bump(170, -1, 8)
    rows = measure(as_trials(early_trough), {**P1_N1, "N1": Component((60, 220), "negative")})
    assert rows["peak_latency", "N1"].value == pytest.approx(170, abs=0.1)
    overlapping = {"P2": Component((100, 300)), "P1": Component((40, 200))}
    rows = measure(as_trials(bump(150)), overlapping)
    assert rows["peak_present", "P1"].value + rows["peak_present", "P2"].value == 1


def test_the_trough_is_the_lowest_point_before_the_wave_recovers():
    wave = sum(bump(*each, 8) for each in [(80, 3), (110, -1), (140, -1.5), (170, 2), (200, -4)])
    assert measure(as_trials(wave), {"P": Component((60, 100))})[
        "trough_latency", "P"
    ].value == pytest.approx(140, abs=1)
    soon = {"P": Component((60, 100), trough_within_ms=40)}
    assert measure(as_trials(wave), soon)["trough_latency", "P"].value == pytest.approx(110, abs=1)


def test_a_trough_that_stays_above_the_baseline_is_found():
    epochs = 0.3 * eeg(np.random.default_rng(0), 100) + bump(160, 6, 80) + bump(160, -3)
    rows = measure(as_trials(epochs), {"N": Component((110, 210), "negative")})
    assert rows["peak_latency", "N"].value == pytest.approx(160, abs=3)
    assert rows["peak_amplitude", "N"].value > 0


def test_sme_is_that_of_mne_with_n_minus_one():
    epochs = eeg(np.random.default_rng(1), 40)
    info = mne.create_info(1, RATE, "eeg")
    theirs = mne.EpochsArray(epochs[:, None], info, tmin=-0.1, verbose="error")
    # MNE divides by N, and leaves out the window's last sample.
    expected = mne.stats.erp.compute_sme(theirs, 0.0401, 0.1421)[0] * np.sqrt(40 / 39)
    sme = measure(as_trials(epochs), P1_N1)["sme", "P1"].value
    assert sme == pytest.approx(expected, rel=1e-9)
    assert sme == pytest.approx(stats.sem(epochs[:, 70:121].mean(axis=1)))


def test_a_component_of_a_derived_condition():
    names = np.array(["standard"] * 160 + ["deviant"] * 40)
    epochs = eeg(np.random.default_rng(2), 200) / 3 + bump(100, -3)
    epochs[names == "deviant"] += bump(180, -3)
    derive = Averaging(derive={"difference": "deviant - standard"})
    trials = as_trials(epochs, condition=names, settings=derive)
    components = {
        "N1": Component((60, 200), "negative", ["standard", "deviant"]),
        "MMN": Component((90, 250), "negative", "difference"),
    }
    rows = measure(trials, components, condition="difference")
    assert {label for _, label in rows} == {"MMN"}
    assert rows["peak_latency", "MMN"].value == pytest.approx(180, abs=4)
    means = epochs[:, 95:176].mean(axis=1)
    sme = np.hypot(stats.sem(means[:160]), stats.sem(means[160:]))
    assert rows["sme", "MMN"].value == pytest.approx(sme)


def present_on_noise(count, cases, settings=None):
    """The share of noise averages in which a component is found."""
    random = np.random.default_rng(count)
    components = {"P": Component((40, 140)), "N": Component((200, 400), "negative", "stimulus")}
    found = []
    for seed in range(cases):
        rows = measure(as_trials(eeg(random, count), settings=settings), components, seed=seed)
        found += [rows["peak_present", name].value for name in components]
    return np.mean(found)


@pytest.mark.parametrize(("count", "weighting"), [(6, "none"), (30, "none"), (120, "noise")])
def test_noise_rarely_passes_for_a_component(count, weighting):
    assert 0.005 < present_on_noise(count, 200, Averaging(weighting)) < 0.07


def test_without_alpha_any_local_extreme_counts():
    trials = as_trials(eeg(np.random.default_rng(3), 50))
    wide = {"P": Component((0, 450))}
    assert "stands out of the noise" in measure(trials, wide)["peak_latency", "P"].note
    assert measure(trials, wide, alpha=None)["peak_present", "P"].value == 1


def test_no_data_is_not_an_absent_peak():
    flat = measure(as_trials(np.zeros((5, len(TIMES)))), P1_N1, peak_to_peak={"c": ("P1", "N1")})
    assert all(row.value is None and "flat" in row.note for row in flat.values())
    lacking = as_trials([bump(80)] * 3, conditions=["stimulus", "other"])
    rows = measure(lacking, P1_N1, condition="other")
    assert all(row.value is None and row.note == "no epochs of other" for row in rows.values())


def test_the_grand_average_has_peaks():
    subjects = [as_trials([bump(latency)] * 2) for latency in (76, 84)]
    grand = GrandAverage(subjects[0])
    for each in subjects:
        grand.add(each)
    rows = peaks.MEASURE.on_grand_average(grand.result(), Peaks(P1_N1), Context()).rows
    values = {(row.measure, row.label): row.value for row in rows}
    assert values["peak_latency", "P1"] == pytest.approx(80)
    assert values["peak_amplitude", "P1"] == pytest.approx(np.exp(-0.5 / 9))


def pick(component, latency_ms, **more):
    return {"file": "picks.tsv", "component": component, "latency_ms": latency_ms, **more}


def test_own_picks_override_and_show():
    trials = as_trials([bump(80, 2) + bump(160, -3)] * 2)
    complexes = {"c": ("P1", "N1")}
    rows = measure(trials, P1_N1, [pick("P1", "92", trough_ms="172")], peak_to_peak=complexes)
    assert rows["peak_latency", "P1"][4:] == (92, "ms", "manual pick")
    assert rows["peak_to_peak", "P1"].value == pytest.approx(5 * np.exp(-0.5), abs=1e-4)
    assert rows["peak_to_peak", "c"].note == "manual pick"
    assert rows["peak_latency", "N1"].note == ""
    rows = measure(trials, P1_N1, [pick("N1", "")], peak_to_peak=complexes)
    assert rows["peak_present", "N1"].value == 0
    assert rows["peak_to_peak", "c"][4:] == (None, "µV", "N1 marked absent by manual pick")


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        ([pick("P1", "80", condition="stimulos")], "Did you mean 'stimulus'"),
        ([pick("P1", "80", channel="Cz")], "no channel 'Cz'"),
        ([pick("P1", "800")], "not inside the epoch"),
        ([pick("P1", "80"), pick("P1", "82", channel="e1")], "two rows"),
    ],
)
def test_picks_that_match_nothing_are_refused(picks, message):
    with pytest.raises(InputError, match=f"picks.tsv.*{message}"):
        measure(as_trials(bump(80)), P1_N1, picks)


def test_wrong_settings_are_named():
    with pytest.raises(ValueError, match="Did you mean 'N1'"):
        Peaks(P1_N1, {"c": ("P1", "n1")})
    with pytest.raises(ValueError, match=r"components\.N1\.window_ms"):
        peaks.check(Peaks(P1_N1), Design((0, 200)))
    with pytest.raises(InputError, match="condition 'odd'"):
        measure(as_trials(bump(80)), {"P": Component((40, 140), conditions="odd")})


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=40))
def test_local_maxima_are_scipys(values):
    wave = np.array(values, dtype=float)
    assert local_maxima(wave).tolist() == signal.find_peaks(wave)[0].tolist()


@given(st.lists(st.dictionaries(st.integers(0, 9), st.integers(1, 9), max_size=4), max_size=4))
def test_the_ordered_choice_is_the_best_of_all(candidates):
    def merit(choice):
        chosen = [(at, each[at]) for at, each in zip(choice, candidates, strict=True) if at in each]
        rising = all(a[0] < b[0] for a, b in itertools.pairwise(chosen))
        return sum(value for _, value in chosen) if rising else -1

    choices = itertools.product(*([None, *each] for each in candidates))
    assert merit(best_in_order(candidates)) == max(map(merit, choices))
