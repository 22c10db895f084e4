"""One recording in every format that can be written."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aepflow.cli.inspect import describe
from aepflow.model.errors import InputError
from aepflow.model.options import restore
from aepflow.readers import is_recording, open_recording
from aepflow.readers.parts import extras
from aepflow.readers.settings import Source
from readers.vendor_files import (
    EVENTS,
    FORMATS,
    NAMES,
    RATE,
    SECRETS,
    as_text,
    coded,
    eeg_uv,
    write_format,
)
from support import bids_errors, group_table, run_jobs, write_settings

RESOLUTION_UV = 0.002


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("formats") / "étude 1" / "study.data"


@pytest.fixture(scope="module")
def files(root):
    return {name: write_format(name, root / "sourcedata" / name / "01") for name in FORMATS}


@pytest.mark.parametrize("name", FORMATS)
def test_any_stretch_of_any_channels_reads_as_written(files, name):
    path, source = files[name]
    recording, data = open_recording(path, restore(Source, source)), eeg_uv()
    assert (recording.sampling_hz, recording.n_samples) == (RATE, 1000)
    assert recording.names[:4] == NAMES
    assert coded(recording) == as_text(EVENTS)
    assert recording.segments == [(0, 1000)]
    assert [text for text in recording.warnings if "µV is assumed" not in text] == []

    @settings(max_examples=10)
    @given(st.integers(0, 1000), st.integers(0, 1000), st.lists(st.integers(0, 3), max_size=5))
    def check(start, length, picks):
        stop = min(1000, start + length)
        samples = recording.read(start, stop, picks)
        assert samples.dtype == np.float32
        np.testing.assert_allclose(samples, data[picks, start:stop], atol=RESOLUTION_UV)
        samples[:] = 0

    check()
    np.testing.assert_allclose(recording.read(0, 1000, range(4)), data, atol=RESOLUTION_UV)


@pytest.mark.parametrize("name", FORMATS)
def test_one_file_stands_for_the_recording_and_lists_the_others(files, name):
    path, source = files[name]
    assert [file for file in path.parent.iterdir() if is_recording(file)] == [path]
    listed = open_recording(path, restore(Source, source)).files
    assert set(path.parent.iterdir()) <= {path, *listed}


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "csv"])
def test_inspect_needs_no_settings_and_shows_nothing_personal(files, name):
    summary = describe(files[name][0])
    assert (summary["duration_s"], summary["events"]) == (4, {"1": 4, "2": 4})
    del summary["file"]
    assert not [secret for secret in SECRETS if secret in json.dumps(summary)]


@pytest.fixture(scope="module")
def study(root, files):
    tasks = {
        name: {
            "source": {"files": f"sourcedata/{name}/{{subject}}/{path.name}", **source},
            "events": {"codes": {"a": 1, "b": 2}},
            "preprocess": {"channels": NAMES, "epoch_ms": [-40, 300], "baseline_ms": [-40, 0]},
            "measures": {"area": {}},
        }
        for name, (path, source) in files.items()
    }
    write_settings(root, {"line_frequency": 50, "shift_dates_days": 100, "tasks": tasks})
    run_jobs(root)
    return root


def test_every_format_gives_the_same_measures(study):
    expected = group_table(study, "brainvision")
    assert expected["value"].notna().sum() >= 8
    labels = ["condition", "channel", "measure", "label"]
    for name in FORMATS:
        table = group_table(study, name)
        assert table[labels].equals(expected[labels]), name
        np.testing.assert_allclose(table["value"], expected["value"], rtol=1e-3, err_msg=name)


def test_every_format_gives_valid_bids(study):
    assert bids_errors(study / "rawbids") == []


def test_nothing_personal_leaves_the_source_files(study):
    written = [p for p in study.rglob("*") if p.is_file() and "sourcedata" not in p.parts]
    assert len(written) > 10 * len(FORMATS)
    marks = [b"SECRET", b"MAY-1951", b"1951-05", b"04.03.21", b"2021-03-04", b"20210304"]
    assert [(path, mark) for path in written for mark in marks if mark in path.read_bytes()] == []
    assert "2020-11-24T10:20:30" in (study / "rawbids/sub-01/sub-01_scans.tsv").read_text()


@pytest.mark.parametrize(
    ("file", "extra"), [("a.cnt", "ant"), ("a.cdt", "curry"), ("a.tsq", "tdt"), ("a.mff", "egi")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, file, extra):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    (tmp_path / file).write_bytes(b"RIFF")
    with pytest.raises(InputError, match=rf"pip install 'aepflow\[{extra}\]'"):
        open_recording(tmp_path / file)
