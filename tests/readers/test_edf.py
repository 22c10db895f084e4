"""EDF, BDF and GDF."""

import tracemalloc
from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.model.errors import InputError
from aepflow.readers import open_recording
from aepflow.readers.settings import Source
from readers.vendor_files import (
    EVENTS,
    NAMES,
    all_samples,
    as_text,
    coded,
    edf_annotations,
    edf_file,
    edf_signal,
    eeg_signals,
    eeg_uv,
    pulses,
    write_bdf,
    write_edf,
    write_gdf,
)

DATA = eeg_uv()
UNITS = [
    (b"uV", 1),
    (b"uv", 1),
    (b"\xb5V", 1),
    ("µV".encode(), 1),
    ("μV".encode(), 1),
    (b"\x83\xcaV", 1),
    (b"nV", 1e-3),
    (b"mV", 1e3),
    (b"V", 1e6),
]


@pytest.mark.parametrize(("unit", "microvolts"), UNITS)
def test_units_are_scaled_however_they_are_spelled(tmp_path, unit, microvolts):
    step = 0.125 / microvolts
    for path in (
        edf_file(tmp_path / "a.edf", eeg_signals(DATA, unit=unit, step=step)),
        write_gdf(tmp_path / "old.gdf", DATA, [], "1.25", unit, step=step),
        write_gdf(tmp_path / "new.gdf", DATA, [], "2.20", unit, unit_code=0, step=step),
    ):
        recording = open_recording(path)
        np.testing.assert_allclose(all_samples(recording), DATA, atol=1e-4)
        assert recording.warnings == []


def test_a_blank_unit_is_settled_by_the_settings(tmp_path):
    path = edf_file(tmp_path / "a.edf", eeg_signals(DATA, unit=""))
    with pytest.raises(InputError, match=r"does not state its unit. Set source\.unit"):
        open_recording(path)
    np.testing.assert_array_equal(all_samples(open_recording(path, Source(unit="uV"))), DATA)
    assert "implausibly large" in open_recording(path, Source(unit="V")).warnings[0]
    assert "implausibly small" in open_recording(path, Source(unit="nV")).warnings[0]


def test_an_electrode_without_a_unit_among_others_is_pointed_out(tmp_path):
    path = edf_file(tmp_path / "a.edf", [*eeg_signals(DATA[:2]), edf_signal("C3", DATA[2], "")])
    assert "C3 state no unit" in open_recording(path).warnings[0]
    assert open_recording(path, Source(unit="uV")).channels[2].kind == "eeg"


def test_a_wrong_unit_is_flagged_and_can_be_corrected(tmp_path):
    path = edf_file(tmp_path / "a.edf", eeg_signals(DATA, unit="mV"))
    assert "source.scale" in open_recording(path).warnings[0]
    corrected = open_recording(path, Source(scale=1e-3))
    np.testing.assert_allclose(all_samples(corrected), DATA, atol=1e-4)
    assert (corrected.warnings, corrected.copy) == ([], None)


@pytest.mark.parametrize("per_record", [7, 2048])
def test_24_bits_decode_as_in_mne_from_any_sample(tmp_path, per_record):
    """The two lengths of record are read in different ways. Offsets go far beyond 25 mV."""
    counts = np.random.default_rng(1).integers(-(2**23), 2**23, (3, 7 * 2048 * 5))
    counts[:, :4] = [-(2**23), 2**23 - 1, -1, 0]
    counts[2] = 800_000 + counts[2] % 640
    signals = [
        edf_signal(n, row, "uV", 1 / 32, per_record) for n, row in zip("abc", counts, strict=True)
    ]
    path = edf_file(tmp_path / "a.bdf", signals)
    recording = open_recording(path)
    expected = mne.io.read_raw_bdf(path, verbose="error").get_data(units="uV")

    @given(st.integers(0, counts.shape[1]), st.integers(0, 70_000), st.permutations(range(3)))
    def check(start, length, picks):
        samples = recording.read(start, start + length, picks[:2])
        np.testing.assert_allclose(samples, expected[picks[:2], start : start + length], atol=1e-6)

    check()
    np.testing.assert_allclose(all_samples(recording), expected, atol=1e-6)


def test_reading_one_channel_does_not_hold_the_others(tmp_path):
    signals = [edf_signal(f"E{n}", np.arange(8192), per_record=8192) for n in range(72)]
    path = edf_file(tmp_path / "a.bdf", signals)
    recording = open_recording(path)
    tracemalloc.start()
    recording.read(0, 8192, [40])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < path.stat().st_size / 10


def test_status_with_unused_lines_high_and_changing_state(tmp_path):
    status = pulses(EVENTS, 1000) | 0xFF00 | np.repeat([0x10, 0x11, 0x98, 0x80], 250) << 16
    recording = open_recording(write_bdf(tmp_path / "a.bdf", DATA, [], status))
    assert coded(recording) == as_text(EVENTS)
    assert (recording.channels[-1].kind, recording.warnings) == ("trigger", [])


def test_signals_of_another_rate_give_events_but_no_samples(tmp_path):
    slow = edf_signal("SpO2", np.ones(4), "%", 1, per_record=1)
    fast = edf_signal("Trigger", pulses([(600, 7)], 2000), "", 1, per_record=500)
    recording = open_recording(edf_file(tmp_path / "a.edf", [slow, *eeg_signals(DATA), fast]))
    assert (recording.names, coded(recording)) == (NAMES, [(300, "7")])
    assert "SpO2, Trigger have another rate" in recording.warnings[0]
    np.testing.assert_array_equal(all_samples(recording), DATA)


@pytest.mark.parametrize(("suffix", "width"), [(".edf", 2), (".bdf", 3)])
def test_a_pause_gives_segments_with_every_event_in_place(tmp_path, suffix, width):
    notes = [(0, 0.9, "a"), (1, 5, "unseen"), (2, 10.5, "b"), (3, 12.1, "c")]
    annotations = edf_annotations([0.5, 1.5, 10.5, 11.5], notes, width)
    variant = f"{suffix[1:].upper()}+D"
    path = edf_file(tmp_path / f"a{suffix}", [*eeg_signals(DATA), annotations], variant)
    recording = open_recording(path)
    assert recording.segments == [(0, 500), (500, 1000)]
    assert coded(recording) == [(100, "a"), (500, "b"), (900, "c")]
    assert "1 events lie in pauses" in recording.warnings[0]
    copy = open_recording(recording.copy(tmp_path / "copy", recording)[0])
    assert (copy.segments, coded(copy)) == (recording.segments, coded(recording))


def test_records_that_overlap_are_refused(tmp_path):
    signals = [*eeg_signals(DATA), edf_annotations([0, 1, 1.5, 3])]
    with pytest.raises(InputError, match="record 3 starts before"):
        open_recording(edf_file(tmp_path / "a.edf", signals, "EDF+D"))


@pytest.mark.parametrize(
    ("stated", "lost_bytes", "n_samples", "warning"),
    [
        (-1, 0, 1000, None),
        (-1, 10, 750, "cut short: it holds 3 s"),
        (4, 2100, 500, "cut short: it holds 2 s of the 4 s"),
        (99999999, 0, 1000, "cut short: it holds 4 s of the 99999999 s"),
        (2, 0, 1000, "all 4 s in the file were read"),
    ],
)
def test_the_length_is_what_the_file_holds(tmp_path, stated, lost_bytes, n_samples, warning):
    path = edf_file(tmp_path / "a.edf", eeg_signals(DATA), n_records=stated)
    path.write_bytes(path.read_bytes()[: -lost_bytes or None])
    recording = open_recording(path)
    np.testing.assert_array_equal(all_samples(recording), DATA[:, :n_samples])
    assert [warning in text for text in recording.warnings] == ([True] if warning else [])
    copy = open_recording(recording.copy(tmp_path / "copy", recording)[0])
    assert (copy.format, copy.n_samples, copy.warnings) == ("EDF", n_samples, [])


@pytest.mark.parametrize(("suffix", "write"), [(".edf", write_edf), (".bdf", write_bdf)])
def test_a_copy_has_the_samples_and_nothing_personal(tmp_path, suffix, write):
    recording = open_recording(
        write(tmp_path / f"a{suffix}", DATA, EVENTS), Source(rename={"Oz": "O1"})
    )
    assert recording.started == datetime(2021, 3, 4, 10, 20, 30)
    shifted = replace(recording, started=datetime(1999, 1, 2, 3, 4, 5), simulated=True)
    (path,) = recording.copy(tmp_path / "copy", shifted)
    raw = mne.io.read_raw(path, verbose="error")
    assert (path.suffix, raw.ch_names[:4]) == (suffix, ["Fz", "Cz", "Pz", "O1"])
    assert raw.info["meas_date"].replace(tzinfo=None) == shifted.started
    assert raw.info["highpass"] == 0.1
    np.testing.assert_allclose(raw.get_data(range(4)) * 1e6, DATA, atol=1e-9)
    assert b"SECRET" not in path.read_bytes()
    assert open_recording(path).simulated


def test_a_date_that_edf_cannot_hold_is_left_out(tmp_path):
    recording = open_recording(write_edf(tmp_path / "a.edf", DATA, []))
    (path,) = recording.copy(tmp_path / "copy", replace(recording, started=datetime(1921, 3, 4)))
    assert open_recording(path).started is None


@pytest.mark.parametrize(
    ("unit", "step", "name"),
    [("nV", 125, "Fz"), ("uV", 0.125, "a name too long for EDF"), ("uV", 0.125, "Trigger")],
)
def test_what_mne_would_misread_is_written_as_floats(tmp_path, unit, step, name):
    path = edf_file(tmp_path / "a.edf", eeg_signals(DATA, unit=unit, step=step))
    recording = open_recording(path, Source(channel_names=[name]))
    raw = mne.io.read_raw_brainvision(recording.copy(tmp_path / "b", recording)[0], verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert raw.ch_names[0] == name


def test_annotations_that_repeat_the_patient_field_are_withheld(tmp_path):
    texts = [(10, "Secretname moved"), (260, "born 02-May-1951"), (510, "tone 1951 Hz")]
    recording = open_recording(write_edf(tmp_path / "a.edf", DATA, texts))
    assert [code for _, code in coded(recording)] == [*["comment withheld"] * 2, "tone 1951 Hz"]
    assert "2 marker texts seem personal" in recording.warnings[0]


@pytest.mark.parametrize("version", ["1.25", "2.20"])
def test_gdf_agrees_with_mne(tmp_path, version):
    path = write_gdf(tmp_path / "a.gdf", DATA, EVENTS, version)
    recording, raw = open_recording(path), mne.io.read_raw_gdf(path, verbose="error")
    np.testing.assert_allclose(all_samples(recording), raw.get_data(units="uV"), atol=1e-4)
    assert [s for s, _ in coded(recording)] == np.rint(raw.annotations.onset * 250).tolist()
    assert recording.started == raw.info["meas_date"].replace(tzinfo=None)


def test_late_gdf_with_a_unit_code_and_a_break(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", DATA, [(400, 32766)], "2.51", b"", 4276, step=125)
    recording = open_recording(path)
    assert (recording.sampling_hz, recording.segments) == (250, [(0, 400), (400, 1000)])
    np.testing.assert_allclose(all_samples(recording), DATA, atol=1e-4)
