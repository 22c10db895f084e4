"""Bootstrap averages as one matrix product. Averaging is linear, so spectra can be drawn too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aepflow.measures.noise.splits import Stratum
from aepflow.model.trials import Array


@dataclass(frozen=True)
class Draws:
    """Which trials go into each average. The same serve every channel."""

    factors: list[Array]
    """Per stratum, (averages, trials): how often a trial is added, over the number drawn."""
    n_plain: int
    """The first so many averages keep the response. The others have half their trials inverted."""

    def averages(self, values: Sequence[Array], groups: Sequence[Stratum]) -> tuple[Array, Array]:
        """The plain and the half-inverted averages of each stratum's real (trials, columns)."""
        total = np.zeros((len(self.factors[0]), values[0].shape[1]))
        for factors, own, (_, weights) in zip(self.factors, values, groups, strict=True):
            mean = weights @ own / weights.sum()
            # Scaled by its weight, a trial's noise counts as it does in the weighted average.
            noise = (own - mean) * (len(weights) * weights[:, None])
            total += factors @ noise.astype(np.float32)
            total[: self.n_plain] += weights.sum() * mean
        return total[: self.n_plain], total[self.n_plain :]


def draw(
    sizes: Sequence[tuple[int, int]], n_plain: int, n_inverted: int, random: np.random.Generator
) -> Draws:
    """``sizes`` has each stratum's number of trials, and how many to draw with replacement."""
    matrices = []
    for n_trials, drawn in sizes:
        half_inverted = np.where(np.arange(drawn) % 2, -1.0, 1.0)
        factors = np.empty((n_plain + n_inverted, n_trials), np.float32)
        for number, row in enumerate(factors):
            signs = None if number < n_plain else half_inverted
            row[:] = np.bincount(random.integers(0, n_trials, drawn), signs, n_trials) / drawn
        matrices.append(factors)
    return Draws(matrices, n_plain)
