"""Text tables (Muse, OpenBCI, any CSV or TSV): a row per sample, and a column per channel."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aepflow.model.errors import InputError, listing
from aepflow.model.recording import Channel, Recording
from aepflow.readers.parts.channels import guess_kind
from aepflow.readers.parts.units import UnitNeeded, microvolts_per, require_voltage
from aepflow.readers.settings import Source
from aepflow.readers.table.columns import Columns
from aepflow.readers.table.layout import find_layout
from aepflow.readers.table.rows import RowParser, SampleStore
from aepflow.readers.table_settings import Table

_RATE_TOLERANCE = 0.015
_PAUSE_S = 1.0


def open_recording(path: Path, source: Source) -> Recording:
    table = source.table or Table()
    columns, warnings = _columns(path, table), list[str]()
    marker, picks = _chosen_columns(columns, table, warnings)
    rate = _rate_hz(columns, table, warnings)
    scales = _microvolts_per_value(columns, picks, table.unit or source.unit, warnings)

    clocks = _clocks(columns, rate)
    parser = RowParser(columns.layout, [*picks, *(clock.column for clock in clocks)], marker)
    store = SampleStore(len(picks))
    for block in parser.blocks():
        with np.errstate(over="ignore", invalid="ignore"):
            store.append(block.values[:, : len(picks)] * scales)
            for clock, values in zip(clocks, block.values.T[len(picks) :], strict=True):
                clock.follow(block.first_row, values)
    if store.n_missing:
        warnings.append(f"{store.n_missing} rows have missing values; epochs there are dropped")
    gaps = list(parser.restarts)
    for clock in (clock for clock in clocks if clock.jumps):
        where = f"{len(clock.jumps)} times, first at {clock.jumps[0] / rate:.1f} s"
        if clock.is_counter:
            gaps += clock.jumps
            warnings.append(f"the sample counter skips {where}; epochs there are dropped")
        else:
            warnings.append(
                f"the timestamps jump by over {_PAUSE_S:g} s {where}; the rows are taken as "
                "evenly spaced all the same"
            )
    names = [columns.names[n] for n in picks]
    names = [f"Ch{name}" if name.isdecimal() else name for name in names]
    return Recording(
        path=path,
        sampling_hz=rate,
        n_samples=parser.n_rows,
        channels=[Channel(name, guess_kind(name)) for name in names],
        read=store.read,
        read_events=lambda: list(parser.events),
        gaps=gaps,
        warnings=[*warnings, *parser.warnings],
        format="OpenBCI text" if columns.is_openbci else "text table",
        manufacturer="OpenBCI" if columns.is_openbci else "n/a",
    )


def guessed_source(path: Path, source: Source | None = None) -> tuple[Source, list[str]]:
    """``source`` with the table settings that the file suggests, and a warning for each guess."""
    source = source or Source()
    table = source.table or Table()
    columns, warnings = _columns(path, table), list[str]()
    marker, picks = _chosen_columns(columns, table, [])
    rate = table.sampling_hz or columns.stated_rate_hz()
    if rate is None and (rate := columns.timestamp_rate_hz()):
        warnings.append(f"the rate is not stated; its timestamps suggest {rate:g} Hz")
    unit, stated = table.unit or source.unit, {columns.stated_unit(n) for n in picks}
    if unit is None and not stated - {None}:
        unit = columns.likely_unit(picks)
        warnings.append(f"the unit is not stated; the size of the samples suggests {unit}")
    elif unit is None and len(stated - {None}) == 1:
        unit = next(filter(None, stated))

    def name(column: int) -> str:
        is_unique = columns.names.count(columns.names[column]) == 1
        return columns.names[column] if is_unique else str(column + 1)

    guessed = replace(
        table,
        sampling_hz=rate,
        unit=unit,
        channels=[name(column) for column in picks],
        marker=None if marker is None else name(marker),
    )
    return replace(source, table=guessed), warnings


def _columns(path: Path, table: Table) -> Columns:
    return Columns(find_layout(path, {"point": ".", "comma": ",", None: None}[table.decimal]))


def _chosen_columns(
    columns: Columns, table: Table, warnings: list[str]
) -> tuple[int | None, list[int]]:
    picks = [columns.index(name, "source.table.channels") for name in table.channels or []]
    if table.marker is not None:
        marker: int | None = columns.index(table.marker, "source.table.marker")
    else:
        candidates = [n for n in columns.marker_candidates() if n not in picks]
        marker = next(iter(candidates), None)
        if marker is not None and (len(candidates) > 1 or not columns.layout.header):
            warnings.append(
                f"events are taken from the column {columns.names[marker]}; "
                "source.table.marker sets another"
            )
    if not picks:
        picks = columns.signals(marker)
        if not picks:
            cause = "no column looks like EEG"
            raise InputError(columns.layout.path, cause, "Set source.table.channels.")
        explained = {*picks, marker, columns.time, columns.counter}
        if not columns.layout.header or not set(columns.layout.numeric) <= explained:
            warnings.append(
                f"the channels are taken to be {listing((columns.names[n] for n in picks), 8)}; "
                "source.table.channels sets others"
            )
    return marker, picks


def _rate_hz(columns: Columns, table: Table, warnings: list[str]) -> float:
    stated, timed = columns.stated_rate_hz(), columns.timestamp_rate_hz()
    rate = table.sampling_hz or stated
    if rate is None:
        hint = f" Its timestamps suggest {timed:g}." if timed else ""
        cause = "the file does not state its sampling rate"
        raise InputError(columns.layout.path, cause, f"Set source.table.sampling_hz.{hint}")
    if stated and abs(stated / rate - 1) > 1e-4:
        warnings.append(f"the file states {stated:g} Hz, but the settings' {rate:g} Hz is used")
    elif timed and abs(timed / rate - 1) > _RATE_TOLERANCE:
        warnings.append(f"the timestamps suggest {timed:g} Hz, but {rate:g} Hz is used")
    return rate


def _microvolts_per_value(
    columns: Columns, picks: list[int], configured: str | None, warnings: list[str]
) -> list[float]:
    """A column's own unit comes first, then the settings, then what the file says of all."""
    path, stated = columns.layout.path, [columns.stated_unit(n) for n in picks]
    if configured is None and not any(stated):
        remedy = (
            "Set source.table.unit to V, mV, uV or nV. "
            f"The size of the samples suggests {columns.likely_unit(picks)}."
        )
        raise UnitNeeded(path, "the file does not state its unit", remedy)
    used = [columns.units[n] or configured or own for n, own in zip(picks, stated, strict=True)]
    scales = [require_voltage(path, unit, "source.table.unit") for unit in used]
    for own, unit in zip(stated, used, strict=True):
        if own and configured and microvolts_per(own) != microvolts_per(configured):
            warnings.append(f"the file states {own} and the settings {configured}; {unit} is used")
            break
    return scales


@dataclass
class _Clock:
    """Finds the rows where a column of times, or a sample counter, jumps."""

    column: int
    longest_step: float
    is_counter: bool
    jumps: list[int] = field(default_factory=list)
    last: float = np.nan

    def follow(self, first_row: int, values: NDArray[np.float64]) -> None:
        steps = np.diff(values, prepend=self.last)
        jumped = steps > self.longest_step
        if self.is_counter:
            # Counters wrap round, to 0 or 1.
            jumped |= (steps < 0) & (values > self.longest_step)
        self.jumps += (first_row + np.flatnonzero(jumped)).tolist()
        self.last = values[-1]


def _clocks(columns: Columns, rate_hz: float) -> list[_Clock]:
    clocks = []
    if columns.time in columns.layout.numeric and (step := columns.time_step()):
        assert columns.time is not None
        clocks.append(_Clock(columns.time, _PAUSE_S * rate_hz * step, is_counter=False))
    if columns.counter is not None and len(steps := np.diff(columns.first_values(columns.counter))):
        usual = float(np.median(steps))
        if usual in (1, 2) and np.mean(steps == usual) > 0.9:
            clocks.append(_Clock(columns.counter, usual, is_counter=True))
    return clocks
