"""The formats that MNE reads."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from aepflow.readers.channels import guess_kind
from aepflow.readers.settings import Source
from aepflow.readers.triggers import digital_events
from aepflow.recording import CHUNK_VALUES, MICROVOLT, Channel, Event, Recording, Samples


def open_recording(path: Path, source: Source) -> Recording:
    raw = mne.io.read_raw(path, verbose="error")
    channels = [
        _channel(name, kind, name in raw.info["bads"])
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    scales = np.array([1e6 if channel.unit == MICROVOLT else 1 for channel in channels])
    rate = float(raw.info["sfreq"])

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        volts = raw.get_data(list(picks), start, stop, verbose="error")
        return np.asarray(volts * scales[list(picks), None], dtype=np.float32)

    def read_events() -> list[Event]:
        events = [
            Event(
                round(mark["onset"] * rate) - raw.first_samp,
                str(mark["description"]),
                round(mark["duration"] * rate),
            )
            for mark in raw.annotations
        ]
        for index, channel in enumerate(channels):
            if channel.kind == "trigger" and channel.unit != MICROVOLT:
                starts = range(0, raw.n_times, CHUNK_VALUES)
                events += digital_events(read(i, i + CHUNK_VALUES, [index])[0] for i in starts)
        return sorted(events, key=lambda event: event.sample)

    return Recording(
        path=path,
        sampling_hz=rate,
        n_samples=int(raw.n_times),
        channels=channels,
        read=read,
        read_events=read_events,
        files=[Path(name) for name in raw.filenames],
        format=type(raw).__name__.removeprefix("Raw"),
        started=raw.info["meas_date"],
    )


def _channel(name: str, kind: str, bad: bool) -> Channel:
    if kind == "eeg":
        return Channel(name, guess_kind(name), bad=bad)
    if kind in ("eog", "ecg", "emg"):
        return Channel(name, guess_kind(kind), bad=bad)
    return Channel(name, "trigger" if kind == "stim" else "misc", "n/a", bad)
