"""The average over subjects, built one subject at a time."""

from dataclasses import dataclass

import numpy as np

from aepflow.model.electrodes import find_channel
from aepflow.model.labels import natural_key
from aepflow.model.trials import Array, Average, Trials


@dataclass
class _Running:
    """Welford's running mean and sum of squares."""

    count: int
    mean: Array
    squares: Array

    def add(self, wave: Array) -> None:
        self.count += 1
        step = wave - self.mean
        self.mean = self.mean + step / self.count
        self.squares = self.squares + step * (wave - self.mean)


class GrandAverage:
    """Every subject counts equally, on the channels and conditions that it has.

    A subject recorded at another rate is interpolated onto the first subject's times.
    """

    def __init__(self, first: Trials) -> None:
        self._first = first
        self._channels: list[str] = []
        self._conditions: list[str] = []
        self._cells: dict[tuple[str, int], _Running] = {}

    def add(self, trials: Trials) -> None:
        times = self._first.times_ms
        if new := [name for name in trials.conditions if name not in self._conditions]:
            merged = [*self._conditions, *new]
            self._conditions = sorted(merged, key=natural_key) if self._conditions else merged
        for own, channel in enumerate(trials.channels):
            if (index := find_channel(channel, self._channels)) is None:
                index = len(self._channels)
                self._channels.append(channel)
            for condition, average in trials.averages.items():
                if not trials.why_absent(condition, channel):
                    cell = self._cells.setdefault(
                        (condition, index), _Running(0, times * 0, times * 0)
                    )
                    cell.add(np.interp(times, trials.times_ms, average.mean_uv[own]))

    def result(self) -> Trials:
        """Averages without single trials. The standard error is that between subjects."""
        first, averages = self._first, {}
        for condition in [*self._conditions, *first.derived]:
            mean, error = np.full((2, len(self._channels), first.n_times), np.nan)
            counts = np.zeros(len(self._channels))
            for index in range(len(self._channels)):
                if cell := self._cells.get((condition, index)):
                    counts[index], mean[index] = cell.count, cell.mean
                    error[index] = np.sqrt(cell.squares / cell.count / (cell.count - 1 or np.nan))
            df = np.where(counts > 1, counts - 1, np.nan)
            averages[condition] = Average(mean, error, int(counts.max()), df)
        used = {index for _, index in self._cells}
        none = np.empty(0, dtype=int)
        return Trials(
            read_channel=lambda index: np.empty((0, first.n_times)),
            sampling_hz=first.sampling_hz,
            first_sample=first.first_sample,
            n_times=first.n_times,
            channels=self._channels,
            conditions=self._conditions,
            derived=first.derived,
            condition=none.astype(str),
            run=none,
            block=none,
            polarity=none,
            sweeps=none,
            weights=np.empty((len(self._channels), 0)),
            averages=averages,
            unusable={
                name: "unusable in every subject"
                for index, name in enumerate(self._channels)
                if index not in used
            },
        )
