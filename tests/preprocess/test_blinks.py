import mne
import numpy as np
import pytest

from aepflow.model.errors import InputError
from aepflow.preprocess.blinks import correct_blinks
from aepflow.preprocess.epochs import Extremes
from aepflow.preprocess.settings import Blinks
from aepflow.storage.epoch_store import EpochStore

TIMES = np.arange(100)
REACH = np.array([0.5, 0.3, 0.15, 0.05, 0.02, 1])
POP = np.exp(-0.5 * ((TIMES - 45) / 5) ** 2)
STEP = (TIMES > 40) * np.exp(-(TIMES - 40) / 60)


def session(seed, share=0.2, blink_uv=200, count=200):
    """The brain's activity and the blinks, as (channels, epochs, times). The eye channel is last.

    The brain reaches all channels, in other proportions than blinks do.
    """
    random = np.random.default_rng(seed)
    brain = random.laplace(0, 3, (6, count, 100)) + random.laplace(0, 3, (count, 100))
    sizes = blink_uv * random.uniform(0.6, 1.4, count) * (random.random(count) < share)
    waves = np.exp(-0.5 * ((TIMES - random.uniform(20, 80, (count, 1))) / 8) ** 2)
    return brain, np.multiply.outer(REACH, sizes[:, None] * waves)


@pytest.fixture
def correct(tmp_path):
    def run(data, method="regression", n_eyes=1):
        store = EpochStore(tmp_path / "epochs", *data.shape)
        store.create()
        store.write(0, data)
        count, settings = data.shape[1], Blinks([f"eye{n}" for n in range(n_eyes)], method)
        extremes = Extremes(data.min(axis=2), data.max(axis=2))
        done = correct_blinks(store, extremes, np.full(count, "a"), np.ones(count, bool), settings)
        return store.epochs(0, count)[:-n_eyes], np.flatnonzero(done.reasons).tolist(), done

    return run


def by_mne(data, n_eyes=1):
    info = mne.create_info(len(data), 250, ["eeg"] * (len(data) - n_eyes) + ["eog"] * n_eyes)
    epochs = mne.EpochsArray(data.swapaxes(0, 1) - data.mean(axis=1), info, verbose=50)
    epochs.set_eeg_reference([], verbose=50)
    with mne.use_log_level("error"):
        model = mne.preprocessing.EOGRegression().fit(epochs)
    return data[:-n_eyes] - np.tensordot(model.coef_, data[-n_eyes:], axes=1)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("rows", [slice(None), [4, 5]])
@pytest.mark.parametrize(
    ("share", "blink_uv"), [(0, 0), (0.02, 300), (0.3, 80), (1, 300), (0.2, 2000)]
)
def test_without_artefacts_the_regression_is_mnes(correct, rows, share, blink_uv):
    data = sum(session(1, share, blink_uv))[rows]
    corrected, rejected, done = correct(data)
    assert (rejected, done.warnings) == ([], [])
    assert rms(corrected - by_mne(data)) < 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("share", "shape", "pop_uv", "pops"),
    [
        (0.2, POP, 4000, 2),
        (0.2, POP, -500, 10),
        (0.03, STEP, 3000, 12),
        (1, STEP, 800, 3),
        (0, POP, 5000, 1),
    ],
)
def test_pops_of_the_eye_channel_are_neither_fitted_nor_kept(
    correct, seed, share, shape, pop_uv, pops
):
    data, popped = sum(session(seed, share)), list(range(7, 7 + 13 * pops, 13))
    others = np.delete(np.arange(200), popped)
    expected = by_mne(data[:, others])
    data[-1, popped] += pop_uv * shape
    corrected, rejected, done = correct(data)
    assert rejected == popped
    assert f"in {pops} of 200 epochs" in done.warnings[0]
    assert rms(corrected[:, others] - expected) < 0.1


@pytest.mark.parametrize("rows", [[1], slice(None)])
def test_artefacts_on_the_scalp_are_not_fitted(correct, rows):
    data = sum(session(4, share=0.4))
    expected = by_mne(data[:, 6:])
    data[rows, :6] += 3000 * POP
    assert rms(correct(data)[0][:, 6:] - expected) < 0.1


def test_saccades_are_learnt_beside_blinks_and_pops(correct):
    data = sum(session(5))
    data = np.concatenate([data, np.random.default_rng(0).normal(0, 4, (1, 200, 100))])
    data[:, ::17] += np.multiply.outer([0.3, -0.3, 0.1, 0, 0, 0.05, 1], 120 * STEP)[:, None]
    expected = by_mne(data[:, 2:], 2)
    data[-1, 0] += 2500 * POP
    data[-2, 1] += 700 * STEP
    corrected, rejected, _ = correct(data, n_eyes=2)
    assert rejected == [0, 1]
    assert rms(corrected[:, 2:] - expected) < 0.1


def test_a_flat_eye_channel_is_refused(correct):
    data = sum(session(0))
    data[-1] = 0
    with pytest.raises(InputError, match="flat"):
        correct(data)


def test_ica_finds_the_blinks_among_pops(correct):
    brain, blinks = session(6)
    data = brain + blinks
    expected, rejected, _ = correct(data[:, 4:], "ica")
    assert rejected == []
    data[-1, :2] += 4000 * POP
    data[2, 2:4] += 5000 * STEP
    corrected, rejected, done = correct(data, "ica")
    assert done.patterns == 1
    assert {0, 1} <= set(rejected) <= {0, 1, 2, 3}
    assert rms(corrected[:, 4:] - expected) < 0.2
    assert rms(corrected[:, 4:] - brain[:-1, 4:]) < 0.25 * rms(blinks[:-1])


@pytest.mark.parametrize("eyes", [[0], [1], [1, 5]])
def test_real_blinks_and_eye_movements_are_no_pops(correct, real_data, eyes):
    raw = mne.io.read_raw(real_data / "eeglab/test_raw.set", preload=True, verbose=50)
    data = 1e6 * raw.filter(0.5, 30, verbose=50).get_data(stop=238 * 128).reshape(32, 238, 128)
    data = np.concatenate([np.delete(data, eyes, axis=0), data[eyes]])
    corrected, rejected, _ = correct(data, n_eyes=len(eyes))
    assert rejected == []
    assert rms(corrected - by_mne(data, len(eyes))) < 0.1


def test_ica_removes_what_mnes_does(correct):
    data = sum(session(7))
    corrected, _, done = correct(data, "ica")
    centred = data - data.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=2, keepdims=True)
    raw = mne.io.RawArray(centred.reshape(6, -1), mne.create_info(6, 250, "eeg"), verbose=50)
    ica = mne.preprocessing.ICA(6, rng=0, verbose=50).fit(raw, verbose=50)
    blink = np.abs(np.corrcoef(raw.get_data()[-1], ica.get_sources(raw).get_data())[0, 1:]).argmax()
    cleaned = ica.apply(raw.copy(), exclude=[blink], verbose=50).get_data().reshape(data.shape)
    found = corrected - corrected.mean(axis=1, keepdims=True)
    assert (done.fit.converged, done.warnings) == (True, [])
    assert rms(found - found.mean(axis=2, keepdims=True) - cleaned[:-1]) < 0.01


def test_ica_of_gaussian_sources_says_that_it_did_not_converge(correct):
    data = np.random.default_rng(0).normal(0, 5, (20, 30, 100))
    done = correct(data, "ica")[2]
    assert done.fit.converged is False
    assert "did not converge" in done.warnings[0]
    assert correct(data)[2].fit.converged is None
