"""Every real recording goes to one BIDS dataset, and is compared with an independent reading."""

import shutil
from collections import Counter
from functools import partial
from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf
from mne_bids import BIDSPath, read_raw_bids
from scipy.io import loadmat

from aepflow.cli import main
from aepflow.cli.inspect import describe
from aepflow.model.errors import InputError
from aepflow.readers import is_recording, open_recording
from aepflow.storage.files import read_json
from support import bids_errors, run_jobs, write_settings


def by_mne(path, read=mne.io.read_raw, microvolts=1e6, status_mask=0xFFFF, **options):
    raw = read(path, verbose="error", **options)
    rate, notes = raw.info["sfreq"], raw.annotations
    events = [
        (round(onset * rate), text.split("/")[-1].removeprefix("S") if "Stimulus" in text else text)
        for onset, text in zip(notes.onset, notes.description, strict=True)
    ]
    for name in {"Status", "STI 014"} & set(raw.ch_names):
        codes = np.rint(raw.get_data(name)[0]).astype(int) & status_mask
        events += [(0, codes[0])] if codes[0] and not codes[1] else []
        events += [(i, codes[i]) for i in np.flatnonzero(np.diff(codes)) + 1 if codes[i]]
    return raw.get_data("eeg") * microvolts, rate, events


def brainvision(path):
    data, rate, events = by_mne(path)
    return data, rate, [(sample, text.split("/")[-1]) for sample, text in events]


def gtec(path):
    names = {4: "startSession", 5: "trialTablet", 6: "penDown", 7: "trialLaptop"}
    with h5py.File(path) as file:
        times, ids = (np.ravel(file.get(f"AsynchronData/{key}", [])) for key in ("Time", "TypeID"))
        return file["RawData/Samples"][()].T, 512, zip(times, map(names.get, ids), strict=True)


def matlab(path):
    content = loadmat(path, squeeze_me=True)
    codes = content["trig"].astype(int)
    return content["y"].T, content["fs"], [(i, codes[i]) for i in np.flatnonzero(codes)]


def xdf(path):
    (eeg, markers), _ = pyxdf.load_xdf(path)
    samples = [np.abs(eeg["time_stamps"] - time).argmin() for time in markers["time_stamps"]]
    return eeg["time_series"].T, 250, zip(samples, np.ravel(markers["time_series"]), strict=True)


def muse(path):
    table = pd.read_csv(path)
    codes = table["Marker0"]
    return table[["TP9", "AF7", "AF8", "TP10"]].to_numpy().T, 256, codes[codes != 0].items()


def easy(path):
    return np.loadtxt(path)[:, :20].T / 1000, 500, []


def openbci(path):
    return np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T, 250, []


def ihs(path):
    """Each half buffer, without its padding, as the samples before and from its zero position."""
    lines = path.read_text().splitlines()
    first = next(n for n, line in enumerate(lines) if line.startswith("Data Pnt:"))
    header = {line.split(",")[0]: line.split(",")[1:-1:6] for line in lines[:first]}
    table = np.genfromtxt(lines[first + 1 :], delimiter=",")
    halves = []
    for record, zero in enumerate(header["Zero Position:"]):
        for column in (4, 6):
            values = table[:, 6 * record + column]
            halves.append(values[table[:, 0] >= int(zero)])
    (period_us,) = set(header["Smp. Period:"])
    return halves, 1e6 / float(period_us), set(header["Intensity:"])


MUSE = {"table": {"sampling_hz": 256, "unit": "uV", "marker": "Marker0"}}
CASES = {
    # task: (files, independent reading, settings)
    "ant": ("ant-cnt/*.cnt", partial(by_mne, read=mne.io.read_raw_ant), {}),
    "bdf": ("biosemi-bdf/test.bdf", by_mne, {}),
    "bdfoneline": ("biosemi-bdf/Newtest*.bdf", partial(by_mne, status_mask=1), {}),
    "bdfidle": ("biosemi-bdf/MK2*.bdf", partial(by_mne, status_mask=0), {}),
    "brainvision": ("brainvision/*.vhdr", brainvision, {}),
    "curry": ("curry/*.cdt", by_mne, {}),
    "edf": ("edf/*.edf", by_mne, {}),
    "eeglab": ("eeglab/*.set", by_mne, {}),
    "egi": ("egi/*.raw", partial(by_mne, read=mne.io.read_raw_egi), {}),
    "easy": ("enobio-easy/*.easy", easy, {}),
    "nedf": ("enobio-nedf/*.nedf", by_mne, {}),
    "gdf": ("gdf/*.gdf", partial(by_mne, microvolts=1), {}),
    "gtec": ("gtec-hdf5/*.hdf5", gtec, {}),
    "matlab": ("gtec-mat/*.mat", matlab, {}),
    "ihs": ("ihs-human-abr/*/*.TXT", ihs, {}),
    "muse": ("muse-*/*.csv", muse, MUSE),
    "neuroscan": (
        "neuroscan-cnt/*.cnt",
        partial(by_mne, read=mne.io.read_raw_cnt, data_format="int16"),
        {},
    ),
    "openbci": ("openbci-txt/*.txt", openbci, {}),
    "xdf": ("unicorn-aep-xdf/*.xdf", xdf, {}),
}


@pytest.fixture(scope="module")
def rawbids(real_data, tmp_path_factory):
    root, tasks = tmp_path_factory.mktemp("real"), {}
    for task, (pattern, _, source) in CASES.items():
        for subject, path in enumerate(sorted(real_data.glob(pattern))):
            folder = root / "sourcedata" / task / str(subject)
            folder.mkdir(parents=True)
            for file in path.parent.iterdir():
                if file.name.startswith(path.stem):
                    shutil.copyfile(file, folder / file.name)
            tasks[task] = {
                "source": {"files": f"sourcedata/{task}/{{subject}}/*{path.suffix}", **source}
            }
    write_settings(root, {"line_frequency": 50, "tasks": tasks})
    run_jobs(root)
    return root / "rawbids"


def read_back(where):
    """MNE-BIDS takes the events of an epoched file for the starts of its trials, so cannot read
    one whose trials start before the stimulus."""
    stem = where.directory / where.basename
    if read_json(Path(f"{stem}_eeg.json"))["RecordingType"] != "epoched":
        return read_raw_bids(where, verbose="error")
    events = pd.read_csv(f"{stem}_events.tsv", sep="\t")
    raw = mne.io.read_raw_brainvision(f"{stem}_eeg.vhdr", verbose="error")
    return raw.set_annotations(mne.Annotations(events["onset"], 0, events["trial_type"]))


NOT_CONTINUOUS = {
    *("assr-multirate", "chinchilla-abr", "chinchilla-ffr", "epl-abr-labelled"),
    *("ketamine-mmn", "mouse-abr-sweeps", "tdt-biosig"),
}


def test_no_continuous_recording_is_left_out(real_data):
    found = {path for path in real_data.glob("*/**/*") if is_recording(path)}
    others = {p for p in found if "LICENSE" in p.name or p.parent.name in NOT_CONTINUOUS}
    assert found - others == {p for pattern, *_ in CASES.values() for p in real_data.glob(pattern)}


def test_the_dataset_is_valid(rawbids):
    assert bids_errors(rawbids) == []


@pytest.mark.parametrize("task", CASES)
def test_samples_rate_and_events_read_back(real_data, rawbids, task):
    pattern, read, _ = CASES[task]
    paths = sorted(real_data.glob(pattern))
    assert paths
    for subject, path in enumerate(paths):
        where = BIDSPath(str(subject), task=task, datatype="eeg", root=rawbids)
        raw, summary = read_back(where), describe(path)
        expected_uv, rate, events = read(path)
        assert raw.info["sfreq"] == pytest.approx(rate, rel=1e-12)
        assert (summary["sampling_hz"], summary["channels"]) == (rate, raw.ch_names)
        marks = [
            (round(onset * rate), text)
            for onset, text in zip(raw.annotations.onset, raw.annotations.description, strict=True)
        ]
        if task == "ihs":
            check_averages(raw, marks, expected_uv, events)
            continue
        # The channels that are not EEG come last in these files, or are voltages too.
        samples_uv = raw.get_data()[: len(expected_uv)] * 1e6
        np.testing.assert_allclose(samples_uv, expected_uv, rtol=2e-7, atol=1e-4)
        events = sorted((int(sample), str(code).strip()) for sample, code in events)
        assert sorted(marks) == events
        assert summary["events"] == Counter(code for _, code in events)


def check_averages(raw, marks, halves_uv, levels):
    trials = [(sample, text) for sample, text in marks if "boundary" not in text]
    assert {text for _, text in trials} == {f"{level}dB" for level in levels}
    samples_uv = raw.get_data()[0] * 1e6
    for (sample, _), half_uv in zip(trials, halves_uv, strict=True):
        np.testing.assert_allclose(samples_uv[sample : sample + len(half_uv)], half_uv, atol=1e-3)


def test_a_lone_info_file_gets_a_clear_message(real_data, capsys):
    (path,) = real_data.glob("enobio-easy/2017*.info")
    assert main(["inspect", str(path)]) == 1
    assert ".easy" in capsys.readouterr().err


@pytest.mark.parametrize("task", ["ant", "curry", "nedf"])
def test_formats_that_cannot_be_generated_read_from_any_sample(real_data, task):
    recording = open_recording(next(real_data.glob(CASES[task][0])))
    whole = recording.read(0, recording.n_samples, [2, 0])
    for start, stop in ((3, 8), (4, 1001), (recording.n_samples - 6, recording.n_samples)):
        np.testing.assert_array_equal(recording.read(start, stop, [2, 0]), whole[:, start:stop])


@pytest.mark.parametrize("task", ["ant", "curry"])
def test_cut_files_are_refused_before_their_library_sees_them(real_data, tmp_path, task):
    path = next(real_data.glob(CASES[task][0]))
    for file in path.parent.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes()[: 30_000 if file == path else None])
    with pytest.raises(InputError, match="cut short: it holds"):
        open_recording(tmp_path / path.name)


def test_damaged_ant_samples_are_an_error(real_data, tmp_path):
    content = bytearray(next(real_data.glob(CASES["ant"][0])).read_bytes())
    content[200:204] = b"\xff" * 4
    (tmp_path / "a.cnt").write_bytes(content)
    with pytest.raises(InputError, match="compressed samples are damaged"):
        open_recording(tmp_path / "a.cnt")
