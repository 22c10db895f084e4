"""Writes one recording with its sidecars. The dataset's shared files are in `dataset`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from aepflow import __version__
from aepflow.model.recording import MICROVOLT, SIMULATED_MARK, Event, Recording
from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.storage.files import write_json
from aepflow.storage.tables import write_table, write_tsv

BOUNDARY = "boundary"
CHANNEL_TYPES = {
    "eeg": "EEG",
    "eog": "EOG",
    "ecg": "ECG",
    "emg": "EMG",
    "trigger": "TRIG",
    "misc": "MISC",
}
_EVENT_COLUMNS: dict[str, object] = {
    "onset": {"Description": "From the first sample.", "Units": "s"},
    "duration": {"Description": "0 for an instant.", "Units": "s"},
    "trial_type": (
        "The condition of a trial, or else the event's code. aepflow takes conditions from this "
        f"column. '{BOUNDARY}' marks a break in the recording."
    ),
    "value": "The trigger's number or the marker's text.",
    "sample": "The onset as a sample, counted from 0.",
}


def write_recording(
    stem: Path,
    recording: Recording,
    events: list[Event],
    *,
    task: str,
    line_frequency_hz: float | None,
    reference: str | None,
) -> list[Path]:
    """Write ``stem``_eeg.* and its sidecars. Returns the files, the one to open first."""

    def named(suffix: str) -> Path:
        return stem.with_name(f"{stem.name}_{suffix}")

    stem.parent.mkdir(parents=True, exist_ok=True)
    recording = replace(recording, read_events=lambda: events)
    data = (recording.copy or write_brainvision)(named("eeg"), recording)
    write_json(named("eeg.json"), _sidecar(recording, task, line_frequency_hz, reference))
    write_tsv(
        named("channels.tsv"),
        ["name", "type", "units", "sampling_frequency", "status"],
        (
            (
                c.name,
                CHANNEL_TYPES[c.kind],
                c.unit,
                recording.sampling_hz,
                "bad" if c.bad else "good",
            )
            for c in recording.channels
        ),
    )
    sidecars = [named("eeg.json"), named("channels.tsv")]
    breaks = [Event(start, BOUNDARY) for start, _ in recording.segments[1:]]
    if events or breaks:
        ordered = sorted([*breaks, *events], key=lambda event: event.sample)
        _write_events(named("events.tsv"), ordered, recording.sampling_hz)
        sidecars += [named("events.tsv"), named("events.json")]
    return [*data, *sidecars]


def _write_events(path: Path, events: list[Event], rate: float) -> None:
    def seconds(samples: int) -> str:
        """To the nanosecond, however long the recording is."""
        return f"{samples / rate:.9f}".rstrip("0").rstrip(".")

    columns = dict(_EVENT_COLUMNS)
    rows: list[list[object]] = [
        [seconds(e.sample), seconds(e.duration), e.condition or e.code, e.code, e.sample]
        for e in events
    ]
    for column, usual, description in (
        ("sweeps", 1, "How many sweeps the trial is an average of."),
        ("polarity", 0, "The stimulus's polarity, 1 or -1; 0 for other events."),
    ):
        if any(getattr(event, column) != usual for event in events):
            columns[column] = description
            for row, event in zip(rows, events, strict=True):
                row.append(getattr(event, column))
    write_table(path, columns, rows)


def _sidecar(
    recording: Recording, task: str, line_frequency_hz: float | None, reference: str | None
) -> dict[str, Any]:
    kinds = Counter(channel.kind for channel in recording.channels)
    rate = recording.sampling_hz
    sidecar = {
        "TaskName": task,
        "Manufacturer": recording.manufacturer,
        "SamplingFrequency": rate,
        "PowerLineFrequency": line_frequency_hz or "n/a",
        "EEGReference": reference or "n/a",
        "HardwareFilters": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingDuration": (recording.n_samples - 1) / rate,
        "RecordingType": "discontinuous" if len(recording.segments) > 1 else "continuous",
        **{f"{kind.upper()}ChannelCount": kinds[kind] for kind in ("eeg", "eog", "ecg", "emg")},
        "MISCChannelCount": kinds["misc"],
        "TriggerChannelCount": kinds["trigger"],
        "ConvertedBy": f"aepflow {__version__}, from {recording.format}; voltages in {MICROVOLT}",
    }
    if recording.epoched:
        longest = max(stop - start for start, stop in recording.segments)
        # MNE-BIDS opens no such recording if its type is "epoched", so only its length says so.
        sidecar["EpochLength"] = longest / rate
    if recording.simulated:
        sidecar["TaskDescription"] = f"{SIMULATED_MARK}: no person was recorded."
    return sidecar
