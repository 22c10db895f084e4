import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from aepflow.measures import area, band_power
from aepflow.model.errors import InputError
from aepflow.model.measure import Context
from aepflow.preprocess.average import trials_from_array


def values(module, data, rate, settings):
    rows = module.compute(trials_from_array(data, rate), settings, Context()).rows
    return {(row.measure, row.label): row.value for row in rows}


def test_the_area_of_a_sine_is_half_its_squared_amplitude_times_the_duration():
    wave = 3 * np.sin(2 * np.pi * 20 * np.arange(501) / 1000)
    found = values(area, np.tile(wave, (4, 1, 1)), 1000, area.Area((100, 300)))
    assert found["area", ""] == found["area_corrected", ""] == pytest.approx(9 / 2 * 200)


def test_the_corrected_area_is_free_of_noise():
    data = 1 + np.random.default_rng(0).normal(0, 10, (50, 1, 40_001))
    found = values(area, data, 1000, area.Area())
    assert found["area", ""] == pytest.approx((1 + 100 / 50) * 40_000, rel=0.03)
    assert found["area_corrected", ""] == pytest.approx(40_000, rel=0.06)


@given(st.integers(2, 300), st.sampled_from([250, 2048, 24414.0625]))
def test_the_periodogram_is_scipys(n_times, rate):
    wave = np.random.default_rng(n_times).normal(size=n_times)
    expected = signal.periodogram(wave, rate, detrend=False)[1]
    np.testing.assert_allclose(band_power.periodogram(wave, rate), expected, atol=1e-15)


def test_total_power_holds_what_is_not_phase_locked_and_bands_are_half_open():
    times, phases = (
        np.arange(200) / 1000,
        np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None, None],
    )
    data = 2 * np.sin(2 * np.pi * 20 * times) + 4 * np.sin(2 * np.pi * 25 * times + phases)
    found = values(band_power, data, 1000, band_power.BandPower([(20, 25), (25, 30)]))
    # A sine's power, A²/2, falls into one bin 5 Hz wide.
    assert found["total_power", "20-25"] == pytest.approx(10 * np.log10(2 / 5))
    assert found["evoked_power", "20-25"] == pytest.approx(10 * np.log10(2 / 5))
    assert found["total_power", "25-30"] == pytest.approx(10 * np.log10(8 / 5))
    assert found["evoked_power", "25-30"] < -200


@pytest.mark.parametrize(("band", "cause"), [((21, 24), "is empty"), ((400, 600), "Nyquist")])
def test_impossible_bands_are_errors(band, cause):
    with pytest.raises(InputError, match=cause):
        values(band_power, np.ones((2, 1, 200)), 1000, band_power.BandPower([band]))


def test_a_window_outside_the_epoch_is_an_error():
    with pytest.raises(InputError, match="not inside the epoch, 0 to 199 ms"):
        values(area, np.ones((2, 1, 200)), 1000, area.Area((100, 300)))
