"""One subject, session and task: from BIDS to epochs and averages, with runs pooled."""

from pathlib import Path
from typing import Any

import numpy as np

from aepflow.bids.find import SIDECARS, Dataset
from aepflow.bids.read import open_bids_recording, stated_reference
from aepflow.jobs.results.cache import save_trials
from aepflow.jobs.results.export import export_fif, export_quality
from aepflow.jobs.running import RunningJob
from aepflow.model.errors import InputError
from aepflow.model.options import restore
from aepflow.model.recording import Recording
from aepflow.preprocess.events import (
    FoundEvents,
    find_events,
    no_trials_error,
    trials_as_listed,
    with_event_channels,
)
from aepflow.preprocess.pipeline import Recipe, Run, overlapping_share, preprocess
from aepflow.preprocess.settings import Averaging, Events, Preprocess
from aepflow.readers.ihs.reader import require_one_series
from aepflow.readers.settings import Source
from aepflow.storage.files import atomic, read_json
from aepflow.study.layout import RAWBIDS, cached

_MOST_OVERLAP = 0.5


def run(job: RunningJob) -> None:
    settings, unit = job.settings, job.unit
    events = restore(Events, settings["events"])
    opened = [_open(job, entry, events) for entry in settings["recordings"]]
    runs = [Run(recording, found.events) for recording, found, _ in opened]
    recipe = Recipe(
        restore(Preprocess, settings["preprocess"]),
        restore(Averaging, settings["average"]),
        # A file that names its own conditions overrules its name.
        [] if runs[0].recording.epoched else settings["conditions"],
        events.delay_ms,
        settings["reference"] or _stated_reference(settings["recordings"], runs),
        settings["bad_channels"],
    )
    try:
        if not any(each.trials for each in runs):
            raise no_trials_error(runs[0].recording, runs[0].events)
        if runs[0].recording.epoched:
            require_one_series({source: found.events for _, found, source in opened})
        with atomic(cached(unit.name, "epochs.f32")) as store:
            result = preprocess(runs, recipe, store, job.threads)
            export_fif(job, result, runs, recipe)
    except InputError as error:
        # People know their recordings by the names of the source files.
        sources = {recording.path: source for recording, _, source in opened}
        where = sources.get(Path(error.where or runs[0].recording.path), error.where)
        raise InputError(where, error.cause, error.remedy) from None
    if (overlap := overlapping_share(runs, recipe.preprocess)) > _MOST_OVERLAP:
        job.notices.append(
            f"{unit.name}: each epoch shares {overlap:.0%} of its samples with the next. Intervals "
            "and detection tests take epochs to be independent, so shorten preprocess.epoch_ms, "
            "or keep the measures' windows within one trial."
        )
    kept = np.array([not reason for reason in result.reasons])
    save_trials(cached(unit.name, "trials.npz"), result.trials, kept)
    export_quality(job, result, runs, [found for _, found, _ in opened])


def _stated_reference(entries: list[dict[str, Any]], runs: list[Run]) -> str | None:
    """That of an existing dataset's sidecars, if all runs agree."""
    stated = {
        stated_reference(entry["sidecars"], each.recording) if entry["sidecars"] else None
        for entry, each in zip(entries, runs, strict=True)
    }
    return stated.pop() if len(stated) == 1 else None


def _open(
    job: RunningJob, entry: dict[str, Any], events: Events
) -> tuple[Recording, FoundEvents, str]:
    if entry["path"] is not None:
        path = Path(entry["path"])
        job.watch([path, *(Path(name) for names in entry["sidecars"].values() for name in names)])
        source = restore(Source, job.settings["source"])
        recording = with_event_channels(
            open_bids_recording(path, entry["sidecars"], source), events
        )
        job.watch(recording.files)
        found = find_events(recording, events)
        job.notices += [f"{path}: {each}." for each in [*recording.warnings, *found.warnings]]
        return recording, found, str(path)
    summary = read_json(cached(entry["name"], "conversion.json"))
    path = Path(summary["data"])
    job.watch([path, *(path.with_name(f"{entry['name']}_{suffix}") for suffix in SIDECARS)])
    recording = open_bids_recording(path, Dataset(RAWBIDS).describe(path).sidecars)
    job.watch(recording.files)
    found = trials_as_listed(
        recording, events, job.settings["conditions"], job.settings["named_by_file"]
    )
    job.notices += [f"{path}: {each}." for each in [*recording.warnings, *found.warnings]]
    earlier = [each for each in summary["warnings"] if each not in recording.warnings]
    found = FoundEvents(found.events, [*earlier, *found.warnings], summary["analog"])
    return recording, found, summary["source"]
