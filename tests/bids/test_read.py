import json

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_bids import BIDSPath, write_raw_bids

from aepflow.bids.find import Dataset
from aepflow.bids.read import open_bids_recording, stated_reference
from aepflow.model.errors import InputError
from aepflow.model.recording import Event
from aepflow.readers.settings import Source
from aepflow.readers.table_settings import EventTable
from support import DERIVATIVES, run_jobs, write_settings, write_small_recording

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SAMPLES = np.arange(300, 2400, 150)


def write_with_mne_bids(root, file_format, seed=0, **entities):
    info = mne.create_info(["Fz", "Cz", "Pz", "eye"], 250, ["eeg", "eeg", "eeg", "eog"])
    data = np.random.default_rng(seed).normal(0, 10e-6, (4, 2500))
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.info["bads"] = ["Pz"]
    events = np.c_[SAMPLES, 0 * SAMPLES, 11 + np.arange(len(SAMPLES)) % 2]
    path = BIDSPath(root=root, subject="01", task="tone", datatype="eeg", **entities)
    options = {"format": file_format, "allow_preload": True, "verbose": "error"}
    write_raw_bids(raw, path, events=events, event_id={"low": 11, "high": 12}, **options)
    return data


def opened(root, source=None):
    (file,) = Dataset(root).recordings()
    return open_bids_recording(file.path, file.sidecars, source)


@pytest.mark.parametrize("codes", [None, {"low": 11, "high": 12}, {"low": "low", "high": "high"}])
def test_a_dataset_by_mne_bids_is_analysed_and_left_alone(tmp_path, codes):
    dataset = tmp_path / "bids"
    formats = {("a", 1): "BrainVision", ("a", 2): "EDF", ("b", 1): "EEGLAB"}
    data = [
        write_with_mne_bids(dataset, name, seed, session=session, run=run)
        for seed, ((session, run), name) in enumerate(formats.items())
    ]
    before = {path: path.stat().st_mtime_ns for path in dataset.rglob("*")}
    task = {"source": {"bids": "bids"}, "events": {"codes": codes}}
    write_settings(tmp_path, {"tasks": {"tone": task | {"preprocess": {"epoch_ms": [0, 200]}}}})
    run_jobs(tmp_path, only=["preprocess"])
    for session, runs in (("a", data[:2]), ("b", data[2:])):
        name = f"sub-01/ses-{session}/eeg/sub-01_ses-{session}_task-tone_ave.fif"
        evoked = mne.read_evokeds(tmp_path / DERIVATIVES / name, "high", verbose="error")
        expected = np.mean([run[:2, s : s + 51] for run in runs for s in SAMPLES[1::2]], axis=0)
        np.testing.assert_allclose(evoked.get_data(["Fz", "Cz"]), expected, atol=3e-9)
        assert set(evoked.ch_names) - set(evoked.info["bads"]) == {"Fz", "Cz"}
    assert {path: path.stat().st_mtime_ns for path in dataset.rglob("*")} == before
    assert not (tmp_path / "rawbids").exists()


@pytest.fixture
def dataset(tmp_path):
    write_small_recording(tmp_path / "sub-01/eeg/sub-01_task-tone_run-1_eeg")
    return tmp_path


def test_sidecars_are_inherited(dataset):
    assert len(opened(dataset).read_events()) == 24
    files = {
        "task-tone_eeg.json": '{"EEGReference": "placed on FCZ", "SamplingFrequency": 100}',
        "sub-01/sub-01_task-tone_eeg.json": '{"SamplingFrequency": 250}',
        "task-tone_events.tsv": "onset\tduration\tvalue\n1\tn/a\t5\n",
        "sub-01/eeg/sub-01_task-tone_run-2_events.tsv": "onset\tvalue\n2\t6\n",
        "sub-01/eeg/old_events.tsv": "onset\tvalue\n3\t7\n",
        "channels.tsv": "name\ttype\tstatus\nPz\tVEOG\tn/a\nCZ\tEEG\tbad\nStatus\tTRIG\tgood\n",
    }
    for name, text in files.items():
        (dataset / name).write_text(text)
    recording = opened(dataset)
    assert (recording.read_events(), recording.warnings) == ([Event(250, "5")], [])
    assert [(c.kind, c.bad) for c in recording.channels] == [("eeg", 0), ("eeg", 1), ("eog", 0)]
    assert stated_reference(Dataset(dataset).describe(recording.path).sidecars, recording) == "FCz"


@pytest.mark.parametrize("text", ["n/a", "average", "CMS/DRL", "M1 and M2", "near FCz", "Cz", None])
def test_an_unclear_reference_is_not_taken(dataset, text):
    (dataset / "eeg.json").write_text(json.dumps({"EEGReference": text}))
    assert stated_reference({"eeg.json": [str(dataset / "eeg.json")]}, opened(dataset)) is None


def test_the_channels_table_gives_a_unit_that_the_file_lacks(tmp_path):
    data = write_with_mne_bids(tmp_path, "EDF")
    (path,) = tmp_path.rglob("*.edf")
    path.write_bytes(path.read_bytes().replace(b"uV      ", b" " * 8))
    rows = "".join(f"{name}\tEEG\tµV\n" for name in ("Fz", "Cz", "Pz"))
    next(tmp_path.rglob("*channels.tsv")).write_text(f"name\ttype\tunits\n{rows}")
    np.testing.assert_allclose(opened(tmp_path).read(0, 2500, [1]), data[1:2] * 1e6, atol=0.01)


EVENTS = (
    "onset\tduration\tsample\ttrial_type\tvalue\tear\n"
    "0.4\t0\t101\ttone\t1\tleft\n"
    "1\t0\tn/a\tn/a\tboundary\tn/a\n"
    "2\t0.4\t900\tBAD_blink\t3\tn/a\n"
    "n/a\tn/a\tn/a\ttone\t1\tleft\n"
)


def test_onsets_breaks_and_other_code_columns(dataset):
    (dataset / "events.tsv").write_text(EVENTS)
    recording = opened(dataset)
    assert recording.read_events() == [Event(100, "1", 0, "tone"), Event(500, "BAD_blink", 100)]
    assert recording.segments[1][0] == 250
    assert "onset and sample disagree in 1 rows" in recording.warnings[0]
    by_ear = opened(dataset, Source(events_table=EventTable(code="ear")))
    assert [event.code for event in by_ear.read_events()] == ["left", "BAD_blink"]
    assert by_ear.segments == recording.segments


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("eeg.json", "{", "no JSON object"),
        ("events.tsv", "time\tvalue\n1\t1\n", "no column 'onset'"),
        ("events.tsv", "onset\tvalue\nsoon\t1\n", "line 2: 'soon'"),
        ("channels.tsv", "name\ttype\nOz\tEEG\n", "line 2: the channel 'Oz' is not in"),
    ],
)
def test_broken_sidecars_are_named(dataset, name, text, message):
    (dataset / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        opened(dataset)


@given(st.integers(0, len(EVENTS)), st.integers(0, 9), st.text('\t\n,."-e0999n/a', max_size=6))
def test_a_damaged_events_table_gives_events_or_a_message(dataset, at, cut, noise):
    (dataset / "events.tsv").write_text(EVENTS[:at] + noise + EVENTS[at + cut :])
    try:
        samples = [event.sample for event in opened(dataset).read_events()]
    except InputError as error:
        assert "events.tsv" in str(error)
    else:
        assert samples == sorted(samples)
