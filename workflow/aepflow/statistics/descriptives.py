"""The values of each analysis, summarised by group and condition."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aepflow.statistics import angles
from aepflow.statistics.absent import POOLINGS, Pooling
from aepflow.statistics.intervals import with_limits
from aepflow.statistics.outcome import Array, Outcome
from aepflow.statistics.table import LongTable, combinations_of, members_of, texts_of
from aepflow.storage.tables import MISSING

MEANINGS = {
    "measure": "What the values are.",
    "unit": "Their unit.",
    "n": "How many values the analysis used.",
    "n_left_out": "Further rows, whose value is absent or whose subject was left out.",
    "mean": "The mean; circular for angles, and a rate for detections.",
    "sd": "The standard deviation, with n - 1; circular for angles.",
    "ci_low": "The lower end of the mean's 95% interval. Detections have none.",
    "ci_high": "The upper end of that interval.",
    "min": "The smallest value. Angles are unwrapped around their mean.",
    "q1": "The first quartile, interpolated linearly.",
    "median": "The median.",
    "q3": "The third quartile.",
    "max": "The largest value.",
    "pooled_snr": "In dB: the SNR of all these subjects, pooled before the logarithm.",
    "model_mean": "The estimated marginal mean of a mixed model, or of an ANOVA with covariates.",
    "model_ci_low": "The lower end of its 95% interval.",
    "model_ci_high": "The upper end of that interval.",
    "note": "How to read the row.",
}
_QUANTILES = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}


class Summary(NamedTuple):
    levels: dict[str, str]
    entries: dict[str, Any]
    """Those of `MEANINGS` that it has."""


def summarise(
    table: LongTable,
    rows: pd.DataFrame,
    values: Array,
    turns: Array,
    factors: dict[str, list[str]],
    used: NDArray[np.bool_],
    are_detections: bool = False,
) -> list[Summary]:
    """One for each combination of levels that has rows. ``used`` marks the rows that count."""
    index, cells = combinations_of(rows, list(factors))
    used = used & ~np.isnan(values)
    named = {column: texts_of(rows, column) for column in ("measure", "unit") if column in rows}
    members = members_of(index)
    ratios: dict[str, Array] = {}
    summaries = []
    for levels, own in sorted(
        zip(cells, members, strict=True), key=lambda c: _place(c[0], factors)
    ):
        texts = {c: _distinct(text for text in named[c][own] if text != MISSING) for c in named}
        measure, turn = texts.get("measure") or table.value_name, turns[own].max()
        unit, counted = texts.get("unit") or angles.UNITS.get(turn, ""), values[own[used[own]]]
        entries = {"measure": measure, "unit": unit, "n_left_out": len(own) - len(counted)}
        if are_detections:
            rate = float(counted.mean()) if len(counted) else math.nan
            entries |= {"unit": "", "n": len(counted), "mean": rate, "note": "the mean is a rate"}
        else:
            entries |= numbers_of(counted, turn)
        if (pooling := POOLINGS.get(measure)) and not are_detections:
            if measure not in ratios:
                ratios[measure] = pooling.ratio(*(table.beside(rows, s) for s in pooling.sources))
            entries |= _pooled(pooling, ratios[measure][own], values[own])
        summaries.append(Summary(dict(zip(factors, levels, strict=True)), entries))
    return summaries


def _pooled(pooling: Pooling, ratios: Array, levels_db: Array) -> dict[str, Any]:
    notes = ["the mean of the dB values that exist is too high"] * bool(np.isnan(levels_db).any())
    known, pooled = ratios[~np.isnan(ratios)], math.nan
    if len(known):
        pooled = pooling.decibels(float(known.mean()))
        notes += [f"pooled over {len(known)}" + ": no more than the noise" * math.isinf(pooled)]
    return {"pooled_snr": pooled, "note": "; ".join(notes)}


def _distinct(texts: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(texts))


def _place(levels: Sequence[str], factors: dict[str, list[str]]) -> list[int]:
    return [order.index(level) for order, level in zip(factors.values(), levels, strict=True)]


def numbers_of(values: Array, turn: float = 0) -> dict[str, Any]:
    if not (n := len(values)):
        return {"n": 0}
    mean = angles.direction(values, turn) if turn else float(values.mean())
    found: dict[str, Any] = {"n": n, "mean": mean}
    if turn:
        found["note"] = "circular mean and SD"
        values = angles.wrapped(values, turn, mean)
    if n > 1 and turn:
        _, low, high = angles.mean_with_limits(values, turn)
        found |= {"sd": angles.spread(values, turn), "ci_low": low, "ci_high": high}
    elif n > 1:
        sd = float(values.std(ddof=1))
        _, _, low, high = with_limits("mean", mean, sd / math.sqrt(n), n - 1)
        found |= {"sd": sd, "ci_low": float(low), "ci_high": float(high)}
    quantiles = np.quantile(values, list(_QUANTILES.values())).tolist()
    return found | dict(zip(_QUANTILES, quantiles, strict=True))


def with_model_means(summaries: list[Summary], outcomes: Iterable[Outcome]) -> Iterator[Summary]:
    """Adds each cell's estimated mean, and a row for each level's mean over the other factors."""
    means = {
        frozenset(levels.items()): (levels, mean)
        for each in outcomes
        for levels, mean in each.means
    }
    keys = ("model_mean", "model_ci_low", "model_ci_high")
    for levels, entries in summaries:
        if found := means.pop(frozenset(levels.items()), None):
            entries = entries | dict(zip(keys, map(float, found[1][1:]), strict=True))
        yield Summary(levels, entries)
    for levels, mean in means.values():
        parts = [each.entries for each in summaries if levels.items() <= each.levels.items()]
        entries = {key: _distinct(part[key] for part in parts) for key in ("measure", "unit")}
        entries |= dict(zip(keys, map(float, mean[1:]), strict=True))
        others = _distinct(factor for factor in summaries[0].levels if factor not in levels)
        yield Summary(levels, entries | {"note": f"averaged over {others}"})
