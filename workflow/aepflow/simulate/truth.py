"""The true values of a simulation, as rows of the long table."""

from collections.abc import Iterator, Mapping

import numpy as np

from aepflow.measures.area import UNIT, squared_area
from aepflow.model.rows import ALL_CHANNELS, Row
from aepflow.model.trials import to_sample, window_slice
from aepflow.simulate.recipe import Recipe
from aepflow.simulate.responses import Planted
from aepflow.study.settings import Task

MEANINGS = {
    "n_trials": "How many trials were presented.",
    "amplitude": "The peak amplitude of one planted response (label) at this electrode, against a "
    "silent reference and before any filter.",
    "latency": "Its latency, or a steady response's start, after the sound's arrival.",
    "frequency": "Its frequency.",
    "area": "The area of all responses over the epoch, less the baseline, before any filter.",
}


def true_rows(
    recipe: Recipe, task: Task, planted: Mapping[str, list[Planted]], counts: Mapping[str, int]
) -> Iterator[Row]:
    for condition, responses in planted.items():
        yield Row(condition, ALL_CHANNELS, "n_trials", "", counts[condition], "count")
        for each in responses:
            yield Row(condition, ALL_CHANNELS, "latency", each.name, each.latency_ms, "ms")
            if frequency := each.response.frequency_hz:
                yield Row(condition, ALL_CHANNELS, "frequency", each.name, frequency, "Hz")
            for electrode, size in zip(recipe.electrodes, each.amplitudes_uv, strict=False):
                yield Row(condition, electrode, "amplitude", each.name, size, "µV")
        if "area" in task.measures:
            yield from _areas(condition, responses, recipe.electrodes, task)


def _areas(
    condition: str, responses: list[Planted], electrodes: list[str], task: Task
) -> Iterator[Row]:
    settings = task.preprocess
    assert settings.epoch_ms
    rate = settings.resample_hz or 20_000
    first, last = (to_sample(time, rate) for time in settings.epoch_ms)
    times_ms = np.arange(first, last + 1) * 1000 / rate
    wave = np.sum([each.wave_uv(times_ms) for each in responses], axis=0)
    if settings.baseline_ms:
        baseline = window_slice(settings.baseline_ms, rate, first, len(times_ms))
        wave -= wave[:, baseline].mean(axis=1, keepdims=True)
    for electrode, area in zip(electrodes, squared_area(wave, rate), strict=False):
        yield Row(condition, electrode, "area", "", area, UNIT)
