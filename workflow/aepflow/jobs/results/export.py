"""The public results of preprocessing: FIF files, the table of epochs, and quality figures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aepflow.jobs.results.cache import save_arrays
from aepflow.jobs.running import RunningJob
from aepflow.model.recording import SIMULATED_MARK
from aepflow.preprocess.events import FoundEvents
from aepflow.preprocess.pipeline import Preprocessed, Recipe, Run
from aepflow.preprocess.quality import mains_db
from aepflow.preprocess.settings import Filter
from aepflow.storage import fif
from aepflow.storage.files import write_json
from aepflow.storage.tables import write_table
from aepflow.study.layout import cached

_EPOCH_COLUMNS = {
    "recording": "The recording that the epoch is from.",
    "sample": "Its trigger, at the recording's own rate, counted from 0.",
    "condition": "Its condition.",
    "kept": "1 if it is in the averages, 0 if it was rejected.",
    "reason": "Why it was rejected, and after a colon on which channels.",
    "largest_uv": "Its largest absolute value on any channel, in µV.",
}


def _is_simulated(job: RunningJob, runs: Sequence[Run]) -> bool:
    return bool(job.settings["simulated"] or any(run.recording.simulated for run in runs))


def export_fif(job: RunningJob, result: Preprocessed, runs: Sequence[Run], recipe: Recipe) -> None:
    trials, band = result.trials, recipe.preprocess.filter or Filter()
    info = fif.Info(
        trials.channels,
        trials.sampling_hz,
        trials.first_sample,
        trials.n_times,
        band.highpass_hz,
        band.lowpass_hz,
        job.settings["line_frequency"],
        list(trials.unusable),
        SIMULATED_MARK if _is_simulated(job, runs) else "",
    )
    present = {name: average for name, average in trials.averages.items() if average.n_trials}
    if not present:
        job.notices.append(f"{job.name}: every epoch was rejected, so its results are n/a.")
        return
    job.notices += [
        f"{job.name}: no epochs of {name} are left, so its results are n/a."
        for name in trials.conditions
        if name not in present
    ]
    means = {name: (average.mean_uv, average.n_trials) for name, average in present.items()}
    fif.write_averages(job.layout.unit(job.unit, "ave.fif"), info, means)
    bounds = {
        f"{name}/{side}": (bound, average.n_trials)
        for name, average in present.items()
        for side, bound in zip(("low", "high"), average.interval_uv(), strict=True)
    }
    about = replace(info, description=f"Pointwise 95% intervals. {info.description}".strip())
    fif.write_averages(job.layout.unit(job.unit, "ci95-ave.fif"), about, bounds)
    job.outputs += fif.write_epochs(
        job.layout.unit(job.unit, "epo.fif"),
        info,
        result.store.epochs,
        _pooled_samples(runs, recipe.delay_ms, trials.sampling_hz),
        [event.condition or "" for run in runs for event in run.trials],
        result.reasons,
        {name: number for number, name in enumerate(trials.conditions, 1)},
    )


def _pooled_samples(runs: Sequence[Run], delay_ms: float, rate: float) -> Any:
    """Each epoch's time 0, as if the runs were one recording at the epochs' rate."""
    samples, start_s = [], 0.0
    for run in runs:
        native = run.recording.sampling_hz
        onsets = np.array([event.sample for event in run.trials]) + delay_ms / 1000 * native
        samples.append(round(start_s * rate) + np.round(onsets * rate / native).astype(np.int64))
        start_s += run.recording.n_samples / native
    return np.concatenate(samples)


def export_quality(
    job: RunningJob, result: Preprocessed, runs: Sequence[Run], found: Sequence[FoundEvents]
) -> None:
    trials, names = result.trials, [entry["name"] for entry in job.settings["recordings"]]
    events = [(name, event) for name, run in zip(names, runs, strict=True) for event in run.trials]
    largest = np.maximum(result.extremes.highest_uv, -result.extremes.lowest_uv).max(axis=0)
    write_table(
        job.layout.unit(job.unit, "epochs.tsv"),
        _EPOCH_COLUMNS,
        (
            (name, event.sample, event.condition, not reason, reason, round(size, 2) or None)
            for (name, event), reason, size in zip(
                events, result.reasons, largest.tolist(), strict=True
            )
        ),
    )
    outcomes = Counter(
        (event.condition, reason.partition(":")[0])
        for (_, event), reason in zip(events, result.reasons, strict=True)
    )
    line_hz = job.settings["line_frequency"]
    quality = {
        "simulated": _is_simulated(job, runs),
        "sampling_hz": trials.sampling_hz,
        "channels": trials.channels,
        "epochs": {
            condition: {
                "kept": outcomes[condition, ""],
                "rejected": {why: n for (c, why), n in outcomes.items() if c == condition and why},
            }
            for condition in trials.conditions
        },
        "bad_channels": result.bad_channels,
        "interpolated": result.interpolated,
        "unusable": trials.unusable,
        "blink_patterns_removed": result.blink_patterns,
        "recordings": [
            {
                "name": name,
                "sampling_hz": run.recording.sampling_hz,
                "duration_s": run.recording.n_samples / run.recording.sampling_hz,
                "trials": len(run.trials),
                "flagged_channels": seen.flags,
                "mains_db": mains_db(seen, line_hz) if line_hz else None,
                "warnings": [*run.recording.warnings, *each.warnings],
                "analog": each.analog,
            }
            for name, run, seen, each in zip(names, runs, result.surveys, found, strict=True)
        ],
    }
    write_json(job.layout.unit(job.unit, "quality.json"), quality)
    spectra = {
        f"{name}/{key}": getattr(seen, key)
        for name, seen in zip(names, result.surveys, strict=True)
        for key in ("channels", "frequencies_hz", "density")
    }
    save_arrays(cached(job.unit.name, "survey.npz"), spectra)
