import json

import mne
import numpy as np
import pytest
from mne_bids import BIDSPath, read_raw_bids

from aepflow.bids.dataset import write_shared_files
from aepflow.bids.find import Dataset
from aepflow.bids.read import open_bids_recording
from aepflow.bids.write import write_recording
from aepflow.model.recording import Event
from support import bids_errors, in_memory, run_jobs, small_study, write_settings
from support import write_small_recording as write_vendor_file

pytestmark = pytest.mark.filterwarnings("ignore:Unable to map")


def read_with_mne_bids(root, **entities):
    raw = read_raw_bids(BIDSPath(root=root, datatype="eeg", **entities), verbose="error")
    samples = raw.time_as_index(raw.annotations.onset, use_rounding=True)
    return raw, list(zip(samples.tolist(), raw.annotations.description, strict=True))


def write(root, recording, events):
    path = write_recording(
        root, "sub-01_task-t", recording, events, line_frequency_hz=50, reference=None
    )
    write_shared_files(root, "Test", [], False, {"01": {}})
    return open_bids_recording(path, Dataset(root).describe(path).sidecars)


def test_events_keep_their_samples_for_half_an_hour_at_an_odd_rate(tmp_path):
    rate, n_samples = 24_414.0625, 44_000_000
    samples = np.unique([0, *np.random.default_rng(0).integers(0, n_samples, 2000), n_samples - 1])
    events = [Event(int(sample), "1", condition="click") for sample in samples]
    silence = np.broadcast_to(np.float32(0), (1, n_samples))
    own = write(tmp_path, in_memory(silence, rate, ["Cz"]), events)
    raw, _ = read_with_mne_bids(tmp_path, subject="01", task="t")
    assert raw.info["sfreq"] == pytest.approx(rate, rel=1e-14)
    np.testing.assert_array_equal(
        mne.events_from_annotations(raw, verbose="error")[0][:, 0], samples
    )
    assert (own.sampling_hz, own.read_events()) == (rate, events)
    own.path.with_suffix(".eeg").unlink()


def test_odd_events_and_stored_averages_come_back(tmp_path):
    events = [
        Event(5, "=1+1", condition='5" tone', sweeps=500, polarity=-1),
        Event(105, "-1", condition="hörbar  laut", polarity=1),
        Event(150, "BAD_blink", 20),
    ]
    own = write(tmp_path, in_memory(np.ones((1, 200)), 100, gaps=[100], epoched=True), events)
    assert (own.read_events(), own.segments, own.epoched) == (events, [(0, 100), (100, 200)], True)
    _, marks = read_with_mne_bids(tmp_path, subject="01", task="t")
    assert [sample for sample, _ in marks] == [5, 100, 105, 150]
    assert not bids_errors(tmp_path)


def test_sessions_runs_tasks_and_any_participants_make_a_valid_dataset(tmp_path):
    root = tmp_path / "étude 1.data"
    settings = small_study(root, ["P_01", "007", "3"])
    for name in ("007_pre_1", "007_pre_2", "007_post_1", "P_01_pre_1"):
        write_vendor_file(root / f"sourcedata/b/{name}", codes=(7,))
    files = "sourcedata/b/{subject}_{session}_{run}.vhdr"
    settings["tasks"]["beep"] = {"source": {"files": files, "reference": "FCz"}}
    write_settings(root, settings | {"participants": "people.csv"})
    (root / "people.csv").write_text(
        "ID;Sex;Age;Handedness;Weight;Hand;Strain RRID;Größe (cm);=x\n"
        'P_01;weiblich;93;85;heavy;both;a;170,5;"say ""hi"""\n'
        "7;M;21,5;R;;R;b;;=1+1\n"
    )
    run_jobs(root, only=["convert", "describe_dataset", "list_scans"])
    rawbids = root / "rawbids"
    assert not bids_errors(rawbids)
    rows = [
        line.split("\t")[:4] for line in (rawbids / "participants.tsv").read_text().splitlines()
    ]
    assert rows == [
        ["participant_id", "sex", "age", "handedness_as_written"],
        ["sub-P01", "female", "89", "85"],
        ["sub-3", "n/a", "n/a", "n/a"],
        ["sub-007", "M", "21.5", "R"],
    ]
    sidecar = json.loads(
        (rawbids / "sub-007/ses-pre/eeg/sub-007_ses-pre_task-beep_run-2_eeg.json").read_text()
    )
    assert (sidecar["EEGReference"], sidecar["EEGChannelCount"]) == ("FCz", 3)

    plain = rawbids.rename(tmp_path / "plain")  # MNE-BIDS rewrites ".dat" anywhere in a path.
    raw, marks = read_with_mne_bids(plain, subject="P01", task="tone")
    source = mne.io.read_raw_brainvision(root / "sourcedata/sP_01.vhdr", verbose="error")
    np.testing.assert_array_equal(raw.get_data(), source.get_data())
    assert marks == [(250 + 100 * n, "ab"[n % 2]) for n in range(24)]
    assert (raw.info["subject_info"]["sex"], raw.info["line_freq"]) == (2, 50)
    _, marks = read_with_mne_bids(plain, subject="007", session="pre", task="beep", run=2)
    assert marks == [(250 + 100 * n, "7") for n in range(24)]
