"""Which trial starts when, in each file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aepflow.model.trials import Array
from aepflow.simulate.stimuli import order
from aepflow.simulate.stimuli.recipe import Stimulus

LEAD_S = 2
"""Before the first trial: longer than the time in which analog triggers are taken to be false."""
TAIL_S = 1


@dataclass(frozen=True)
class Run:
    """One WAV file."""

    stem: str
    conditions: list[str]
    onsets: Array
    """In samples, counted from 0."""
    polarity: Array
    n_samples: int


def count_trials(stimulus: Stimulus) -> int:
    """In one file."""
    if stimulus.order == "oddball":
        return stimulus.trials * (order.STANDARDS_PER_DEVIANT + 1)
    return stimulus.trials * (1 if stimulus.order == "files" else len(stimulus.conditions))


def schedule(name: str, stimulus: Stimulus, rate: int, seed: int) -> Iterator[Run]:
    random = np.random.default_rng([seed, 1])
    for only in stimulus.conditions if stimulus.order == "files" else [None]:
        for run in range(1, stimulus.runs + 1):
            parts = [name, only, f"run-{run}" if stimulus.runs > 1 else None]
            conditions = [only] * stimulus.trials if only else _order(stimulus, random)
            intervals_s = random.uniform(*stimulus.interval_ms, len(conditions)) / 1000
            # Each onset is rounded on its own, so that no error builds up.
            edges = np.round((LEAD_S + np.cumsum([0, *intervals_s])) * rate).astype(int)
            polarity = np.ones(len(conditions), dtype=int)
            for condition in stimulus.conditions if stimulus.alternating else []:
                polarity[np.flatnonzero(np.array(conditions) == condition)[1::2]] = -1
            stem = "_".join(filter(None, parts))
            yield Run(stem, conditions, edges[:-1], polarity, int(edges[-1]) + TAIL_S * rate)


def _order(stimulus: Stimulus, random: np.random.Generator) -> list[str]:
    counts = dict.fromkeys(stimulus.conditions, stimulus.trials)
    if stimulus.order == "oddball":
        standard, deviant = counts
        return order.oddball(standard, deviant, stimulus.trials, random)
    if stimulus.order == "random":
        return order.shuffled(counts, random)
    return order.in_blocks(counts, stimulus.block_trials or stimulus.trials)
