"""Why these readers are our own. If MNE comes to read such a file rightly, its test fails, and
the reader may go."""

import mne
import mne_bids
import numpy as np
import pytest

from aepflow.bids.find import Dataset
from aepflow.readers import open_recording
from readers import vendor_files as vendor

DATA = vendor.eeg_uv() + 200


def by_mne(path, **options):
    """None if it refuses."""
    read = {".raw": mne.io.read_raw_egi, ".cnt": mne.io.read_raw_cnt}.get(path.suffix)
    try:
        return (read or mne.io.read_raw)(path, preload=True, verbose="error", **options)
    except (NotImplementedError, ValueError, RuntimeError, IndexError, OSError):
        return None


def with_offset(path):
    vendor.write_vhdr(path, DATA, [], extra="DataOffset=2")
    path.with_suffix(".eeg").write_bytes(b"\0\0" + path.with_suffix(".eeg").read_bytes())
    return path


MISREAD = {
    "big-endian.vhdr": lambda p: vendor.write_vhdr(p, DATA, [], extra="UseBigEndianOrder=YES"),
    "offset.vhdr": with_offset,
    "nanovolts.gdf": lambda p: vendor.write_gdf(p, DATA, [], "2.20", b"", 4276, step=125),
    "millivolts.gdf": lambda p: vendor.write_gdf(p, DATA, [], "1.25", b"mV", step=0.000125),
    "nanovolts.edf": lambda p: vendor.edf_file(p, vendor.eeg_signals(DATA, unit="nV", step=125)),
    "integers.raw": lambda p: vendor.write_egi(p, DATA, vendor.EVENTS, integers=True),
}
REFUSED = {
    "unsigned.vhdr": lambda p: vendor.write_vhdr(p, DATA, [], form="UINT_16"),
    "rows.vhdr": lambda p: vendor.write_vhdr(p, DATA, [], form="ASCII", vectorized=True),
}


@pytest.mark.parametrize("name", [*MISREAD, *REFUSED])
def test_mne_misreads_the_samples_in_silence_or_refuses_them(tmp_path, name):
    path = (MISREAD | REFUSED)[name](tmp_path / name)
    np.testing.assert_allclose(vendor.all_samples(open_recording(path)), DATA, atol=0.002)
    raw = by_mne(path)
    if name in REFUSED:
        assert raw is None
    else:
        assert not np.allclose(raw.get_data("eeg") * 1e6, DATA, atol=1)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_mne_loses_a_neuroscan_stimulus_that_shares_its_entry_with_a_response(tmp_path):
    path = vendor.write_cnt(tmp_path / "a.cnt", DATA, [(100, 7, 0, 1)])
    assert vendor.coded(open_recording(path)) == [(100, "R1"), (100, "7")]
    assert list(by_mne(path, data_format="int16").annotations.description) == ["KeyPad Response 1"]


def test_mne_bids_does_not_find_a_recording_that_is_offline(tmp_path):
    link = tmp_path / "sub-01/eeg/sub-01_task-t_eeg.bdf"
    link.parent.mkdir(parents=True)
    link.symlink_to("unmounted")
    assert [file.path for file in Dataset(tmp_path).recordings()] == [link]
    assert mne_bids.find_matching_paths(tmp_path, datatypes="eeg", extensions=".bdf") == []


def test_mne_reads_on_through_a_gap_in_edf_plus_d(tmp_path):
    signals = [*vendor.eeg_signals(DATA), vendor.edf_annotations([0, 1, 10, 11])]
    path = vendor.edf_file(tmp_path / "a.edf", signals, "EDF+D")
    assert open_recording(path).segments == [(0, 500), (500, 1000)]
    raw = by_mne(path)
    assert (raw.n_times, len(raw.annotations)) == (1000, 0)
