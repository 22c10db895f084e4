"""Finds the rows and the subjects that an analysis is about."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from aepflow.model.electrodes import find_channel
from aepflow.model.errors import suggest
from aepflow.model.labels import same_subject
from aepflow.model.options import as_list
from aepflow.model.rows import ALL_CHANNELS
from aepflow.statistics.criteria import is_comparison, matching_columns, parse_comparison, to_number
from aepflow.statistics.outcome import Misfit
from aepflow.statistics.settings import (
    BEST,
    CHANNEL,
    SELECTED,
    SESSION,
    SUBJECT,
    TASK,
    Analysis,
    Where,
)
from aepflow.statistics.table import LongTable, combinations_of, levels_of
from aepflow.storage.tables import MISSING

# A test of contrast by channel has `all` among its rows, and in its family.
_VERDICT = re.compile(r"(?!contrast_).*_(p|detected|met|above_floor)$")


@dataclass
class Selection:
    rows: pd.DataFrame
    people: pd.DataFrame
    """A row for each subject who should have data, with the columns that describe subjects."""
    listed: dict[str, list[str]]
    """The levels that `where` lists, in its order and in the table's spelling."""
    unknown: list[str]
    """A sentence for each listed level that no row of the table has."""
    not_included: list[str] = field(default_factory=list)
    """Subjects who fail the rule of `include`."""
    _present: dict[str, list[str]] = field(default_factory=dict, init=False)

    def levels(self, column: str) -> list[str]:
        """Those listed, whether or not they have rows, then the others as they first appear."""
        if column not in self._present:
            self._present[column] = levels_of(self.rows, column)
        return list(dict.fromkeys([*self.listed.get(column, []), *self._present[column]]))


def select(table: LongTable, analysis: Analysis) -> Selection:
    return _Selector(table, analysis).select()


class _Selector:
    def __init__(self, table: LongTable, analysis: Analysis) -> None:
        self.table, self.analysis = table, analysis
        self.labels = table.with_columns(analysis.columns)
        self.unknown: dict[str, None] = {}

    def select(self) -> Selection:
        scope: Where = {TASK: self.table.task} if self.table.task else {}
        branches = [self._resolved(scope | where) for where in self.analysis.branches]
        listed = {
            column: list(dict.fromkeys(level for where in branches for level in where[column]))
            for column in scope | self.analysis.where
        }
        parts = [part for where in branches for part in self._rows(where)]
        rows = pd.concat(parts).astype("category")
        people = self._people(listed)
        failing = self._failing_subjects()
        return Selection(
            rows[~rows[SUBJECT].isin(failing)].sort_index(kind="stable"),
            people[~people[SUBJECT].isin(failing)],
            listed,
            list(self.unknown),
            [subject for subject in people[SUBJECT] if subject in failing],
        )

    def _resolved(self, where: Where) -> dict[str, list[str]]:
        tasks = [*as_list(where.get(TASK)), *as_list(self.table.task)]
        resolved = {}
        for column, names in where.items():
            levels = [level for n in as_list(names) for level in self._meant(column, n, tasks)]
            resolved[column] = list(dict.fromkeys(levels))
        return resolved

    def _meant(self, column: str, name: str, tasks: list[str]) -> list[str]:
        """The table's levels for a name in `where`. One that it lacks is noted, and kept."""
        known = list(self.labels[column].cat.categories)
        if name in known or (column, name) == (CHANNEL, BEST):
            return [name]
        if (column, name) == (CHANNEL, SELECTED):
            for task in tasks or self.table.selected:
                if channels := self.table.selected.get(task):
                    return channels
            raise Misfit(
                "no channels were selected, which takes the correlations of regions "
                "(measures.correlation.regions). Set those, or name the channels"
            )
        if alike := _other_spellings(column, name, known):
            return alike[:1]
        self.unknown[f"no row has the {column} '{name}'. {suggest(name, known, 12)}"] = None
        return [name]

    def _matching(self, where: dict[str, list[str]]) -> pd.DataFrame:
        keep = np.ones(len(self.labels), dtype=bool)
        for column, levels in where.items():
            keep &= self.labels[column].isin(levels).to_numpy()
        return self.labels[keep]

    def _rows(self, where: dict[str, list[str]]) -> Iterator[pd.DataFrame]:
        rows = self._matching(where)
        yield rows if CHANNEL in where else self._without_verdicts(rows)
        if BEST in where.get(CHANNEL, []) and BEST not in self.labels[CHANNEL].cat.categories:
            yield self._on_best_channel(where)

    def _without_verdicts(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A listener's verdict over the channels is not one more channel."""
        if CHANNEL not in rows or "measure" not in rows:
            return rows
        is_all = rows[CHANNEL] == ALL_CHANNELS
        verdicts = [name for name in levels_of(rows[~is_all], "measure") if _VERDICT.match(name)]
        return rows[~(is_all & rows["measure"].isin(verdicts))]

    def _on_best_channel(self, where: dict[str, list[str]]) -> pd.DataFrame:
        """Each listener's rows on one channel, the same for all levels that are compared."""
        best, analysis = self.analysis.best, self.analysis
        taken = [ALL_CHANNELS, *where[CHANNEL], *as_list(analysis.where.get(CHANNEL))]
        others = [channel for channel in levels_of(self.labels, CHANNEL) if channel not in taken]
        among = self._resolved({CHANNEL: best.among})[CHANNEL]
        where = where | {CHANNEL: among or others}
        apart = dict.fromkeys([SUBJECT, *as_list(analysis.by), SESSION])
        together = (CHANNEL, *best.where, *analysis.factors)
        keys = [column for column in apart if column in self.labels and column not in together]

        judged = self._matching(where | self._resolved(best.where))
        if self.table.turns_of(judged).any():
            raise Misfit(
                "the values are angles, of which none is the highest. Judge the best channel by "
                "other rows with best.where, such as {measure: ss_amplitude}"
            )
        index, candidates = combinations_of(judged, [*keys, CHANNEL])
        scores = pd.Series(self.table.values_of(judged)).groupby(index).agg(["count", "mean"])
        # A channel that lacks a value must not win by the mean of those that it has.
        ranked = scores.sort_values(["count", "mean"], ascending=[True, not best.lowest])
        winners = set({candidates[i][:-1]: candidates[i] for i in ranked.dropna().index}.values())

        rows = self._matching(where)
        index, candidates = combinations_of(rows, [*keys, CHANNEL])
        rows = rows[np.array([levels in winners for levels in candidates], dtype=bool)[index]]
        return rows.assign(**{CHANNEL: BEST})

    def _people(self, listed: dict[str, list[str]]) -> pd.DataFrame:
        rows = self._matching({TASK: listed[TASK]} if TASK in listed else {})
        people = rows.drop_duplicates(SUBJECT)
        named = dict.fromkeys([SUBJECT, *self.analysis.columns])
        personal = [c for c in named if len(combinations_of(rows, [SUBJECT, c])[1]) == len(people)]
        for column in listed.keys() & personal:
            people = people[people[column].isin([*listed[column], MISSING])]
        return people[personal]

    def _failing_subjects(self) -> set[str]:
        failing: set[str] = set()
        known = [*self.table.labels, *self.table.participant_columns]
        for pattern, rule in self.analysis.include.items():
            columns = matching_columns(pattern, known) or [pattern]
            labels = self.table.with_columns(columns)
            for column in columns:
                passing = self._passing(column, as_list(rule), levels_of(labels, column))
                failing.update(labels[SUBJECT][~labels[column].isin(passing)].unique())
        return failing

    def _passing(self, column: str, rule: list[str], levels: list[str]) -> list[str]:
        """The levels that are within every limit of a rule, and among its plain values."""
        limits = [parse_comparison(text) for text in rule if is_comparison(text)]
        allowed = []
        for name in (text for text in rule if not is_comparison(text)):
            alike = [name] if name in levels else _other_spellings(column, name, levels)
            if not alike:
                self.unknown[f"nobody has the {column} '{name}'. {suggest(name, levels)}"] = None
            allowed += alike or [name]
        levels = [level for level in levels if level in allowed or not allowed]
        return [
            level
            for level in levels
            if all(limit.holds(number_in(column, level)) for limit in limits)
        ]


def number_in(column: str, level: str) -> float:
    """NaN for n/a."""
    number = to_number(level)
    if np.isnan(number) and level != MISSING:
        raise Misfit(f"'{level}' in the column '{column}' is not a number. Write one, or n/a")
    return number


def _other_spellings(column: str, name: str, known: list[str]) -> list[str]:
    if column == SUBJECT:
        return same_subject(name, known)
    if column == CHANNEL:
        return [] if (index := find_channel(name, known)) is None else [known[index]]
    return [level for level in known if to_number(level) == to_number(name)]
