"""Files that are cut short, altered, or claim more than they hold."""

import json
import struct
import tracemalloc
from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.cli.inspect import describe
from aepflow.model import limits
from aepflow.model.errors import InputError
from aepflow.model.options import restore
from aepflow.readers import open_recording
from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.readers.settings import Source
from readers.vendor_files import FORMATS, eeg_uv, write_format
from support import run_jobs, write_settings

PARSED_HERE = ["edf", "bdf", "gdf", "brainvision", "vectorized", "ascii", "neuroscan", "egi"]
THROUGH_LIBRARIES = ["gtec", "matlab", "matlab73", "xdf", "tdt", "eeglab", "fif"]
ODD_BYTES = [
    b"0",
    b"-1",
    b"99999999",
    b"1e99",
    b"nan",
    b" ",
    b"\0\0\0\0",
    b"\xff\xff\xff\x7f",
    b"\n",
]
MOST_BYTES = 50 << 20


def file_of_samples(path):
    return max(path.parent.iterdir(), key=lambda file: file.stat().st_size)


def cut(file, share):
    content = file.read_bytes()
    file.write_bytes(content[: int(share * len(content))])


@pytest.mark.parametrize("name", PARSED_HERE + THROUGH_LIBRARIES)
def test_cut_and_altered_files_give_a_result_or_a_clear_error(tmp_path, name):
    path, settings = write_format(name, tmp_path / "source")
    source = restore(Source, settings)
    originals = {file: file.read_bytes() for file in sorted(path.parent.iterdir())}
    places = st.one_of(st.integers(0, 300), st.integers(0, 1700), st.integers(-200, 20_000))
    changes = st.tuples(places, st.sampled_from(ODD_BYTES) | st.binary(min_size=1, max_size=4))

    @given(st.sampled_from(list(originals)), st.lists(changes, max_size=3), st.none() | places)
    def check(damaged, alterations, end):
        for file, content in originals.items():
            file.write_bytes(content)
        content = bytearray(originals[damaged])
        for place, new in alterations:
            start = place % max(1, len(content))
            content[start : start + len(new)] = new
        damaged.write_bytes(content[:end])
        try:
            said = json.dumps(describe(path, source), allow_nan=False)
            recording = open_recording(path, source)
            written = (recording.copy or write_brainvision)(tmp_path / "copy", recording)
        except InputError as error:
            said = str(error)
            assert error.where
            assert error.remedy
            assert name in THROUGH_LIBRARIES or "in its reader" not in said
        else:
            copy = open_recording(written[0])
            assert (copy.n_samples, copy.names) == (recording.n_samples, recording.names)
        assert "SECRET" not in said

    check()


@pytest.mark.parametrize(
    "name",
    [
        "edf",
        "bdf",
        "gdf",
        "brainvision",
        "ascii",
        "neuroscan",
        "egi",
        "xdf",
        "tdt",
        "eeglab",
        "fif",
    ],
)
def test_a_cut_file_is_read_and_reported_with_its_true_length(tmp_path, name):
    path, settings = write_format(name, tmp_path)
    cut(file_of_samples(path), 0.7)
    recording = open_recording(path, restore(Source, settings))
    held = recording.n_samples
    assert 500 <= held <= 710
    assert any(f"cut short: it holds {held / 250:g} s" in text for text in recording.warnings)
    np.testing.assert_allclose(recording.read(0, held, range(4)), eeg_uv()[:, :held], atol=1e-4)


@pytest.mark.parametrize("name", ["gtec", "matlab", "matlab73", "eeglabio"])
def test_a_cut_file_that_cannot_be_read_in_part_is_refused(tmp_path, name):
    path, _ = write_format(name, tmp_path)
    cut(path, 0.7)
    with pytest.raises(InputError, match="cut short"):
        open_recording(path)


@pytest.mark.parametrize(
    "name", ["edf", "bdf", "brainvision", "vectorized", "egi", "fif", "eeglab"]
)
def test_a_file_that_shrinks_or_goes_after_opening_is_a_clear_error(tmp_path, name):
    path, _ = write_format(name, tmp_path)
    recording, samples = open_recording(path), file_of_samples(path)
    cut(samples, 0.5)
    with pytest.raises(InputError, match="copy or export it again"):
        recording.read(0, 1000, [0, 3])
    samples.unlink()
    with pytest.raises(InputError, match="cannot be read"):
        recording.read(0, 1000, [0])


def overwrite(offset, new):
    def claim(path):
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(new)

    return claim


def exchange(old, new):
    def claim(path):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new, 1))

    return claim


def empty_dataset(name):
    def claim(path):
        with h5py.File(path, "r+") as file:
            del file[name]
            file.create_dataset(name, (10**9, 4), "f4", chunks=(1000, 4))

    return claim


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("edf", overwrite(252, b"9999")),
        ("edf", overwrite(236, b"99999999")),
        ("edf", overwrite(256 + 216 * 5, b"99999999" * 5)),
        ("gdf", overwrite(236, struct.pack("<q", 2**40))),
        ("gdf", overwrite(1280 + 8000, b"\3\xff\xff\xff")),
        ("brainvision", exchange(b"Channels=4", b"Channels=400000000")),
        ("vectorized", exchange(b"Points=1000", b"Points=100000000000")),
        ("neuroscan", overwrite(1200 + 8000, b"\2\xff\xff\xff\x7f")),
        ("egi", overwrite(30, struct.pack(">i", 2**31 - 1))),
        ("gtec", empty_dataset("RawData/Samples")),
        ("gtec", empty_dataset("AsynchronData/Time")),
        ("matlab73", empty_dataset("y")),
        ("matlab", overwrite(132, struct.pack("<i", 2**31 - 8))),
        ("xdf", exchange(b"\3\0\2\0\0\0\1\x08", b"\3\0\2\0\0\0\4\x08")),
        ("eeglab", exchange(struct.pack("<q", 1000), struct.pack("<q", 10**9))),
        ("tdt", lambda path: exchange(b"VALUE=50", b"VALUE=50000000")(path.with_suffix(".Tbk"))),
    ],
)
def test_a_false_claim_is_noticed_and_takes_no_memory(tmp_path, name, claim):
    path, settings = write_format(name, tmp_path)
    source = restore(Source, settings)
    before = describe(path, source)["warnings"]
    claim(path)
    tracemalloc.start()
    try:
        with suppress(InputError):
            assert any(
                "cut short" in text
                for text in set(describe(path, source)["warnings"]) - set(before)
            )
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        *((name, "MAX_HEADER_BYTES") for name in ("brainvision", "gtec", "xdf")),
        *((name, "MAX_LOADED_BYTES") for name in ("matlab", "xdf")),
        *((name, "MAX_CHANNELS") for name in ("brainvision", "gtec", "xdf")),
        ("brainvision", "MAX_MARKER_BYTES"),
        ("ascii", "MAX_TABLE_BYTES"),
    ],
)
def test_limits_are_kept(tmp_path, monkeypatch, name, limit):
    path, _ = write_format(name, tmp_path)
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="and the limit"):
        open_recording(path)


@pytest.mark.parametrize(
    "file", sorted({file for file, *_ in FORMATS.values()} | {"a.cdt", "a.nedf"})
)
@pytest.mark.parametrize("content", [b"", b"SECRETNAME " * 200], ids=["empty", "text"])
def test_another_kind_of_file_is_refused_without_quoting_it(tmp_path, file, content):
    (tmp_path / file).write_bytes(content)
    with pytest.raises(InputError) as error:
        open_recording(tmp_path / file)
    assert "SECRET" not in str(error.value)


def test_conversion_passes_on_warnings_and_leaves_nothing_of_a_failure(tmp_path):
    for subject, share in (("01", 0.7), ("02", 0.05)):
        cut(write_format("bdf", tmp_path / "sourcedata" / subject)[0], share)
    task = {"source": {"files": "sourcedata/{subject}/a.bdf", "scale": 1000}}
    write_settings(tmp_path, {"line_frequency": 50, "tasks": {"tone": task}})
    states = run_jobs(tmp_path, only=["convert"], may_fail=True)
    assert sorted(state.status for state in states.values()) == ["done", "failed"]
    assert [path.name for path in (tmp_path / "rawbids").iterdir()] == ["sub-01"]
    (summary,) = tmp_path.rglob("*conversion.json")
    warnings = " ".join(json.loads(summary.read_text())["warnings"])
    assert "it holds 2 s of the 4 s" in warnings
    assert "implausibly large" in warnings
