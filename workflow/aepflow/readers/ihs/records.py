"""The records of a SmartEP text export.

Each record has six columns: the average and two half buffers, in counts and in µV. The header
rows hold one value in each record's first column. No message quotes the header's text, which
includes the patient's identifier.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aepflow.model.errors import InputError
from aepflow.model.trials import Array
from aepflow.sheets.text import decode

MAX_BYTES = 64 << 20
_COLUMNS = 6
_POINTS = 1024
_DATA_KEY = "datapnt"
_EARS = {"r": "right", "l": "left", "b": "both"}
_EXPORT_AGAIN = "Export it again from SmartEP, and do not edit it."


@dataclass(frozen=True)
class Record:
    number: int
    """Its place in the file, from 1."""
    level_db: float
    ear: str
    channel: int
    frequency_hz: float
    """Of a tone burst; 0 for a click."""
    sweeps: int
    period_us: float
    zero: int
    """The index in ``halves_uv`` of time 0."""
    halves_uv: Array
    """(2, times) without padding; (1, times) where the export has no separate half buffers."""

    @property
    def times_us(self) -> Array:
        return (np.arange(self.halves_uv.shape[1]) - self.zero) * self.period_us


def header_key(text: str) -> str:
    """``Smp. Period:`` is ``smpperiod``."""
    return re.sub(r"[^a-z]", "", text.lower())


def read_records(path: Path) -> tuple[list[Record], list[str]]:
    """The records, and warnings about them."""
    if path.stat().st_size > MAX_BYTES:
        cause = f"a SmartEP export may be at most {MAX_BYTES >> 20} MB"
        raise InputError(path, cause, "Export fewer records to each file.")
    lines = [line for line in decode(path.read_bytes()).split("\n") if line.strip(", \t")]
    rows = [line.split("\t" if line.count("\t") > line.count(",") else ",") for line in lines]
    start = next((n for n, row in enumerate(rows) if header_key(row[0]) == _DATA_KEY), None)
    if start is None:
        raise InputError(path, "there is no row 'Data Pnt:'", _EXPORT_AGAIN)
    count, spare = divmod(len(_filled(rows[start])) - 1, _COLUMNS)
    if spare or not count:
        raise InputError(path, "the row 'Data Pnt:' lacks six columns per record", _EXPORT_AGAIN)
    header = _Header(path, {header_key(row[0]): row[1::_COLUMNS] for row in rows[:start]})
    table = _numbers(path, rows[start + 1 :], 1 + count * _COLUMNS)
    warnings = []
    if len(table) < _POINTS:
        warnings.append(f"there are {len(table)} of the usual {_POINTS} points; is it cut short?")
    records = []
    for index in range(count):
        columns = table[:, 1 + index * _COLUMNS : 1 + (index + 1) * _COLUMNS]
        waves_uv = columns[:, 1::2].T
        if waves_uv.any():
            records.append(_record(header, index, int(table[0, 0]), waves_uv, warnings))
        else:
            warnings.append(f"record {index + 1} holds only zeros, and was left out")
    if not records:
        raise InputError(path, "every record holds only zeros", _EXPORT_AGAIN)
    return records, warnings


def _filled(cells: list[str]) -> list[str]:
    """Without the empty cells that end each line."""
    last = max((index for index, cell in enumerate(cells) if cell.strip()), default=0)
    return cells[: last + 1]


def _numbers(path: Path, rows: list[list[str]], width: int) -> Array:
    if len(rows) < 2:
        raise InputError(path, "the file ends before its data", _EXPORT_AGAIN)
    table = []
    for number, row in enumerate(rows, 1):
        # Where lines end in a comma, one that does not may have lost its last digits.
        if len(_filled(row)) != width or len(row) < len(rows[0]):
            cause = f"data row {number} does not have all {width} values: it is cut short or edited"
            raise InputError(path, cause, _EXPORT_AGAIN)
        try:
            table.append([float(cell) for cell in row[:width]])
        except ValueError:
            table.append([math.nan])
        if not all(abs(value) < 1e15 for value in table[-1]):
            cause = f"data row {number} has a value that is no number"
            raise InputError(path, cause, _EXPORT_AGAIN)
        if table[-1][0] != int(table[0][0]) + number - 1:
            cause = f"the points are not numbered in order at data row {number}"
            raise InputError(path, cause, _EXPORT_AGAIN)
    return np.array(table)


@dataclass(frozen=True)
class _Header:
    path: Path
    rows: dict[str, list[str]]

    def text(self, name: str, index: int) -> str:
        cells = self.rows.get(header_key(name), [])
        return cells[index].strip() if index < len(cells) else ""

    def number(self, name: str, index: int, least: float, most: float, usual: str = "") -> float:
        try:
            value = float(self.text(name, index) or usual)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            cause = f"'{name}' of record {index + 1} is not a number from {least:g} to {most:g}"
            raise InputError(self.path, cause, _EXPORT_AGAIN)
        return value


def _record(
    header: _Header, index: int, first_point: int, waves_uv: Array, warnings: list[str]
) -> Record:
    average, halves = waves_uv[:1], waves_uv[1:]
    sweeps = round(header.number("Sweeps", index, 1, 1e7))
    if sweeps < 2 or not halves.any(axis=1).all() or np.array_equal(*halves):
        halves = average
    elif np.abs(halves.mean(axis=0) - average).max() > 0.001 + np.abs(halves).max() / sweeps:
        warnings.append(
            f"the average of record {index + 1} is not the mean of its half buffers, which "
            "were used"
        )
    last_point = first_point + waves_uv.shape[1] - 1
    zero = round(header.number("Zero Position", index, 0, 1e6)) - first_point
    filled = np.flatnonzero(waves_uv.any(axis=0))
    if zero >= filled[-1]:
        cause = f"record {index + 1} has no data after the stimulus; it ends at point {last_point}"
        raise InputError(header.path, cause, _EXPORT_AGAIN)
    # Zeros before the data are padding. From time 0 on, they blank the stimulus artefact.
    start = max(0, min(zero, int(filled[0])))
    if zero < -1:
        cause = f"record {index + 1} starts after the stimulus, at point {first_point}"
        raise InputError(header.path, cause, _EXPORT_AGAIN)
    if zero == -1:
        halves, zero = np.pad(halves, ((0, 0), (1, 0)), mode="edge"), 0
    return Record(
        number=index + 1,
        level_db=header.number("Intensity", index, -50, 200),
        ear=_EARS.get(header.text("Ear", index).lower()[:1], ""),
        channel=round(header.number("Channel", index, 0, 64, usual="1")),
        frequency_hz=header.number("Stim. Freq.", index, 0, 200_000, usual="0"),
        sweeps=sweeps,
        period_us=header.number("Smp. Period", index, 1, 100_000),
        zero=zero - start,
        halves_uv=halves[:, start:],
    )
