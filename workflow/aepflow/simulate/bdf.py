"""Streams a simulated recording into a BioSemi file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from aepflow.model.recording import SIMULATED_MARK, Recording, Samples
from aepflow.preprocess.stream import windows

_COUNTS_PER_UV = 32
_LIMIT = (1 << 23) - 32
_CMS_IN_RANGE = 1 << 20
_PULSE_SAMPLES = 8


def write_bdf(stem: Path, recording: Recording, chunks: Iterable[Samples]) -> list[Path]:
    """In records of one second, so the rate and the duration must be whole numbers."""
    rate, path = round(recording.sampling_hz), stem.with_name(f"{stem.name}.bdf")
    starts = range(0, recording.n_samples, rate)
    events = np.array([(e.sample, int(e.code)) for e in recording.read_events()]).reshape(-1, 2)
    seconds = windows(chunks, recording.n_samples, ((start, start + rate) for start in starts))
    with path.open("wb") as file:
        file.write(_header(recording.names, rate, len(starts)))
        for start, second in zip(starts, seconds, strict=True):
            counts = np.full((len(second) + 1, rate), _CMS_IN_RANGE, dtype="<i4")
            counts[:-1] = np.clip(np.rint(second * _COUNTS_PER_UV), -_LIMIT, _LIMIT)
            near = slice(*np.searchsorted(events[:, 0], [start - _PULSE_SAMPLES, start + rate]))
            for sample, code in events[near]:
                counts[-1, max(0, sample - start) : max(0, sample - start + _PULSE_SAMPLES)] |= code
            file.write(counts.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    return [path]


def _header(names: list[str], rate: int, n_records: int) -> bytes:
    count = len(names) + 1
    full_scale = _LIMIT // _COUNTS_PER_UV

    def each(eeg: object, status: object, width: int) -> list[tuple[object, int]]:
        return [(eeg, width)] * len(names) + [(status, width)]

    fields: list[tuple[object, int]] = [
        ("BIOSEMI", 7),
        ("X", 80),
        (SIMULATED_MARK, 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (256 * (count + 1), 8),
        ("24BIT", 44),
        (n_records, 8),
        (1, 8),
        (count, 4),
        *((name, 16) for name in [*names, "Status"]),
        *each("Active Electrode", "Triggers and Status", 80),
        *each("uV", "Boolean", 8),
        *each(-full_scale, -(1 << 23), 8),
        *each(full_scale, (1 << 23) - 1, 8),
        *each(-_LIMIT, -(1 << 23), 8),
        *each(_LIMIT, (1 << 23) - 1, 8),
        *each("HP:DC", "No filtering", 80),
        *each(rate, rate, 8),
        *each("", "", 32),
    ]
    return b"\xff" + "".join(f"{value!s:<{width}}" for value, width in fields).encode("ascii")
