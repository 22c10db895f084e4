"""Text tables: a column per channel, and a marker column."""

from pathlib import Path

import numpy as np

from aepflow.errors import InputError, suggest
from aepflow.readers.settings import Source
from aepflow.readers.triggers import digital_events
from aepflow.readers.units import require_voltage
from aepflow.recording import Channel, Recording
from aepflow.text import decode


def open_recording(path: Path, source: Source) -> Recording:
    table = source.table
    if table is None or table.sampling_hz is None or table.channels is None:
        raise InputError(
            path,
            "a text table does not state its rate and channels",
            "Set source.table: {sampling_hz: ..., unit: uV, channels: [...], marker: ...}.",
        )
    header, *lines = decode(path.read_bytes()).splitlines()
    delimiter = "\t" if "\t" in header else ","
    names = [name.strip() for name in header.split(delimiter)]
    wanted = [*table.channels, *([table.marker] if table.marker else [])]
    for name in wanted:
        if name not in names:
            raise InputError(path, f"there is no column '{name}'", suggest(name, names))
    values = np.loadtxt(lines, delimiter=delimiter, usecols=[names.index(n) for n in wanted]).T
    scale = require_voltage(path, table.unit or source.unit, "source.table.unit")
    samples = (values[: len(table.channels)] * scale).astype(np.float32)
    return Recording(
        path=path,
        sampling_hz=table.sampling_hz,
        n_samples=samples.shape[1],
        channels=[Channel(name) for name in table.channels],
        read=lambda start, stop, picks: samples[list(picks), start:stop],
        read_events=lambda: digital_events([values[-1]]) if table.marker else [],
        format="text table",
    )
