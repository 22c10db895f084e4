"""The order and timing of a simulated recording's trials."""

from typing import NamedTuple

import numpy as np

from aepflow.simulate.recipe import Recipe, Size
from aepflow.trials import Array


class Schedule(NamedTuple):
    onsets: Array
    conditions: Array
    polarity: Array
    n_samples: int


def schedule(recipe: Recipe, size: Size, only: str | None, random: np.random.Generator) -> Schedule:
    """``only`` is the condition of a recording that holds just one."""
    sequence, rate = recipe.sequence, size.sampling_hz
    counts = {name: round(size.trials * each.share) for name, each in recipe.conditions.items()}
    if only is not None:
        order = [only] * counts[only]
    elif sequence.order == "blocks":
        starts = range(0, max(counts.values()), sequence.block_trials)
        order = [
            name
            for start in starts
            for name, count in counts.items()
            for _ in range(min(sequence.block_trials, count - start))
        ]
    elif sequence.order == "oddball":
        standard, deviant = counts
        # As many runs of 3 as of 5, so that there are exactly 4 standards to a deviant.
        third = counts[deviant] // 3
        gaps = random.permutation([3, 5] * third + [4] * (counts[deviant] - 2 * third))
        order = [name for gap in gaps for name in [standard] * gap + [deviant]]
    else:
        order = random.permutation(np.repeat(list(counts), list(counts.values()))).tolist()
    conditions = np.array(order)
    times_s = (
        sequence.lead_s + np.cumsum([0, *random.uniform(*sequence.interval_ms, len(order))]) / 1000
    )
    polarity = np.ones(len(order))
    for name in counts if sequence.alternating else []:
        polarity[np.flatnonzero(conditions == name)[1::2]] = -1
    onsets = np.round(times_s[:-1] * rate).astype(int)
    return Schedule(onsets, conditions, polarity, round(np.ceil(times_s[-1] + 1) * rate))
