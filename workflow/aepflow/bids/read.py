"""Opens a BIDS recording. Its tables have the last word on events and channels."""

import csv
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aepflow.bids.write import BOUNDARY, CHANNEL_TYPES
from aepflow.electrodes import find_channel
from aepflow.errors import InputError
from aepflow.readers import open_recording
from aepflow.readers.settings import Source
from aepflow.recording import MICROVOLT, SIMULATED_MARK, Channel, Event, Recording
from aepflow.tables import MISSING, parse_cell
from aepflow.text import decode

_BREAKS = {BOUNDARY, "bad boundary", "edge boundary", "new segment", "new segment/"}
_KINDS = {name: kind for kind, name in CHANNEL_TYPES.items()} | {"HEOG": "eog", "VEOG": "eog"}


def open_bids_recording(
    path: Path, sidecars: Mapping[str, Sequence[str]], source: Source | None = None
) -> Recording:
    recording = open_recording(path, source)
    metadata: dict[str, Any] = {}
    for name in sidecars["eeg.json"]:
        metadata |= _read_object(Path(name))
    recording = replace(
        recording,
        files=[*recording.files, *(Path(name) for names in sidecars.values() for name in names)],
        epoched=metadata.get("RecordingType") == "epoched",
        simulated=recording.simulated or SIMULATED_MARK in str(metadata.get("TaskDescription")),
    )
    if sidecars["channels.tsv"]:
        channels = _channels(Path(sidecars["channels.tsv"][-1]), recording, source or Source())
        recording = replace(recording, channels=channels)
    if sidecars["events.tsv"]:
        table = Path(sidecars["events.tsv"][-1])
        events = _events(table, recording)
        breaks = [e for e in events if (e.condition or e.code).lower() in _BREAKS]
        events = [e for e in events if (e.condition or e.code).lower() not in _BREAKS]
        gaps = [*recording.gaps, *(event.sample for event in breaks)]
        recording = replace(recording, read_events=lambda: events, gaps=gaps)
    return recording


def _read_object(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(decode(path.read_bytes())))
    except (ValueError, TypeError) as error:
        raise InputError(path, f"this is no JSON object ({error})", "Mend the file.") from None


def _read_rows(path: Path, required: str) -> list[dict[str, str]]:
    """Rows by lower-case column name, without their empty and n/a cells."""
    lines = [line for line in decode(path.read_bytes()).split("\n") if line.strip()]
    header, *rows = list(csv.reader(lines, delimiter="\t")) or [[]]
    columns = [name.strip().lower() for name in header]
    if required not in columns:
        raise InputError(path, f"there is no column '{required}'", "Save it tab-separated.")
    return [
        {
            column: parse_cell(cell.strip())
            for column, cell in zip(columns, row, strict=False)
            if cell.strip() not in ("", MISSING)
        }
        for row in rows
    ]


def _channels(path: Path, recording: Recording, source: Source) -> list[Channel]:
    channels = list(recording.channels)
    for row in _read_rows(path, "name"):
        name = row.get("name", "")
        index = find_channel((source.rename or {}).get(name, name), recording.names)
        if index is None:
            raise InputError(
                path,
                f"the channel '{name}' is not in {recording.path.name}",
                "Use the recording's own names here, and source.rename to change them.",
            )
        channel = channels[index]
        kind: Any = _KINDS.get(row["type"].upper(), "misc") if "type" in row else channel.kind
        if kind == "eeg" and (channel.unit != MICROVOLT or channel.name in (source.not_eeg or [])):
            kind = "misc"
        channels[index] = channel._replace(kind=kind, bad=row.get("status", "").lower() == "bad")
    return channels


def _events(path: Path, recording: Recording) -> list[Event]:
    rate, events, disagreeing = recording.sampling_hz, [], 0
    for number, row in enumerate(_read_rows(path, "onset"), 1):
        if "onset" not in row:
            continue
        try:
            sample = round(float(row["onset"]) * rate)
            if "sample" in row:
                # An onset with few decimals is coarser than the sample that it was made from.
                decimals = len(row["onset"].partition(".")[2])
                rounding = 0.5 * rate * 10.0**-decimals if decimals >= 3 else 0
                listed = float(row["sample"])
                if math.isclose(listed, float(row["onset"]) * rate, abs_tol=rounding):
                    sample = round(listed)
                disagreeing += abs(listed - sample) > 1
            trial_type = row.get("trial_type")
            events.append(
                Event(
                    sample,
                    code=row.get("value", trial_type or MISSING),
                    duration=round(float(row.get("duration", 0)) * rate),
                    condition=None if (trial_type or "").lower().startswith("bad_") else trial_type,
                    sweeps=max(1, int(row.get("sweeps", 1))),
                    polarity=int(row["polarity"]) if row.get("polarity") in ("1", "-1") else 0,
                )
            )
            if trial_type and events[-1].condition is None:
                events[-1] = events[-1]._replace(code=trial_type)
        except (ValueError, OverflowError) as error:
            cause = f"row {number} has a value that is no number ({error})"
            raise InputError(path, cause, "Write numbers with a decimal point.") from None
    if disagreeing:
        recording.warnings.append(
            f"in {path.name}, onset and sample disagree in {disagreeing} rows; onset was used"
        )
    return sorted(events, key=lambda event: event.sample)
