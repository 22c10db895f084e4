"""Components that can be judged and chosen, and the libraries of the extra `cleaning`."""

import html
import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

from aepflow.jobs.results.export import cleaning_arrays
from aepflow.model.electrodes import position
from aepflow.model.errors import InputError, SettingsError
from aepflow.model.recording import Event
from aepflow.preprocess import extras, learnt_limit
from aepflow.preprocess.components import has_mark, mark_of
from aepflow.preprocess.pipeline import preprocess
from aepflow.preprocess.prep import prep_findings
from aepflow.preprocess.runs import Recipe, Run
from aepflow.preprocess.settings import Averaging, BadChannels, Blinks, Iclabel, Preprocess, Reject
from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.study.inventory import take_inventory
from support import DERIVATIVES, in_memory, quality, run_jobs, small_study, write_settings

RATE, TRIALS = 200, 60
NAMES = mne.channels.make_standard_montage("biosemi32").ch_names
PLACES = np.array([position(name) for name in NAMES])
ONSETS = RATE * np.arange(1, TRIALS + 1)
ICA = Blinks(["Fp1"], "ica")
# The channels of EEGLAB's sample recording, whose file only numbers them.
REAL_NAMES = (
    "Fpz EOG1 F3 Fz F4 EOG2 FC5 FC1 FC2 FC6 T7 C3 C4 Cz T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO7 PO3 "
    "POz PO4 PO8 O1 Oz O2"
)


def around(name, reach_m=0.09):
    return np.exp(-((np.linalg.norm(PLACES - position(name), axis=1) / reach_m) ** 2))


def cap(seed=0, sensor_uv=0.0):
    """Six smooth sources and blinks, and a hum at T8 apart, as (channels, samples)."""
    random, count = np.random.default_rng(seed), RATE * (TRIALS + 2)
    maps = np.array([around(name) for name in ("Fz", "C3", "C4", "Pz", "O1", "P8")])
    sources = lfilter([1], [1, -0.6], random.laplace(0, 6, (len(maps), count)))
    blinks = np.convolve(random.random(count) < 0.002, 150 * np.hanning(50), "same")
    hum_uv = np.outer(around("T8", 0.05), 20 * np.sin(2 * np.pi * 23.3 * np.arange(count) / RATE))
    rest_uv = maps.T @ sources + np.outer(around("Fpz", 0.06), blinks)
    return rest_uv + random.normal(0, sensor_uv, rest_uv.shape), hum_uv


@pytest.fixture
def clean(tmp_path):
    def run(data_uv, weighting="none", names=NAMES, onsets=ONSETS, rate=RATE, **steps):
        events = [Event(int(at), "1", condition="ab"[n % 2]) for n, at in enumerate(onsets)]
        recipe = Recipe(Preprocess(**{"epoch_ms": (0, 995), **steps}), Averaging(weighting))
        return preprocess([Run(in_memory(data_uv, rate, names), events)], recipe, tmp_path / "e")

    return run


def hum_in(result):
    likeness = [
        np.corrcoef(m, around("T8", 0.05))[0, 1] for m in result.corrected.fit.shown["maps_uv"]
    ]
    assert max(likeness) > 0.99
    return result.corrected.fit.components[int(np.argmax(likeness))]


def hum_left_uv(result):
    epochs = result.store.channel(NAMES.index("T8"))
    return 2 * np.abs(epochs @ np.exp(2j * np.pi * 23.3 * np.arange(RATE) / RATE)).mean() / RATE


def test_a_named_component_is_removed_or_kept(clean):
    data = sum(cap())
    first = clean(data, blinks=ICA)
    components, hum = first.corrected.fit.components, hum_in(first)
    (blink,) = (each for each in components if each.removed)
    shares = [each.variance_percent for each in components]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(100, abs=0.1)
    assert hum_left_uv(first) == pytest.approx(20, abs=1)
    chosen = clean(data, blinks=replace(ICA, remove=[hum.name]))
    assert (chosen.blink_patterns, chosen.warnings) == (2, [])
    assert hum_left_uv(chosen) < 1.5
    kept = clean(data, blinks=replace(ICA, keep=[blink.name, hum.name]))
    assert kept.store.channel(0) == pytest.approx(data[0, RATE:-RATE].reshape(-1, RATE), abs=1e-3)
    assert f"{hum.name}, which would be kept anyway" in kept.warnings[0]


def test_a_name_is_refused_once_its_number_means_another_component(clean):
    rest_uv, hum_uv = cap()
    hum = hum_in(clean(rest_uv + hum_uv, blinks=ICA))
    louder = hum_in(clean(rest_uv + 9 * hum_uv, blinks=ICA))
    chosen = replace(ICA, remove=[hum.name])
    with pytest.raises(InputError, match="has another map") as refusal:
        clean(rest_uv + 9 * hum_uv, blinks=chosen)
    assert louder.name in refusal.value.remedy
    with pytest.raises(InputError, match="has another map") as refusal:
        clean(rest_uv + hum_uv, blinks=chosen, reference="Cz", channels=NAMES[:-1][::-1])
    assert "choose again" in refusal.value.remedy
    with pytest.raises(InputError, match="there are only 8"):
        clean(rest_uv + hum_uv, blinks=replace(ICA, keep=["9-aaaaaa"]))


def test_a_mark_survives_rounding_and_fits_no_other_map():
    random = np.random.default_rng(0)
    for weights, other in random.normal(size=(500, 2, 32)):
        assert has_mark(-3 * (weights + 0.003 * other), mark_of(weights))
        assert not has_mark(weights + other, mark_of(weights))


@pytest.mark.parametrize("method", ["regression", "ica"])
@pytest.mark.parametrize("weighting", ["none", "noise"])
def test_the_average_before_is_that_of_the_same_epochs_uncorrected(clean, method, weighting):
    data, row = sum(cap()), NAMES.index("AF3")
    data[NAMES.index("Pz"), ONSETS[4] + 50] += 250
    steps = {"blinks": Blinks(["Fp1"], method), "reject": Reject(absolute_uv={"Pz": 200})}
    result = clean(data, weighting, **steps)
    assert np.flatnonzero(result.reasons).tolist() == [4]
    epochs = np.delete(data[row, RATE:-RATE].reshape(-1, RATE), 4, axis=0)
    trials, taken_uv = result.trials, cleaning_arrays(result)["cleaning/taken_uv"]
    for name, own_uv in zip("ab", taken_uv, strict=True):
        rows = trials.condition == name
        expected = np.average(epochs[rows], axis=0, weights=trials.weights[row, rows])
        assert own_uv[row].max() > 3
        assert trials.averages[name].mean_uv[row] + own_uv[row] == pytest.approx(expected, abs=1e-3)


def write_cap(root, subject, data):
    events = [(at, 1 + n % 2) for n, at in enumerate(ONSETS[data.shape[1] - RATE > ONSETS])]
    (root / "sourcedata").mkdir(exist_ok=True)
    recording = in_memory(data, RATE, NAMES[: len(data)], events)
    write_brainvision(root / f"sourcedata/s{subject}", recording)


def test_a_choice_redoes_one_listener_and_is_reported(tmp_path):
    settings = small_study(tmp_path, ())
    write_cap(tmp_path, "01", sum(cap())[:20])
    write_cap(tmp_path, "02", np.random.default_rng(0).normal(0, 5, (20, 16 * RATE)))
    task = settings["tasks"]["tone"]
    task["measures"] = {}
    task["preprocess"] = {"epoch_ms": [0, 995], "blinks": {"channels": ["Fp1"], "method": "ica"}}
    write_settings(tmp_path, settings)
    run_jobs(tmp_path)
    names = [each["name"] for each in quality(tmp_path, "01", "tone")["ica_components"]]
    choice = {"why": "a hum", "preprocess": {"blinks": {"remove": [names[-1]]}}}
    task["overrides"] = {"sub-01": choice}
    write_settings(tmp_path, settings)
    redone = [name for name in run_jobs(tmp_path, report=True) if "preprocess" in name]
    assert len(redone) == 1
    assert "sub-01" in redone[0]
    first, second, index = (
        html.unescape((tmp_path / DERIVATIVES / f"{page}.html").read_text())
        for page in ("sub-01", "sub-02", "index")
    )
    assert f"{names[-1]} was removed: named in the settings." in first
    assert all(name in first for name in names)
    for figure in ("components-removed", "components-kept", "before-and-after"):
        assert f"{figure}.svg" in first
    assert "ICA not converged" in second
    assert "ICA not converged" not in first
    assert "ICA did not converge for sub-02;" in index
    assert "For sub-01, components were also chosen individually (1 removed)" in index
    assert names[-1] in index


@pytest.mark.parametrize(
    ("whose", "steps", "words"),
    [
        ("sub-01", {"blinks": {"remove": [3]}}, "Copy it from the listener's page"),
        ("sub-01", {"blinks": {"remove": ["0-aaaaaa"]}}, "no component's name"),
        ("sub-01", {"blinks": {"remove": ["3-aaaaaa"], "keep": ["3-aaaaaa"]}}, "3 twice"),
        ("sub-01", {"blinks": {"keep": ["3-aaaaaa"], "method": "regression"}}, "method: ica"),
        (None, {"blinks": {"channels": ["Fz"], "method": "ica", "keep": ["3-aaaaaa"]}}, "override"),
        ("sub-01", {"blinks": {"iclabel": {"remove": ["eye"]}}}, r"aepflow\[cleaning\]"),
        (None, {"reject": {"autoreject": True}}, r"pip install 'aepflow\[cleaning\]'"),
        (None, {"bad_channels": {"pyprep": True}}, "it needs pyprep"),
    ],
)
def test_what_cannot_work_is_refused_before_any_job(tmp_path, monkeypatch, whose, steps, words):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    settings = small_study(tmp_path)
    task = settings["tasks"]["tone"]
    task["preprocess"]["blinks"] = {"channels": ["Fz"], "method": "ica"}
    if whose:
        task["overrides"] = {whose: {"why": "a test", "preprocess": steps}}
    else:
        task["preprocess"] |= steps
    write_settings(tmp_path, settings)
    with pytest.raises(SettingsError, match=words):
        take_inventory(tmp_path)


def test_autoreject_chooses_the_limit_that_it_does_plainly(clean, monkeypatch):
    autoreject = pytest.importorskip("autoreject")
    data, spoilt = np.random.default_rng(1).normal(0, 5, (4, RATE * (TRIALS + 2))), [3, 17, 40, 41]
    for at in ONSETS[spoilt]:
        data[1, at + 40 : at + 120] += 400
    data[3, ONSETS[8] + 40 : ONSETS[8] + 120] += 900
    steps = {"names": NAMES[:4], "reject": Reject(None, {NAMES[3]: None}, autoreject=True)}
    result = clean(data, **steps)
    epochs = 1e-6 * data[:3, RATE:-RATE].reshape(3, TRIALS, RATE).swapaxes(0, 1)
    epochs = mne.EpochsArray(epochs, mne.create_info(3, RATE, "eeg"), verbose=50)
    with warnings.catch_warnings(action="ignore"):
        plain = autoreject.get_rejection_threshold(epochs, random_state=0, verbose=False)["eeg"]
    assert result.autoreject_uv == pytest.approx(1e6 * plain, rel=1e-5)
    monkeypatch.setattr(learnt_limit, "_MOST_VALUES", 10_000)
    monkeypatch.setattr(learnt_limit, "MOST_EPOCHS", 50)
    for each in (result, clean(data, **steps)):
        assert {each.reasons[n] for n in spoilt} == {f"autoreject: {NAMES[1]}"}
        assert not each.reasons[8]
        # Its limit may lie anywhere near the top of the sound epochs.
        assert each.reasons.count("") > 0.75 * TRIALS
    with pytest.raises(InputError, match="needs 20 epochs"):
        clean(data, onsets=ONSETS[:19], **steps)


def test_pyprep_finds_planted_faults_as_it_does_plainly(clean):
    pyprep = pytest.importorskip("pyprep")
    data, random = cap(sensor_uv=0.5)[0][:, : 40 * RATE], np.random.default_rng(0)
    data += np.outer(np.ones(32), lfilter([1], [1, -0.6], random.normal(0, 8, data.shape[1])))
    assert prep_findings(in_memory(data, RATE, NAMES), [], []) == ({}, [])
    # Both are of the usual size, so that the check which is always made passes them.
    data[NAMES.index("C3")] = lfilter([1], [1, -0.6], random.normal(0, 10, data.shape[1]))
    data[NAMES.index("P4")] *= -1
    bad = BadChannels("interpolate", automatic=True, pyprep=True)
    result = clean(data, onsets=ONSETS[:30], bad_channels=bad)
    assert result.channels.by_pyprep == [{"C3": ["correlation"], "P4": ["RANSAC"]}]
    assert result.channels.interpolated == ["C3", "P4"]
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(1e-6 * data, mne.create_info(NAMES, RATE, "eeg"))
        plain = pyprep.NoisyChannels(raw.set_montage("biosemi32"), random_state=0)
        plain.find_all_bads()
    assert (plain.bad_by_correlation, plain.bad_by_ransac) == (["C3"], ["P4"])
    with pytest.raises(InputError, match="needs 16 live scalp channels"):
        prep_findings(in_memory(data[:15], RATE, NAMES[:15]), [], [])
    with pytest.raises(InputError, match="unbroken stretches"):
        prep_findings(in_memory(data[:, : 25 * RATE], RATE, NAMES), [], [])


def test_iclabel_labels_real_components_as_it_does_plainly(clean, real_data):
    pytest.importorskip("onnxruntime")
    iclabel = pytest.importorskip("mne_icalabel.iclabel")
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = mne.io.read_raw(real_data / "eeglab/test_raw.set", preload=True).filter(1, None)
        raw.rename_channels(dict(zip(raw.ch_names, REAL_NAMES.split(), strict=True)))
        data = 1e6 * raw.drop_channels(["EOG1", "EOG2"]).get_data()
        raw.set_montage("standard_1005").set_eeg_reference()
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
        ica = mne.preprocessing.ICA(20, rng=0).fit(epochs)
        plain = iclabel.iclabel_label_components(epochs, ica, backend="onnx")
    # Only its label can remove a component here. The reference is not the average.
    blinks = Blinks(["Fpz"], "ica", 0.999, iclabel=Iclabel(["eye"], 0.9))
    steps = {"onsets": 256 * np.arange(119), "rate": 128, "epoch_ms": (0, 1992), "blinks": blinks}
    result = clean(data, names=raw.ch_names, **steps)
    fit, classes = result.corrected.fit, ["brain", "muscle", "eye", "heart", "line_noise"]
    likeness = np.abs(np.corrcoef(fit.shown["maps_uv"], ica.get_components().T)[:20, 20:])
    pairs = [
        (ours.label, classes[plain[row.argmax()].argmax()])
        for ours, row in zip(fit.components, likeness, strict=True)
        if row.max() > 0.98 and plain[row.argmax()].max() > 0.9
    ]
    assert len(pairs) >= 5
    assert all(ours == theirs for ours, theirs in pairs)
    assert ("eye", "eye") in pairs
    assert [each.found_by for each in fit.components if each.removed] == [["iclabel"]]
    assert any("the band is 0 to 64 Hz" in each for each in result.warnings)
    with pytest.raises(InputError, match="ICLabel needs more channels with a position"):
        clean(data, names=["Fpz", *(f"X{n}" for n in range(29))], **steps)
