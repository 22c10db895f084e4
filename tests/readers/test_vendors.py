"""What is particular to Neuroscan, EGI, g.Recorder, XDF, TDT, EEGLAB and FIF."""

import shutil

import h5py
import mne
import numpy as np
import pytest

from aepflow.cli.inspect import describe
from aepflow.model.errors import InputError
from aepflow.model.recording import Event
from aepflow.readers import open_recording
from aepflow.readers.settings import Source
from readers import vendor_files as vendor
from readers.vendor_files import EVENTS, all_samples, as_text, coded, eeg_uv

DATA = eeg_uv()


@pytest.mark.filterwarnings("ignore::RuntimeWarning:mne.channels.layout")
@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize(("stated", "block"), [(0, 1), (1000, 1), (777, 1), (1000, 40)])
def test_neuroscan_width_is_found_and_agrees_with_mne(tmp_path, bits, stated, block):
    events = [(sample + 1, code) for sample, code in EVENTS]
    path = vendor.write_cnt(tmp_path / "a.cnt", DATA, events, bits, stated, block)
    recording = open_recording(path)
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{bits}", recompute_n_samples=True, verbose="error"
    )
    assert recording.format == f"Neuroscan, {bits} bit"
    np.testing.assert_allclose(all_samples(recording), raw.get_data(units="uV"), atol=1e-4)
    np.testing.assert_allclose(all_samples(recording), DATA, atol=1e-4)
    assert [s for s, _ in coded(recording)] == np.rint(raw.annotations.onset * 250).tolist()


@pytest.mark.parametrize(("data", "stated"), [(0 * DATA, 0), (DATA, 2000)])
def test_a_neuroscan_width_in_doubt_is_a_question(tmp_path, data, stated):
    path = vendor.write_cnt(tmp_path / "a.cnt", data - 7 / 8, [], 32, stated)
    with pytest.raises(InputError, match=r"16 or 32 bits. Set source\.sample_bits"):
        open_recording(path)
    assert open_recording(path, Source(sample_bits=32)).n_samples == 1000


def test_neuroscan_responses_rejections_and_breaks(tmp_path):
    events = [(10, 5), (20, 0, 2), (100, 0, 0xC0), (150, 0, 0xD0), (499, 0, 0xE0)]
    recording = open_recording(vendor.write_cnt(tmp_path / "a.cnt", DATA, events))
    expected = [Event(10, "5"), Event(20, "R2"), Event(100, "BAD_rejected", 50), Event(499, "0")]
    assert (recording.read_events(), recording.segments) == (expected, [(0, 500), (500, 1000)])


def test_egi_floats_agree_with_mne_and_integers_with_floats(tmp_path):
    floats = vendor.write_egi(tmp_path / "a.raw", DATA, EVENTS)
    expected = mne.io.read_raw_egi(floats, verbose="error").get_data("eeg", units="uV")
    for path in (floats, vendor.write_egi(tmp_path / "b.raw", DATA, EVENTS, integers=True)):
        np.testing.assert_allclose(all_samples(open_recording(path)), expected, atol=1e-4)


def test_gtec_codes_do_not_depend_on_the_ids(tmp_path):
    for first_id in (0, 17):
        path = vendor.write_gtec(tmp_path / f"{first_id}.hdf5", DATA, EVENTS, first_id)
        assert coded(open_recording(path)) == as_text(EVENTS)
    assert coded(open_recording(vendor.write_gtec(tmp_path / "none.hdf5", DATA, []))) == []


def test_gtec_toggles_and_combined_signals(tmp_path):
    path = vendor.write_gtec(tmp_path / "a.hdf5", DATA, [(10, 1), (20, 1), (30, 2), (40, 2)], 0)
    with h5py.File(path, "r+") as file:
        file["AsynchronData/Value"] = [[1], [0], [37], [0]]
        file["AsynchronData/AsynchronSignalTypes"][0] = (
            b"<All><A><ID>1</ID><Name>Trigger 1</Name><Description /></A>"
            b"<A><ID>2</ID><IsCombinedSignal>true</IsCombinedSignal></A></All>"
        )
    assert coded(open_recording(path)) == [(10, "Trigger 1"), (30, "37")]


def test_xdf_markers_stay_in_place_despite_jitter_drift_and_lost_samples(tmp_path):
    times = 500 + np.arange(5000) / 250.2
    times[2000:] += 0.3
    events = [(sample, 1) for sample in range(50, 5000, 193)]
    path = vendor.write_xdf(tmp_path / "a.xdf", eeg_uv(5000), events, times, jitter_s=0.012)
    recording = open_recording(path)
    assert (recording.sampling_hz, recording.segments) == (250, [(0, 2000), (2000, 5000)])
    assert coded(recording) == as_text(events)


def test_xdf_timestamps_that_contradict_the_rate_are_reported(tmp_path):
    path = vendor.write_xdf(tmp_path / "a.xdf", eeg_uv(3000), EVENTS, 500 + np.arange(3000) / 240)
    assert "its timestamps give 240 Hz" in open_recording(path).warnings[0]


def test_one_of_several_xdf_streams_must_be_named(tmp_path):
    other = vendor.xdf_stream(3, "motion", "Data", 50, 500 + np.arange(100) / 50, DATA.T[:100])
    path = vendor.write_xdf(tmp_path / "a.xdf", DATA, EVENTS, more=other)
    with pytest.raises(InputError, match=r"motion, amplifier may be the EEG. Set source\.stream"):
        open_recording(path)
    assert open_recording(path, Source(stream="amplifier")).sampling_hz == 250
    assert "a study needs source.stream" in describe(path)["warnings"][0]


@pytest.mark.parametrize("sev", [False, True])
def test_a_tdt_block_keeps_its_rate_and_event_values(tmp_path, sev):
    events = [(100, 1), (777, 80), (900, 0.5)]
    vendor.write_tdt(tmp_path / "Tank_Block-1.tsq", DATA, events, 24414.0625, sev)
    with pytest.raises(InputError, match=r"Set source\.unit"):
        open_recording(tmp_path)
    recording = open_recording(tmp_path, Source(unit="V"))
    assert (recording.sampling_hz, coded(recording)) == (24414.0625, as_text(events))
    np.testing.assert_allclose(all_samples(recording), DATA, atol=1e-4)


def test_an_incomplete_tdt_block_says_what_it_lacks(tmp_path):
    path = vendor.write_tdt(tmp_path / "a.tsq", DATA, EVENTS)
    path.with_suffix(".Tbk").unlink()
    with pytest.raises(InputError, match=r"the block has no \.Tbk file"):
        open_recording(path)


def test_eeglab_boundaries_and_copied_headers(tmp_path):
    first = vendor.write_set(tmp_path / "s1.set", DATA, [(10, 1.0), (499.5, "boundary")])
    second = vendor.write_set(tmp_path / "s2.set", -DATA, EVENTS)
    shutil.copy(first, second)
    recording = open_recording(second)
    assert (coded(recording), recording.segments) == ([(10, "1")], [(0, 500), (500, 1000)])
    np.testing.assert_array_equal(all_samples(recording), -DATA)


def test_fif_joins_trigger_channels_and_other_sensors(tmp_path):
    codes = vendor.pulses(EVENTS, 1000)
    info = mne.create_info(["STI 001", "STI 014", "MEG 1"], 250, ["stim", "stim", "mag"])
    more = mne.io.RawArray([codes & 1, codes, 0 * codes], info, verbose="error")
    raw = vendor.mne_raw(DATA, [(5, "SECRETNAME coughs")]).add_channels(
        [more], force_update_info=True
    )
    raw.info["bads"] = ["Pz"]
    joined = mne.concatenate_raws([raw, raw.copy().set_annotations(None)], verbose="error")
    joined.save(tmp_path / "a_raw.fif.gz", verbose="error")
    recording = open_recording(tmp_path / "a_raw.fif.gz")
    twice = as_text([*EVENTS, *((sample + 1000, code) for sample, code in EVENTS)])
    assert coded(recording) == [(5, "comment withheld"), *twice]
    assert recording.segments == [(0, 1000), (1000, 2000)]
    assert [channel.name for channel in recording.channels if channel.bad] == ["Pz"]
    assert "MEG 1" not in recording.names


def test_a_format_that_needs_no_help_goes_through_mne(tmp_path):
    """Nicolet: a text header, and plain 16-bit samples."""
    (tmp_path / "a.data").write_bytes((DATA.T * 8).astype("<i2").tobytes())
    (tmp_path / "a.head").write_text(
        "start_ts=2021-03-04 10:20:30.000\nnum_samples=1000\nsample_freq=250\n"
        "conversion_factor=0.125\nnum_channels=4\nelec_names=[FZ,CZ,PZ,OZ]\n"
    )
    recording = open_recording(tmp_path / "a.data")
    np.testing.assert_allclose(all_samples(recording), DATA, atol=1e-4)
    assert recording.files == [tmp_path / "a.head"]
