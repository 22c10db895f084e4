"""One run's time axis and filter, and which of its epochs cannot be used."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aepflow.model.errors import InputError
from aepflow.model.recording import Recording
from aepflow.model.trials import Array, to_sample, window_slice
from aepflow.preprocess.artefact import Onsets, blanked
from aepflow.preprocess.epochs import Cutter, Grid, Marks
from aepflow.preprocess.events.consecutive import CONSECUTIVE_CODE
from aepflow.preprocess.events.naming import is_bad_stretch
from aepflow.preprocess.events.repeats import repeated, unwanted_predecessors
from aepflow.preprocess.filtering import Filtering
from aepflow.preprocess.flat import Recorded, recorded_ranges
from aepflow.preprocess.gaps import split_at_missing
from aepflow.preprocess.montage import Derivation
from aepflow.preprocess.notch import FIT_S
from aepflow.preprocess.runs import Recipe, Run
from aepflow.preprocess.settings import Preprocess, Reject
from aepflow.preprocess.traces import cut_traces, has_averages, has_traces


def filters_of(recipes: Sequence[Recipe], sampling_hz: float, n_channels: int) -> list[Filtering]:
    """One for each run, designed once for those that share it."""
    bands = [each.preprocess.filter for each in recipes]
    designed = {
        n: Filtering(bands[n], sampling_hz, n_channels) for n in set(map(bands.index, bands))
    }
    return [designed[bands.index(band)] for band in bands]


def too_short_for_notch(run: Run, filtering: Filtering) -> str:
    starts, stops = np.transpose(run.recording.segments)
    own = np.searchsorted(starts, [event.sample for event in run.trials], side="right") - 1
    is_short = (stops - starts)[own] < FIT_S * run.recording.sampling_hz
    return (
        f"some trials lie in stretches of under {FIT_S:g} s, where a notch cannot tell the mains "
        "from the response, and may leave the one or take from the other"
    ) * bool(filtering.settings.notch_hz and is_short.any())


def overlapping_share(runs: Sequence[Run], settings: Preprocess) -> float:
    """How much of a typical epoch is also part of the next."""
    assert settings.epoch_ms
    start, end = settings.epoch_ms
    intervals_ms = np.concatenate(
        [
            np.diff(np.unique([e.sample for e in run.trials])) * 1000 / run.recording.sampling_hz
            for run in runs
        ]
    )
    return max(0, 1 - float(np.median(intervals_ms)) / (end - start)) if len(intervals_ms) else 0


def grid_of(runs: Sequence[Run], settings: Preprocess) -> Grid:
    assert settings.epoch_ms
    first = runs[0].recording
    rate = settings.resample_hz or first.sampling_hz
    for run in runs:
        if not settings.resample_hz and abs(run.recording.sampling_hz / rate - 1) > 1e-6:
            raise InputError(
                run.recording.path,
                f"its rate is {run.recording.sampling_hz:g} Hz, and that of {first.path.name} "
                f"is {rate:g} Hz",
                "Set preprocess.resample_hz, so that the runs can be pooled.",
            )
    start, last = (to_sample(time, rate) for time in settings.epoch_ms)
    n_times = last - start + 1
    baseline = settings.baseline_ms and window_slice(settings.baseline_ms, rate, start, n_times)
    return Grid(rate, start, n_times, baseline)


def cut_run(
    run: Run, derivation: Derivation, recipe: Recipe, cutter: Cutter, first: int, seen: Onsets
) -> tuple[list[str], Recorded]:
    """Store a run's epochs. Says which cannot be used whatever their size, and their raw ranges."""
    recording, trials, grid = run.recording, run.trials, cutter.grid
    rate = recording.sampling_hz
    onsets = np.array([e.sample + (recipe.delay_ms + e.delay_ms) / 1000 * rate for e in trials])
    onsets += [event.to_zero for event in trials]
    # A consecutive epoch's last sample is the next one's first, and spectra leave it out.
    overhang = np.array([event.code == CONSECUTIVE_CODE for event in trials], dtype=int)
    condition = np.array([event.condition for event in trials], dtype=str)
    marks = Marks(onsets, condition, np.array([event.polarity for event in trials]), overhang)

    def cut(source: Recording) -> Array:
        if has_traces(run):
            blank_ms, own = recipe.preprocess.blank_ms, replace(run, recording=source)
            return cut_traces(cutter, own, derivation, marks, blank_ms, first, seen)
        if recipe.preprocess.blank_ms:
            source = blanked(source, np.sort(onsets), recipe.preprocess.blank_ms)
        return cutter.cut(source, derivation, marks, first, seen)

    highest = cutter.extremes.highest_uv[:, first : first + len(trials)]
    with np.errstate(invalid="ignore"):
        inside = cut(recording)
        if not np.isfinite(highest).all():
            # A filter spreads one missing sample over its neighbours, so start again around them.
            inside = cut(split_at_missing(recording, derivation.picks))
    begins = onsets + grid.first_sample * rate / grid.sampling_hz
    ends = begins + (grid.n_times - 1) * rate / grid.sampling_hz - overhang
    marked = np.zeros(len(trials), dtype=bool)
    for event in filter(is_bad_stretch, run.events):
        marked |= (begins < event.sample + max(1, event.duration)) & (ends >= event.sample)
    checks: dict[str, Any] = {
        "outside the continuous data": ~inside,
        "missing samples": ~np.isfinite(highest).all(axis=0),
        "marked bad": marked,
        "repeated event": repeated(trials),
    }
    reasons = [
        next((why for why, failed in checks.items() if failed[i]), "") for i in range(len(trials))
    ]
    rules = {} if has_averages(run) else recipe.preprocess.drop_after or {}
    for index, before in enumerate(unwanted_predecessors(run.events, rules)):
        if before:
            reasons[index] = reasons[index] or f"context: follows {before}"
    wanted = inside & bool((recipe.preprocess.reject or Reject()).flat_uv)
    with np.errstate(invalid="ignore"):
        return reasons, recorded_ranges(recording, derivation, begins, ends, wanted)
