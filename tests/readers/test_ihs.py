import mne_bids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from aepflow.model.errors import InputError
from aepflow.readers import open_recording
from aepflow.readers.ihs import reader as ihs
from aepflow.readers.settings import Source
from support import bids_errors, group_table, run_jobs, write_settings

POINTS = np.arange(1, 1025)
PADDING = 485


def wave_uv(times_ms):
    return 0.4 * np.exp(-0.5 * ((times_ms - 6) / 0.4) ** 2) + 0.01


def noise_uv(seed):
    white = np.random.default_rng(seed).normal(0, 0.05, (2, len(POINTS)))
    return signal.lfilter(*signal.butter(2, 0.3), white)


def record(level=60, noise=None, *, ear="R", channel=1, sweeps=1000, period=50, zero=530):
    halves = wave_uv((POINTS - zero) * period / 1000) + (
        noise_uv(level) if noise is None else noise
    )
    halves[:, :PADDING] = 0
    header = {
        "Identifier:": "SECRETNAME",
        "File Name:": "SECRETFILE.1",
        "Ear:": ear,
        "Channel:": channel,
        "Intensity:": level,
        "Sweeps:": sweeps,
        "Smp. Period:": f"{period:.2f}",
        "Stim. Freq.": 0,
        "Zero Position:": zero,
    }
    return header, halves


def export(*records):
    lines = [key + "," + "".join(f"{h[key]},,,,,," for h, _ in records) for key in records[0][0]]
    titles = "Average:,Average(uV):,Buffer1:,Buffer1(uV):,Buffer2:,Buffer2(uV):,"
    lines.append("Data Pnt:," + titles * len(records))
    waves = np.concatenate([[halves.mean(axis=0), *halves] for _, halves in records])
    for point, values in zip(POINTS, waves.T, strict=True):
        lines.append(f"{point:4}," + "".join(f"{v * 8e4:8.0f},{v:10.4f}," for v in values))
    return "\r\n".join([*lines, ""]).encode()


def opened(folder, *records):
    (folder / "abr.TXT").write_bytes(export(*records))
    return open_recording(folder / "abr.TXT")


def trials_of(recording):
    """Each trial's event, times in ms, and (channels, times)."""
    picks = range(len(recording.channels))
    for event, (start, stop) in zip(recording.read_events(), recording.segments, strict=True):
        times_ms = (np.arange(start, stop) - event.sample) * 1000 / recording.sampling_hz
        yield event, times_ms, recording.read(start, stop, picks)


def test_each_half_buffer_is_a_trial_without_its_padding(tmp_path):
    written = record(35, sweeps=1001)
    recording = opened(tmp_path, written)
    assert (recording.epoched, recording.sampling_hz, recording.warnings) == (True, 20_000, [])
    for (event, times_ms, data), half, sweeps in zip(
        trials_of(recording), written[1], (501, 500), strict=True
    ):
        assert (event.condition, event.code, event.sweeps) == ("35dB", "right ch1 35dB", sweeps)
        assert times_ms == pytest.approx((POINTS[PADDING:] - 530) * 0.05)
        assert data[0] == pytest.approx(half[PADDING:], abs=6e-5)


def test_records_differ_in_level_period_and_zero(tmp_path):
    quiet = np.array([[1e-3], [-1e-3]])
    records = [
        record(60, quiet),
        record(50, quiet, period=25, zero=548),
        record(-5, quiet, zero=512),
    ]
    recording = opened(tmp_path, *records)
    assert recording.sampling_hz == 40_000
    assert [event.condition for event in recording.read_events()[::2]] == ["60dB", "50dB", "-5dB"]
    for _, times_ms, data in trials_of(recording):
        assert data[0] == pytest.approx(wave_uv(times_ms), abs=1.2e-3)


def test_ears_are_kept_apart_and_channels_together(tmp_path):
    ears = opened(tmp_path, record(), record(ear="L", channel=2))
    assert ears.names == ["EP"]
    assert [event.condition for event in ears.read_events()[::2]] == ["60dB-right", "60dB-left"]
    second = record(noise=noise_uv(1), channel=2)
    channels = opened(tmp_path, second, record())
    assert channels.names == ["Ch1", "Ch2"]
    _, (_, _, data) = trials_of(channels)
    assert data[1] == pytest.approx(second[1][1, PADDING:], abs=6e-5)
    with pytest.raises(InputError, match="at 50 dB, the channels"):
        opened(tmp_path, record(), second, record(50))


def test_the_same_sweeps_count_once(tmp_path):
    blocks = np.array([noise_uv(seed) for seed in range(4)])
    growing = [record(noise=blocks[:n].mean(axis=0), sweeps=500 * n) for n in (1, 4, 4)]
    recording = opened(tmp_path, *growing, record(noise=noise_uv(9), sweeps=500))
    assert [event.sweeps for event in recording.read_events()] == [1000, 1000, 250, 250]
    assert recording.warnings == [
        f"the sweeps of record {n} are also in record 2, so it was left out" for n in (1, 3)
    ]


def test_equal_half_buffers_are_one_trial(tmp_path):
    recording = opened(tmp_path, record(noise=np.zeros((2, 1))))
    assert [event.sweeps for event in recording.read_events()] == [1000]


WHOLE = export(record(), record(50))


def test_it_is_told_from_other_tables():
    assert ihs.recognises(WHOLE[:300])
    assert ihs.recognises(WHOLE.decode().encode("utf-16")[:1000])
    assert not ihs.recognises(b"time,intensity,sweeps,ear\n1,2,3,4\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WHOLE[:-6], "data row 1024"),
        (WHOLE[:400], "Data Pnt"),
        (WHOLE[: WHOLE.index(b"\r\n 520,")], "no data after the stimulus"),
        (WHOLE.replace(b"Intensity:,60", b"Intensity:,SECRETNAME"), "'Intensity' of record 1"),
        (WHOLE.replace(b"50.00", b"0.00"), "'Smp. Period'"),
        (WHOLE.replace(b"\n 700,", b"\n 701,"), "not numbered in order"),
        (WHOLE.replace(b"0.0000", b"nan", 1), "no number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(tmp_path, content, message):
    (tmp_path / "abr.txt").write_bytes(content)
    with pytest.raises(InputError, match=message) as raised:
        open_recording(tmp_path / "abr.txt")
    assert "SECRET" not in str(raised.value)


@given(
    start=st.integers(0, 600) | st.integers(0, len(WHOLE)),
    length=st.sampled_from([0, 1, 3, 200, len(WHOLE)]),
    new=st.sampled_from([b"", b",", b"\n", b"-", b"9e99", b"999", b"."]) | st.binary(max_size=3),
)
def test_any_change_ends_in_a_recording_or_a_clear_error(tmp_path, start, length, new):
    (tmp_path / "abr.txt").write_bytes(WHOLE[:start] + new + WHOLE[start + length :])
    try:
        recording = ihs.open_recording(tmp_path / "abr.txt", Source())
    except InputError as error:
        assert error.remedy
        assert "SECRET" not in str(error)
        return
    assert recording.warnings or start + length < len(WHOLE) or start > len(WHOLE) - 3
    for _, times_ms, data in trials_of(recording):
        assert times_ms[0] <= 0 < times_ms[-1]
        assert np.isfinite(data).all()


def study(root, pattern, files):
    (root / "sourcedata").mkdir()
    for name, records in files.items():
        (root / "sourcedata" / name).write_bytes(export(*records))
    task = {"preset": "abr-threshold", "source": {"files": f"sourcedata/{pattern}"}}
    write_settings(root, {"line_frequency": 50, "tasks": {"abr": task}})


@pytest.mark.parametrize("field", ["run", "condition"])
def test_a_study_takes_levels_from_the_headers(tmp_path, field):
    fine = record(40, period=25, zero=548)
    study(tmp_path, f"s{{subject}}_{{{field}}}.TXT", {"s1_80.TXT": [record()], "s1_2.TXT": [fine]})
    run_jobs(tmp_path)
    rows = group_table(tmp_path, "abr").query("measure == 'peak_latency'")
    assert dict(zip(rows.condition, rows.value, strict=True)) == pytest.approx(
        {"60dB": 6, "40dB": 6}, abs=0.08
    )
    assert bids_errors(tmp_path / "rawbids") == []
    written = (path for path in tmp_path.rglob("*") if "sourcedata" not in path.parts)
    assert not any(b"SECRET" in path.read_bytes() for path in written if path.is_file())
    first = next(
        path
        for path in mne_bids.find_matching_paths(tmp_path / "rawbids", extensions=".vhdr")
        if "60dB" in path.copy().update(suffix="events", extension=".tsv").fpath.read_text()
    )
    raw = mne_bids.read_raw_bids(first, verbose="error")
    assert raw.get_data()[0] * 1e6 == pytest.approx(record()[1][:, PADDING:].ravel(), abs=6e-5)
    trials = raw.annotations[raw.annotations.description == "60dB"]
    assert np.round(trials.onset * 20_000).tolist() == [44, 44 + 1024 - PADDING]


def test_files_of_two_ears_are_not_pooled(tmp_path):
    files = {"s1_1.TXT": [record()], "s1_2.TXT": [record(50, ear="L")]}
    study(tmp_path, "s{subject}_{run}.TXT", files)
    state = run_jobs(tmp_path, may_fail=True)["preprocess/sub-1_task-abr"]
    assert state.status == "failed"
    assert "'left ch1'" in state.why


def test_real_exports_hold_independent_records(real_data):
    for path in sorted((real_data / "ihs-human-abr/P3").iterdir()):
        recording = open_recording(path)
        events = recording.read_events()
        assert recording.warnings == []
        assert (len(events), sum(event.sweeps for event in events)) == (18, 10_500)
        columns = np.loadtxt(path, delimiter=",", skiprows=21, usecols=[4, 6])
        assert recording.read(0, 1078, [0])[0] == pytest.approx(columns[485:].T.ravel(), abs=1e-6)
