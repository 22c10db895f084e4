"""Whether a table that is opened as a continuous recording holds stored traces instead."""

import re

import numpy as np

from aepflow.model.electrodes import electrodes_among
from aepflow.readers.settings import Source
from aepflow.readers.table.columns import Columns
from aepflow.readers.table.rows import marker_code, number_or_time
from aepflow.readers.table_settings import Table
from aepflow.readers.traces.signs import LONGEST_TRACE, LOOKS_STORED, check_continuous, needs_traces

_LOOK = 128
_LONGEST_TRACE_S = 2
_HEAD_BYTES = 1 << 20


def check_table(columns: Columns, source: Source, warnings: list[str]) -> None:
    layout, table, key = columns.layout, source.table or Table(), "source.table.channels"
    signals = [n for n in layout.numeric if n not in (columns.time, columns.counter)]
    # Zeros may be an empty sweep, and a column before many others may label rows of traces.
    has_events = any(
        any(map(marker_code, layout.first_cells(n))) and (len(signals) < _LOOK or n > _LOOK // 2)
        for n in columns.marker_candidates()
    )
    if table.marker or has_events or columns.is_openbci or not signals:
        return
    insisted, n_samples = bool(table.channels or source.events_table), len(layout.first_rows)
    if n_samples > LONGEST_TRACE or layout.path.stat().st_size > _HEAD_BYTES:
        held = sum(len(cell) + 1 for row in layout.first_rows for cell in row)
        n_samples = round(n_samples * max(1, layout.path.stat().st_size / held))
    times = np.empty(0) if columns.time is None else columns.first_values(columns.time)
    is_locked = len(times) > 1 and times[0] < 0 < times[-1] and n_samples < LONGEST_TRACE
    are_levels = sum(bool(re.search(r"\d ?dB", name)) for name in columns.names) > 1
    rate = table.sampling_hz or columns.stated_rate_hz() or columns.timestamp_rate_hz()
    # A recording that was restarted also counts its time anew, but seldom, and not so soon.
    restarts = np.flatnonzero((times[1:] == times[:1]) & (np.diff(times) < 0))
    starts_again = len(restarts) > 2 or any(restarts[:1] <= _LONGEST_TRACE_S * (rate or np.inf))
    if (is_locked or starts_again or are_levels) and not insisted:
        raise needs_traces(layout.path, LOOKS_STORED, key)
    # A few columns of samples may be called like electrodes: T3, T4...
    if 4 * len(electrodes_among(columns.names)) > min(len(columns.names), 64):
        return
    rows = [row + [""] * layout.n_columns for row in layout.first_rows[:_LOOK]]
    start = [[number_or_time(row[n], layout.decimal) for row in rows] for n in signals[:_LOOK]]
    shape = (len(signals), n_samples)
    check_continuous(layout.path, np.array(start), shape, rate, key, insisted, warnings)
