"""The order of conditions in a run."""

from collections.abc import Mapping

import numpy as np

STANDARDS_PER_DEVIANT = 4


def in_blocks(counts: Mapping[str, int], block_trials: int) -> list[str]:
    return [
        name
        for start in range(0, max(counts.values()), block_trials)
        for name, count in counts.items()
        for _ in range(min(block_trials, count - start))
    ]


def shuffled(counts: Mapping[str, int], random: np.random.Generator) -> list[str]:
    names = np.repeat(list(counts), list(counts.values()))
    return [str(name) for name in random.permutation(names)]


def oddball(standard: str, deviant: str, n_deviants: int, random: np.random.Generator) -> list[str]:
    """3 to 5 standards before each deviant: as often 3 as 5, so that a fifth are deviants."""
    third = n_deviants // 3
    extra = random.permutation([-1, 1] * third + [0] * (n_deviants - 2 * third))
    gaps = STANDARDS_PER_DEVIANT + extra
    return [name for gap in gaps for name in [standard] * gap + [deviant]]
