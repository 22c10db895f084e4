"""The long table, and the columns that participants and attributes add to it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aepflow.model.electrodes import find_channel
from aepflow.model.errors import suggest
from aepflow.statistics.angles import full_turn, likely_turn, unit_in
from aepflow.statistics.criteria import matching_columns, to_number
from aepflow.statistics.outcome import Array, Misfit
from aepflow.statistics.settings import CHANNEL, OWN_SESSION, SESSION, SUBJECT, TASK, Attributes
from aepflow.storage.tables import MISSING

Levels = tuple[str, ...]


@dataclass(frozen=True)
class LongTable:
    """Any selection of ``labels`` keeps its index, which finds its ``values``."""

    labels: pd.DataFrame
    """Categorical text columns, `subject` among them, with n/a for what is absent."""
    values: Array
    """NaN where absent."""
    participants: dict[str, dict[str, str]] = field(default_factory=dict)
    attributes: dict[str, Attributes] = field(default_factory=dict)
    """By task."""
    selected: dict[str, list[str]] = field(default_factory=dict)
    """The channels that each task's regions selected."""
    task: str | None = None
    """In a study: the task that is meant where an analysis names none."""
    value_name: str = "value"
    """The column that ``values`` came from."""

    @property
    def participant_columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.participants.values() for name in row))

    def values_of(self, rows: pd.DataFrame) -> Array:
        return np.asarray(self.values[rows.index.to_numpy()])

    def turns_of(self, rows: pd.DataFrame) -> Array:
        """The full circle in each row's unit, and 0 where its value is no angle."""
        named = {column.lower().removesuffix("s"): column for column in self.labels}
        columns = [named[key] for key in ("measure", "unit") if key in named]
        index, kinds = combinations_of(rows, columns)
        turns = np.zeros(len(kinds))
        for number, levels in enumerate(kinds):
            own = dict(zip(columns, levels, strict=True))
            measure, unit = (own.get(named.get(key, ""), "") for key in ("measure", "unit"))
            # A column of units may belong to other values than these.
            unit = unit_in(self.value_name) or unit
            turns[number] = full_turn(self.value_name, unit) or full_turn(measure, unit)
            if np.isnan(turns[number]):
                alike = (self.labels[columns] == list(levels)).all(axis=1)
                turns[number] = likely_turn(self.values[alike.to_numpy()])
        return np.asarray(turns[index])

    def beside(self, rows: pd.DataFrame, measure: str) -> Array:
        """Another measure's values at the places of ``rows``: a column, or rows of its own."""
        if measure == self.value_name:
            return self.values_of(rows)
        own = self.labels.loc[rows.index]
        if measure in own:
            return np.array([to_number(text.replace(",", ".")) for text in own[measure]])
        if "measure" not in own:
            return np.full(len(own), np.nan)
        others = self.labels[self.labels["measure"] == measure]
        place = list(own.columns.drop(["measure", "unit", "note"], errors="ignore"))
        index, places = combinations_of(pd.concat([own, others]), place)
        values = np.full(len(places), np.nan)
        values[index[len(own) :]] = self.values_of(others)
        return np.asarray(values[index[: len(own)]])

    def with_columns(self, names: Iterable[str]) -> pd.DataFrame:
        """``labels``, and those of ``names`` that come from attributes or participants."""
        return self.labels.assign(
            **{name: self._derived(name) for name in names if name not in self.labels}
        )

    def _derived(self, name: str) -> pd.Categorical:
        attributes = [column for own in self.attributes.values() for column in own.names]
        if name in attributes:
            keys = [TASK, CHANNEL, "condition"]
            return _mapped(self.labels, keys, lambda levels: self._attribute(name, *levels))
        if OWN_SESSION in name and SESSION in self.labels:
            known = self.participant_columns
            own = {
                session: found[0]
                for session in levels_of(self.labels, SESSION)
                if len(found := matching_columns(name.replace(OWN_SESSION, session), known)) == 1
            }
            if own:
                return _mapped(
                    self.labels,
                    [SUBJECT, SESSION],
                    lambda who: self.participants.get(who[0], {}).get(own.get(who[1], "")),
                )
        elif len(columns := matching_columns(name, self.participant_columns)) == 1:
            column = columns[0]
            return _mapped(
                self.labels, [SUBJECT], lambda who: self.participants.get(who[0], {}).get(column)
            )
        known = [*self.labels, *attributes, *self.participant_columns]
        raise Misfit(f"there is no column '{name}'. {suggest(name, known)}")

    def _attribute(self, name: str, task: str, channel: str, condition: str) -> str | None:
        """A task's own attributes come first; those of the analysing task fill the gaps."""
        for own in filter(None, (self.attributes.get(task), self.attributes.get(self.task or ""))):
            index = find_channel(channel, list(own.channels))
            of_channel = {} if index is None else list(own.channels.values())[index]
            if value := of_channel.get(name) or own.conditions.get(condition, {}).get(name):
                return value
        return None


def combinations_of(
    rows: pd.DataFrame, columns: Sequence[str]
) -> tuple[NDArray[np.intp], list[Levels]]:
    """The combinations of levels in order of first appearance, and each row's index among them."""
    index = np.zeros(len(rows), dtype=np.intp)
    texts = [rows[column].array for column in columns]
    for each in texts:
        index = pd.factorize(index * len(each.categories) + each.codes)[0]
    # Numbers are given out in turn, so a new combination raises the highest so far.
    highest = np.maximum.accumulate(index)
    firsts = highest.searchsorted(np.arange(highest.max(initial=-1) + 1))
    levels = [_texts(each, each.codes[firsts]) for each in texts]
    return index, list(zip(*levels, strict=True)) if texts else [()] * len(firsts)


def members_of(index: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """The rows of each of the combinations that `combinations_of` has numbered."""
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def levels_of(rows: pd.DataFrame, column: str) -> list[str]:
    """In order of first appearance. Empty if there is no such column."""
    if column not in rows:
        return []
    texts = rows[column].array
    return _texts(texts, list(dict.fromkeys(texts.codes.tolist())))


def texts_of(rows: pd.DataFrame, column: str) -> NDArray[np.str_]:
    texts = rows[column].array
    return np.array(_texts(texts, texts.codes), dtype=object)


def _texts(column: pd.Categorical, codes: NDArray[np.integer] | list[int]) -> list[str]:
    """Without pandas' indexing, which takes most of the time of a test for each channel."""
    return list(np.asarray(column.dtype.categories)[codes])


def _mapped(
    rows: pd.DataFrame, keys: Sequence[str], lookup: Callable[[Levels], str | None]
) -> pd.Categorical:
    index, combinations = combinations_of(rows, keys)
    return pd.Categorical([lookup(levels) or MISSING for levels in combinations]).take(index)
