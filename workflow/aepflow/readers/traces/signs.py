"""Tells stored traces from a continuous recording, and guesses the settings that read them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from aepflow.model.electrodes import electrodes_among
from aepflow.model.errors import InputError, listing
from aepflow.model.options import plain
from aepflow.model.trials import Array
from aepflow.readers.condition_template import columns_of
from aepflow.readers.settings import Source
from aepflow.readers.traces import arrays
from aepflow.readers.traces.grid import Grid, read_grid
from aepflow.readers.traces.stored import Labels, Stored, bare, usual_labels
from aepflow.readers.traces.tables import (
    COLUMN,
    by_column,
    rate_in,
    row_clock,
    row_labels,
    sample_columns,
)
from aepflow.readers.traces.times import is_time
from aepflow.readers.traces_settings import Traces
from aepflow.sheets.decimals import readings

LOOKS_STORED = "this looks like stored sweeps or averages"
_LEAST_SAMPLES = 16
_LOOK = 512
LONGEST_TRACE = 3000
_SWEEPS = r"(n|no|num)?(sweeps|avgs|averages|trials|reps)|n|nave"


class TracesNeeded(InputError):
    """The file seems to hold traces, which only the settings can describe."""

    def __init__(self, path: Path, cause: str, remedy: str, guess: Source) -> None:
        super().__init__(path, cause, remedy)
        self.guess = guess
        """With `traces` and `unit`, as far as the file suggests them."""


def needs_traces(path: Path, cause: str, otherwise: str = "") -> InputError:
    """``otherwise`` is the key that has the file read as a continuous recording."""
    is_array = path.suffix.lower() in arrays.SUFFIXES
    traces, stored, shape = _of_array(path) if is_array else _of_table(read_grid(path))
    values = stored.values
    spread = float(np.median(np.nan_to_num(np.abs(values - np.median(np.nan_to_num(values))))))
    traces = _with_labels(_with_times(traces, stored), stored.labels)
    used = [COLUMN, traces.sweeps, *columns_of(str(traces.condition or ""))]
    if left := [n for n, own in stored.labels.items() if len(set(own)) > 1 and n not in used]:
        shape += f", which also differ in {listing(left, 6)}"
    guess = Source(traces=traces, unit=stored.unit or ("V" if spread < 1e-3 else "uV"))
    remedy = f"Check these keys, and write them under source: {as_settings(guess)}."
    remedy += f" If it is a continuous recording, set {otherwise}." * bool(otherwise)
    return TracesNeeded(path, f"{cause}: {shape}", remedy, guess)


def as_settings(guess: Source) -> str:
    keys = {key: value for key, value in plain(guess.traces).items() if value is not None}
    keys.setdefault("sampling_hz", None)
    written = (
        f"{key}: " + ("RATE" if v is None else f'"{v}"' if isinstance(v, str) else f"{v:.10g}")
        for key, v in keys.items()
    )
    return f"unit: {guess.unit}, traces: {{{', '.join(written)}}}"


def check_continuous(
    path: Path,
    start: Array,
    shape: tuple[int, int],
    rate_hz: float | None,
    key: str,
    insisted: bool,
    warnings: list[str],
) -> None:
    """Refuse or doubt a matrix of (rows, samples) without events, which begins with ``start``.

    ``key`` says that it is continuous, and ``insisted`` that the settings say so.
    """
    n_rows, n_samples = shape
    duration_s = n_samples / rate_hz if rate_hz else np.inf
    crosswise = n_rows >= _LEAST_SAMPLES and _runs_across(start[:_LOOK, :_LOOK])
    is_sure = (n_rows > 32 and n_samples < 5 * n_rows) or (n_rows > 128 and crosswise)
    is_sure |= (n_samples > 100 and duration_s < 0.1) or (n_rows > 32 and duration_s <= 2)
    is_sure = is_sure or (n_samples <= LONGEST_TRACE and _is_labelled(path, shape))
    if is_sure and not insisted:
        raise needs_traces(path, LOOKS_STORED, key)
    is_brief = n_rows > 1 and (
        duration_s < (10 if n_rows > 64 else 2) if rate_hz else n_samples < 20 * n_rows
    )
    if is_sure or crosswise or is_brief or n_rows > 300:
        warnings.append(
            f"it is read as {n_rows:,} channels of {n_samples:,} continuous samples; if these are "
            "stored sweeps or averages, set source.traces (time_axis, sampling_hz and starts_ms)"
        )


def _is_labelled(path: Path, shape: tuple[int, int]) -> bool:
    """Whether a MATLAB file lists a level for each row, or times from before a stimulus."""
    if path.suffix.lower() != ".mat":
        return False
    found = arrays.Arrays(path)
    clock, labels = found.clock(shape[1]), found.labels(shape[:1])
    levels = (name for name, unit, _ in usual_labels(labels) if unit == "dB")
    return bool(clock and clock.start < 0) or any(len(set(labels[name])) > 1 for name in levels)


def _runs_across(matrix: Array) -> bool:
    """Whether the signal is smooth from row to row, and noise from sample to sample."""
    if matrix.shape[1] < _LEAST_SAMPLES:
        return False
    centred = np.nan_to_num(matrix - matrix.mean(axis=1, keepdims=True))
    across, along = (_roughness(centred, axis) for axis in (0, 1))
    return bool(along > np.abs(centred).mean() > 2 * across)


def _roughness(values: Array, axis: int) -> float:
    return float(np.nan_to_num(np.abs(np.diff(values.astype(float), axis=axis))).mean())


def _time_axis(values: Array) -> int:
    """The axis along which the values change least, once what all traces share is taken out."""
    long = [axis for axis, length in enumerate(values.shape) if length >= _LEAST_SAMPLES]
    rest = np.nan_to_num(values.astype(float))
    for axis in (axis for axis, length in enumerate(values.shape) if length > 2):
        rest -= rest.mean(axis=axis, keepdims=True)
    return min(long, key=lambda axis: _roughness(rest, axis), default=0)


def _of_array(path: Path) -> tuple[Traces, Stored, str]:
    found = arrays.Arrays(path)
    if not (names := found.candidates()):
        remedy = "Save the samples as one array of numbers; cells and objects are not read."
        raise InputError(path, "the file has no array of samples", remedy)
    shape = found.shapes[names[0]]
    values = found[names[0]][(slice(_LOOK if len(shape) < 3 else 128),) * len(shape)]
    time = _time_axis(values)
    others = sorted((n, axis) for axis, n in enumerate(shape) if axis != time and n > 1)
    counts, channel_axis = [n for n, _ in others] or [1], None
    if len(others) > 1:
        labels = found.labels(counts)
        if not any(
            np.prod(found.shapes[n]) == counts[0] for n, unit, _ in usual_labels(labels) if unit
        ):
            counts, channel_axis = counts[1:], others[0][1]
    # A lone number may as well count the traces as the sweeps in each.
    labels = {
        name: own
        for name, own in found.labels(counts).items()
        if len(set(own)) > 1 or not re.fullmatch(_SWEEPS, bare(name))
    }
    variable = None if path.suffix.lower() == ".npy" else names[0]
    stored = Stored(values, labels, found.stated_rate_hz(), found.clock(shape[time]))
    said = (
        f"{found.described(names[0])} may be {np.prod(counts):,} traces of {shape[time]:,} samples"
    )
    return Traces(variable, time, channel_axis), stored, said


def _of_table(grid: Grid) -> tuple[Traces, Stored, str]:
    names = grid.names
    runs = (sample_columns(names, n) for n, name in enumerate(names[:80]) if re.search(r"\d", name))
    columns = next((run for run in runs if len(run) >= _LEAST_SAMPLES), sample_columns(names, 0))
    if len(columns) >= _LEAST_SAMPLES and (len(columns) == len(names) or not is_time(names[0])):
        values = replace(grid, rows=grid.rows[:_LOOK], lines=grid.lines[:_LOOK]).numbers(columns)
        if columns.start or _time_axis(values[:, :_LOOK]) == 1:
            labels = row_labels(grid, columns)
            stored = Stored(values, labels, rate_in(labels), row_clock(grid, columns))
            said = f"it may be {len(grid.rows):,} traces of {len(columns):,} samples, one per row"
            return Traces(first_sample=names[columns.start]), stored, said
    stored = by_column(grid)
    count, _, length = stored.values.shape
    said = f"it may be {count:,} traces of {length:,} samples"
    if COLUMN not in stored.labels:
        return Traces(time_axis=0), stored, f"{said}, one below another"
    if 2 * len(electrodes_among(list(stored.labels[COLUMN]))) > count:
        said = f"it may be one trace of {length:,} samples, with a column per channel"
        return Traces(time_axis=0, channel_axis=1), replace(stored, labels={}), said
    are_levels = all(map(readings, stored.labels[COLUMN]))
    is_named = grid.header and stored.condition
    traces = Traces(time_axis=0, condition=f"{{{COLUMN}}}{'dB' * are_levels}" if is_named else None)
    return traces, stored, f"{said}, one per column"


def _with_times(traces: Traces, stored: Stored) -> Traces:
    """A start that the file lists is left to each file, and is 0 where it lists none."""
    clock = stored.clock
    rate = stored.sampling_hz or (clock and (clock.timing(None) or [clock.likely_hz()])[0])
    is_listed = clock and (rate is None or clock.timing(rate))
    return replace(traces, sampling_hz=rate or None, starts_ms=None if is_listed else 0)


def _with_labels(traces: Traces, labels: Labels) -> Traces:
    """With the condition and the sweeps that columns or variables of the usual names give."""
    parts = [traces.condition] if isinstance(traces.condition, str) else []
    parts += [f"{{{name}}}{unit}" for name, unit, belongs in usual_labels(labels) if belongs]
    sweeps = next((name for name in labels if re.fullmatch(_SWEEPS, bare(name))), None)
    return replace(traces, condition="-".join(parts) or None, sweeps=sweeps)
