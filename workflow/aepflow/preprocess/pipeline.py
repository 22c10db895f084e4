"""One subject's runs, pooled: from recordings with named events to trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from aepflow.model.labels import natural_key
from aepflow.model.trials import DSS, Trials, repeats_among
from aepflow.preprocess.artefact import Onsets
from aepflow.preprocess.average import Labels, average_trials, block_numbers
from aepflow.preprocess.blinks import Corrected, correct_blinks
from aepflow.preprocess.channels import Channels, choose_channels
from aepflow.preprocess.clusters import regressed_away
from aepflow.preprocess.cutting import cut_run, filters_of, grid_of, too_short_for_notch
from aepflow.preprocess.dead import dead_warning
from aepflow.preprocess.dss import Source, dss_component
from aepflow.preprocess.epochs import Cutter, Extremes
from aepflow.preprocess.filtering import mean_kernel
from aepflow.preprocess.flat import Recorded, flat_epochs
from aepflow.preprocess.iclabel import labeller, unmet_assumptions
from aepflow.preprocess.positions import locate
from aepflow.preprocess.reject import Limits, autoreject_epochs, reject_epochs
from aepflow.preprocess.room import require_room
from aepflow.preprocess.runs import Recipe, Run
from aepflow.preprocess.settings import Reject
from aepflow.preprocess.stimuli import OncePerStimulus, are_uncounted_averages, stimulus_numbers
from aepflow.preprocess.traces import check_epoch
from aepflow.storage.epoch_store import EpochStore


@dataclass(frozen=True)
class Preprocessed:
    trials: Trials
    store: EpochStore
    """Every epoch, the rejected ones too."""
    reasons: list[str]
    """Why each epoch was rejected; "" if it was kept."""
    extremes: Extremes
    channels: Channels
    corrected: Corrected | None
    """Of blinks."""
    autoreject_uv: float | None
    warnings: list[str]
    """For the run's summary and the report."""

    @property
    def blink_patterns(self) -> int | None:
        return self.corrected.patterns if self.corrected else None


def preprocess(
    runs: Sequence[Run], recipe: Recipe, store_path: Path, threads: int = 1, chunk_length: int = 0
) -> Preprocessed:
    settings = recipe.preprocess
    recipes, counts = [run.recipe or recipe for run in runs], [len(run.trials) for run in runs]
    grids = [grid_of(runs, own.preprocess) for own in recipes]
    grid = grids[int(np.argmax(counts))]
    too_short = check_epoch(runs, recipe, grid)
    chosen = choose_channels(runs, recipe)
    channels, clusters = chosen.analysed, chosen.clusters
    rejects = [own.preprocess.reject or Reject() for own in recipes]
    limits = Limits(rejects, counts, channels, repeats_among(channels, clusters))
    events = [event for run in runs for event in run.trials]
    store = EpochStore(store_path, len(chosen.derivations[0].channels), len(events), grid.n_times)
    require_room(store, runs, grid.sampling_hz)
    store.create()
    extremes = Extremes(*np.zeros((2, store.n_channels, len(events)), dtype=np.float32))
    filters = filters_of(recipes, grid.sampling_hz, store.n_channels)

    reasons: list[str] = []
    recorded: list[Recorded] = []
    onsets: dict[tuple[float, float], Onsets] = {}
    for run, own, derivation, own_grid, filtering in zip(
        runs, recipes, chosen.derivations, grids, filters, strict=True
    ):
        lead_ms = own.delay_ms + max((event.delay_ms for event in events), default=0)
        timing = (run.recording.sampling_hz, lead_ms)
        seen = onsets.setdefault(timing, Onsets(*timing))
        cutter = Cutter(own_grid, filtering, store, extremes, threads, chunk_length)
        lost, as_recorded = cut_run(run, derivation, own, cutter, len(reasons), seen)
        reasons += lost
        recorded.append(as_recorded)
    condition = np.array([event.condition for event in events], dtype=str)
    once = OncePerStimulus(stimulus := stimulus_numbers(runs), reasons)
    reasons = once.reasons
    unusable, corrected, warnings = dict(chosen.unusable), None, chosen.warnings
    usable = np.array([not reason for reason in reasons], dtype=bool)
    if blinks := settings.blinks:
        label = None
        if blinks.iclabel:
            placement, rate = locate([run.recording for run in runs]), grid.sampling_hz
            label = labeller(settings, channels, [*unusable, *clusters], placement, rate)
            warnings = warnings + unmet_assumptions(settings, rate)
        corrected = correct_blinks(store, extremes, condition, usable, blinks, len(clusters), label)
        warnings = warnings + corrected.warnings
        reasons = [old or new for old, new in zip(reasons, corrected.reasons, strict=True)]
        store = replace(store, n_channels=len(channels))
        extremes = Extremes(
            extremes.lowest_uv[: len(channels)], extremes.highest_uv[: len(channels)]
        )
        unusable |= regressed_away(channels, blinks)
    ranges_uv = extremes.highest_uv - extremes.lowest_uv
    least_uv = limits.of("flat_uv")
    flat = flat_epochs(least_uv, ranges_uv, recorded, usable, channels, unusable, clusters)
    unusable |= flat.unusable
    reasons = reject_epochs(reasons, limits, flat.failed, extremes, store.channel)
    learnt_uv = None
    if any(each.autoreject for each in rejects):
        reasons, learnt_uv = autoreject_epochs(reasons, limits, unusable, ranges_uv, store)

    reasons = once.for_all(reasons)
    kept = np.array([not reason for reason in reasons], dtype=bool)
    run_number = np.repeat(np.arange(len(runs)), counts)
    labels = Labels(
        condition[kept],
        run_number[kept],
        block_numbers(condition, run_number)[kept],
        np.array([event.polarity for event in events], dtype=int)[kept],
        np.array([event.sweeps for event in events], dtype=int)[kept],
        stimulus[kept],
    )
    unexpected = sorted(set(condition.tolist()) - set(recipe.conditions), key=natural_key)
    average = partial(
        average_trials,
        labels=labels,
        sampling_hz=grid.sampling_hz,
        first_sample=grid.first_sample,
        n_times=grid.n_times,
        conditions=[*recipe.conditions, *unexpected],
        uncounted_averages=are_uncounted_averages(runs),
    )
    ranges_uv, weighted = ranges_uv[:, kept], recipe.average.weighting != "none"
    analysed, pattern = channels, {}
    if settings.dss:
        rows = np.flatnonzero(kept)
        silent = [name for name, own in zip(channels, ranges_uv, strict=True) if not own.any()]
        source = Source(
            lambda picks, some: store.picked(picks, rows[some]),
            channels,
            [*unusable, *silent],
            repeats_among(channels, clusters),
            locate([run.recording for run in runs]),
        )
        plain = replace(recipe.average, weighting="none")
        design = average(lambda _: store.channel(0)[kept], channels=channels[:1], settings=plain)
        dss = dss_component(source, design, settings, weighted)
        # Rejected epochs stay zero. No result holds them.
        every = np.zeros((len(kept), grid.n_times), np.float32)
        every[kept] = dss.epochs_uv
        store, analysed, pattern = store.with_channel(every), [*channels, DSS], dss.pattern
        clusters, warnings = clusters | {DSS: dss.inputs}, [*warnings, *dss.warnings]
        unusable |= {DSS: dss.why_unusable} if dss.why_unusable else {}
        ranges_uv = np.vstack([ranges_uv, np.ptp(dss.epochs_uv, axis=1)])
    trials = replace(
        average(
            store.channel if kept.all() else lambda index: store.channel(index)[kept],
            channels=analysed,
            settings=recipe.average,
            unusable=unusable,
            threads=threads,
        ),
        kernel=mean_kernel(filters, counts, grid.n_times),
        baseline=np.arange(grid.n_times)[grid.baseline or slice(0)],
        references=chosen.references,
        clusters=clusters,
        dss_pattern=pattern,
        notches_hz=sorted({hz for each in filters for hz in each.settings.notches_hz}),
    )
    warnings = [
        *too_short,
        *warnings,
        *(each.warning(channels) for each in onsets.values()),
        *dict.fromkeys(map(too_short_for_notch, runs, filters)),
        flat.warning,
        dead_warning(trials, ranges_uv, weighted),
    ]
    return Preprocessed(
        trials,
        store,
        reasons,
        extremes,
        chosen,
        corrected,
        learnt_uv,
        list(filter(None, warnings)),
    )
