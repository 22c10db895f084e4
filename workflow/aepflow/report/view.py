"""Everything that figures and tables are made from, for one listener or for a group."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from aepflow.electrodes import name_key
from aepflow.preprocess.settings import Averaging, Events, Preprocess
from aepflow.report.values import Values
from aepflow.report.wording import as_number
from aepflow.statistics.settings import Attributes
from aepflow.trials import Array, Trials

_USUAL_SITES = ("cz", "fz", "fcz", "pz")


@dataclass(frozen=True)
class TaskSettings:
    """What the report needs of a task's settings."""

    about: dict[str, Any]
    events: Events
    preprocess: Preprocess
    average: Averaging
    measures: dict[str, Any]
    attributes: Attributes
    conditions: list[str]
    """Empty where only the recordings tell them."""


def level_db(condition: str) -> float:
    """The sound level in a name like ``60dB``; NaN for other conditions."""
    found = re.fullmatch(r"([+-]?\d+(?:\.\d+)?) ?dB.*", condition, re.IGNORECASE)
    return float(found[1]) if found else math.nan


@dataclass(frozen=True)
class View:
    task: TaskSettings
    trials: Trials
    """A listener's trials, or the grand average."""
    values: Values
    """The measures table."""
    on_waves: Values
    """What was measured on these very averages: for a group, on the grand average."""
    curves: Callable[[str], Mapping[str, Array]]
    """A measure's curves; for a group, their mean over listeners."""
    is_group: bool = False
    line_frequency_hz: float | None = None
    selected: list[str] = field(default_factory=list)
    """The channels that the group's correlations selected."""

    @cached_property
    def channels(self) -> list[str]:
        """Those that can be shown."""
        return [name for name in self.trials.channels if name not in self.trials.unusable]

    @cached_property
    def conditions(self) -> list[str]:
        """Those with an average: the recorded ones, then the derived ones."""
        return [name for name in self.trials.averages if not self.trials.why_absent(name)]

    @property
    def recorded(self) -> list[str]:
        return [name for name in self.conditions if name not in self.trials.derived]

    @property
    def derived(self) -> list[str]:
        return [name for name in self.conditions if name in self.trials.derived]

    def row(self, channel: str) -> int:
        return self.trials.channels.index(channel)

    def main_channels(self, most: int, among: list[str] | None = None) -> list[str]:
        """For figures that cannot show all. They are chosen by name, never by their results."""
        names = [name for name in self.channels if among is None or name in among]
        if len(names) <= most:
            return names

        def rank(name: str) -> tuple[bool, int]:
            site = name_key(name).split("-")[0]
            usual = _USUAL_SITES.index(site) if site in _USUAL_SITES else len(_USUAL_SITES)
            return name not in self.selected, usual

        chosen = sorted(names, key=rank)[:most]
        return [name for name in names if name in chosen]

    def which_channels(self, shown: list[str], among: list[str] | None = None) -> str:
        """For a caption, if some are not shown."""
        count = len(self.main_channels(len(self.channels), among))
        return f" Showing {len(shown)} of {count} channels." * (len(shown) < count)

    def scales(self) -> dict[str, dict[str, float]]:
        """Each numeric attribute that orders three conditions or more, such as a depth."""
        scales: dict[str, dict[str, float]] = {}
        for condition in self.recorded:
            for name, text in self.task.attributes.conditions.get(condition, {}).items():
                if math.isfinite(value := as_number(text)):
                    scales.setdefault(name, {})[condition] = value
        return {name: own for name, own in scales.items() if len(set(own.values())) >= 3}

    def levels_db(self) -> dict[str, float]:
        """The conditions that are sound levels, from loud to soft."""
        levels = {name: level_db(name) for name in self.recorded if math.isfinite(level_db(name))}
        return dict(sorted(levels.items(), key=lambda item: -item[1]))

    @property
    def band_meaning(self) -> str:
        return f"pointwise 95% intervals over {'listeners' if self.is_group else 'trials'}"
