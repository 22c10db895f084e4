import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.model.errors import InputError
from aepflow.readers import easy, open_recording
from aepflow.readers.settings import Source

NAMES = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "P3", "P4"]
STARTED_MS = 1_600_000_000_000


def make_rows(other_columns=0):
    rows = np.zeros((100, 10 + other_columns), dtype=np.int64)
    rows[:, :-2] = np.random.default_rng(0).integers(-30_000, 30_000, rows[:, :-2].shape)
    rows[[0, 40], -2] = 7, 300
    rows[:, -1] = STARTED_MS + 2 * np.arange(100)
    return rows


def save(tmp_path, rows, lost=0, n_channels=8):
    np.savetxt(tmp_path / "r.easy", rows, "%d", "\t")
    montage = "".join(f"\tChannel {n}: {name}\r\n" for n, name in enumerate(NAMES, 1))
    (tmp_path / "r.info").write_text(
        f"Number of EEG channels: {n_channels}\r\nNumber of records of EEG: 100\r\n"
        f"Number of packets lost: {lost}(0.00%)\r\nEEG sampling rate: 500 Samples/second\r\n"
        f"EEG units: nV\r\nEEG montage:\r\n{montage}Accelerometer sampling rate: 100\r\n"
    )
    return tmp_path / "r.easy"


@pytest.mark.parametrize("other_columns", [0, 1, 3, 4])
def test_samples_markers_and_names(tmp_path, other_columns):
    rows = make_rows(other_columns)
    recording = open_recording(save(tmp_path, rows))
    assert (recording.names, recording.sampling_hz, recording.warnings) == (NAMES, 500, [])
    np.testing.assert_allclose(recording.read(0, 100, range(8)), rows[:, :8].T / 1000, rtol=1e-6)
    assert [event[:2] for event in recording.read_events()] == [(0, "7"), (40, "300")]
    assert recording.started.timestamp() == STARTED_MS / 1000


def test_lost_packets_become_breaks(tmp_path):
    rows = make_rows()
    rows[20:25, :8] = rows[19, :8]
    recording = open_recording(save(tmp_path, np.delete(rows, [60, 61], axis=0), lost=7))
    assert recording.gaps == [20, 25, 60]
    assert "lists 100 samples, but there are 98" in recording.warnings[0]
    assert "7 packets were lost" in recording.warnings[1]


def test_either_file_may_be_missing(tmp_path):
    path = save(tmp_path, make_rows(3))
    info = path.with_suffix(".info").rename(tmp_path / "lone.info")
    recording = open_recording(path, Source(channel_names=NAMES))
    assert (recording.names, recording.sampling_hz) == (NAMES, 500)
    assert "r.info is missing" in recording.warnings[0]
    with pytest.raises(InputError, match=r"lone.info: .* has no samples. Put lone.easy beside it"):
        open_recording(info)


def test_another_recordings_info_is_refused(tmp_path):
    with pytest.raises(InputError, match="10 columns do not fit 20 EEG channels"):
        open_recording(save(tmp_path, make_rows(), n_channels=20))


def test_real_files(real_data):
    (path,) = real_data.glob("enobio-easy/*.easy")
    recording = open_recording(path)
    assert (recording.n_samples, recording.names[2], recording.gaps) == (12_333, "Cz", [])
    expected = np.loadtxt(path)[:, :20].T / 1000
    np.testing.assert_allclose(recording.read(0, 12_333, range(20)), expected, rtol=1e-6)


@given(
    st.sampled_from([".easy", ".info"]),
    st.floats(0, 1),
    st.sampled_from([0, 1, 5, 50, 10_000]),
    st.binary(max_size=5) | st.text("09\t\n-e:", max_size=5).map(str.encode),
)
def test_damage_gives_a_recording_or_a_message(tmp_path, suffix, where, cut, noise):
    path = save(tmp_path, make_rows())
    whole = path.with_suffix(suffix).read_bytes()
    at = int(where * len(whole))
    path.with_suffix(suffix).write_bytes(whole[:at] + noise + whole[at + cut :])
    try:
        recording = easy.open_recording(path, Source())
    except InputError as error:
        assert error.remedy
    else:
        assert recording.read(0, recording.n_samples, [0]).shape == (1, recording.n_samples)
