"""One subject, session and task: from BIDS to epochs and averages, with runs pooled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from aepflow.bids.find import Dataset
from aepflow.bids.read import open_bids_recording, stated_reference
from aepflow.bids.record import Conversion
from aepflow.jobs.results.cache import save_trials
from aepflow.jobs.results.export import cleaning_arrays, export_fif, export_quality, header_of
from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.listener import BidsRun, Preprocessing
from aepflow.measures.waves.level_series import unplayed_levels
from aepflow.model.errors import InputError
from aepflow.model.options import restore
from aepflow.model.recording import CodeCensus, Recording
from aepflow.preprocess.cutting import overlapping_share
from aepflow.preprocess.events.find import (
    FoundEvents,
    find_events,
    no_trials_error,
    trials_as_listed,
    with_event_channels,
)
from aepflow.preprocess.events.named_markers import keeping_named_markers
from aepflow.preprocess.events.naming import absent_codes, idle_contexts, listed_codes
from aepflow.preprocess.events.repeats import doubled_triggers
from aepflow.preprocess.pipeline import Preprocessed, preprocess
from aepflow.preprocess.runs import Recipe, Run
from aepflow.readers import require_poolable
from aepflow.storage.files import read_json
from aepflow.study.layout import CACHE, RAWBIDS, conversion_file
from aepflow.study.positions import with_named_positions

_MOST_OVERLAP = 0.5
_MOST_FINDINGS = 4


class _Opened(NamedTuple):
    source: str
    """People know their recordings by this name."""
    recording: Recording
    found: FoundEvents


def run(settings: Preprocessing, job: RunningJob) -> None:
    unit = settings.unit
    names = [*settings.converted, *(each.path for each in settings.existing)]
    own = {name: _of_run(settings, name) for name in names}
    opened = [_open_converted(own[rest], job, rest) for rest in settings.converted]
    opened += [_open_existing(own[each.path], job, each) for each in settings.existing]
    runs = [Run(each.recording, each.found.events) for each in opened]
    stated = _stated_reference(settings.existing, runs)
    recipe = _recipe(settings, runs, stated)
    for index, name in enumerate(names):
        if (other := _recipe(own[name], runs, stated)) != recipe:
            runs[index] = replace(runs[index], recipe=other)
    censuses = [each.found.census for each in opened]
    findings = (
        sentence
        for check in (absent_codes, idle_contexts)
        for each in own.values()
        for sentence in check(censuses, each.events)
    )
    absent = list(dict.fromkeys(findings))
    try:
        if not any(each.trials for each in runs):
            seen = [*absent[:_MOST_FINDINGS], *opened[0].found.warnings[-1:]]
            raise no_trials_error(runs[0].recording, runs[0].events, seen)
        if runs[0].recording.epoched:
            require_poolable({each.source: each.found.events for each in opened})
        with _scratch(CACHE.unit(unit, "epochs.f32")) as store:
            result = _with_unplayed(preprocess(runs, recipe, store, job.threads), runs)
            header = header_of(settings, result.trials, runs)
            if len({each.preprocess.baseline_ms for each in own.values()}) > 1:
                header = replace(header, baseline_s=None)
            parts = export_fif(settings, job, result, runs, header)
            cleaning = cleaning_arrays(result)
    except InputError as error:
        sources = {each.recording.path: each.source for each in opened}
        where = sources.get(Path(error.where or runs[0].recording.path), error.where)
        raise InputError(where, error.cause, error.remedy) from None
    # An unlisted code may be the one that was meant; without any, the level was not played.
    if not any(census.others for census in censuses):
        levels = [f"events.codes.{name} never occurs" for name in result.trials.unplayed]
        absent = [each for each in absent if not any(map(each.__contains__, levels))]
    result.warnings.extend(absent)
    job.notices += [f"{unit.name}: {each}." for each in result.warnings]
    if (overlap := overlapping_share(runs, recipe.preprocess)) > _MOST_OVERLAP:
        job.notices.append(
            f"{unit.name}: each epoch shares {overlap:.0%} of its samples with the next. Intervals "
            "and detection tests take epochs to be independent, so shorten preprocess.epoch_ms, "
            "or keep the measures' windows within one trial."
        )
    save_trials(CACHE.unit(unit, "trials.npz"), result.trials, parts, header)
    export_quality(settings, job, result, runs, [each.found for each in opened], cleaning)


def _with_unplayed(result: Preprocessed, runs: list[Run]) -> Preprocessed:
    played = {str(event.condition) for each in runs for event in each.trials}
    unplayed = unplayed_levels(result.trials.recorded, played)
    return replace(result, trials=replace(result.trials, unplayed=unplayed))


@contextmanager
def _scratch(path: Path) -> Iterator[Path]:
    """A fixed name, so that the next attempt replaces what a killed one left behind."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def _of_run(settings: Preprocessing, name: str) -> Preprocessing:
    own = settings.overridden.get(name)
    return replace(settings, **vars(own)) if own else settings


def _recipe(settings: Preprocessing, runs: list[Run], stated: str | None) -> Recipe:
    return Recipe(
        settings.preprocess,
        settings.average,
        # A file that names its own conditions overrules its name.
        [] if runs[0].recording.epoched else settings.conditions,
        settings.events.delay_ms,
        settings.source.reference or stated,
        settings.bad_channels,
    )


def _stated_reference(existing: list[BidsRun], runs: list[Run]) -> str | None:
    """That of an existing dataset's sidecars, if all runs agree."""
    pairs = zip(existing, runs, strict=False)
    stated = {stated_reference(file.sidecars, each.recording) for file, each in pairs}
    return stated.pop() if len(stated) == 1 else None


def _open_existing(settings: Preprocessing, job: RunningJob, file: BidsRun) -> _Opened:
    path = Path(file.path)
    job.watch([path, *(Path(name) for names in file.sidecars.values() for name in names)])
    with keeping_named_markers(settings.events):
        recording = open_bids_recording(path, file.sidecars, settings.source)
        recording = with_event_channels(recording, settings.events)
        job.watch(recording.files)
        recording = with_named_positions(recording, settings.source, path.stem, {}, job.watch)
        found = find_events(recording, settings.events)
    _check_and_tell(job, recording, found)
    return _Opened(file.path, recording, found)


def _open_converted(settings: Preprocessing, job: RunningJob, rest: str) -> _Opened:
    conversion = restore(Conversion, read_json(conversion_file(settings.unit, rest)))
    path, dataset = Path(conversion.data), Dataset(RAWBIDS)
    job.watch([path, *dataset.places_for_sidecars(path)])
    recording = open_bids_recording(path, dataset.describe(path).sidecars)
    job.watch(recording.files)
    found = trials_as_listed(
        recording, settings.events, settings.conditions, settings.named_by_file, conversion.census
    )
    _check_and_tell(job, recording, found)
    earlier = [each for each in conversion.warnings if each not in recording.warnings]
    # The table has lost the markers' origins and own names, and has gained a person's edits.
    before = conversion.census or CodeCensus(list(listed_codes(settings.events)))
    census = CodeCensus([*before.found, *found.census.found], before.others)
    found = replace(
        found, warnings=[*earlier, *found.warnings], analog=conversion.analog, census=census
    )
    return _Opened(conversion.source, recording, found)


def _check_and_tell(job: RunningJob, recording: Recording, found: FoundEvents) -> None:
    if not recording.epoched:
        found.warnings.extend(doubled_triggers(found.events, recording.sampling_hz))
    job.notices += [f"{recording.path}: {each}." for each in [*recording.warnings, *found.warnings]]
