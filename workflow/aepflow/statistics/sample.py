"""The values of one test, as an array of subjects by within-subject levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aepflow.model.errors import SettingsError, listing
from aepflow.statistics.outcome import Array, Misfit
from aepflow.statistics.settings import SUBJECT
from aepflow.statistics.table import combinations_of, levels_of, texts_of


class Cell(NamedTuple):
    levels: dict[str, str]
    subjects: list[str]
    values: Array
    turn: float


class Covariate(NamedTuple):
    values: Array
    """In the shape of the sample's; for categories, their indices."""
    categories: list[str]


@dataclass(frozen=True)
class Sample:
    subjects: NDArray[np.str_]
    within: dict[str, list[str]]
    """Each factor's levels."""
    between: dict[str, list[str]]
    values: Array
    """(subjects, levels of the first within factor, of the second, ...); NaN where absent."""
    groups: dict[str, NDArray[np.str_]]
    """Each subject's level of each between factor."""
    turns: Array = field(default_factory=lambda: np.zeros(()))
    """(levels of the first within factor, ...): the full circle for angles, and otherwise 0."""
    covariates: dict[str, Covariate] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if np.shape(self.turns) != self.values.shape[1:]:
            object.__setattr__(self, "turns", np.broadcast_to(self.turns, self.values.shape[1:]))

    @property
    def n(self) -> int:
        return len(self.subjects)

    @property
    def factors(self) -> dict[str, list[str]]:
        return self.within | self.between

    @property
    def effect(self) -> str:
        return ":".join(self.factors)

    @property
    def levels(self) -> list[str]:
        """Those of the first factor."""
        return next(iter(self.factors.values()), [])

    def complete(self) -> "Sample":
        """Without the subjects who lack a value."""
        absent = np.isnan(self.values).any(axis=tuple(range(1, self.values.ndim)))
        return self._of_subjects(np.asarray(~absent))

    def with_any_value(self) -> "Sample":
        """Without the subjects who have none."""
        absent = np.isnan(self.values).all(axis=tuple(range(1, self.values.ndim)))
        return self._of_subjects(np.asarray(~absent))

    def only(self, factor: str, levels: Sequence[str]) -> "Sample":
        if factor in self.between:
            members = self._of_subjects(np.isin(self.groups[factor], levels))
            return replace(members, between=self.between | {factor: list(levels)})
        indices = [self.within[factor].index(level) for level in levels]
        axis = list(self.within).index(factor)
        values, turns = self.values.take(indices, 1 + axis), self.turns.take(indices, axis)
        within = self.within | {factor: list(levels)}
        return replace(self, within=within, values=values, turns=turns, covariates={})

    def margin(self, factor: str) -> "Sample":
        """With ``factor`` alone: the mean over other within factors, and other groups pooled."""
        others = tuple(axis for axis, name in enumerate(self.within, 1) if name != factor)
        return Sample(
            self.subjects,
            {name: levels for name, levels in self.within.items() if name == factor},
            {name: levels for name, levels in self.between.items() if name == factor},
            self.values.mean(axis=others),
            {name: levels for name, levels in self.groups.items() if name == factor},
            self.turns.max(axis=tuple(axis - 1 for axis in others)),
        )

    def cells(self) -> Iterator[Cell]:
        for levels in product(*self.factors.values()):
            cell, named = self, dict(zip(self.factors, levels, strict=True))
            for factor, level in named.items():
                cell = cell.only(factor, [level])
            cell = cell.complete()
            yield Cell(named, cell.subjects.tolist(), cell.values.ravel(), cell.turns.item())

    def _of_subjects(self, keep: NDArray[np.bool_]) -> "Sample":
        groups = {factor: levels[keep] for factor, levels in self.groups.items()}
        covariates = {
            name: c._replace(values=c.values[keep]) for name, c in self.covariates.items()
        }
        subjects, values = self.subjects[keep], self.values[keep]
        return replace(self, subjects=subjects, values=values, groups=groups, covariates=covariates)


def arrange(
    rows: pd.DataFrame,
    values: Array,
    turns: Array,
    within: dict[str, list[str]],
    between: dict[str, list[str]],
) -> Sample:
    """Every row must have one of the given levels of each factor."""
    require_one_group_each(rows, list(between))
    require_one_row_each(rows, [SUBJECT, *within])
    subject, people = combinations_of(rows, [SUBJECT, *between])
    grid = np.full((len(people), *map(len, within.values())), np.nan)
    places = [
        np.array([levels.index(level) for level in texts_of(rows, factor)], dtype=int)
        for factor, levels in within.items()
    ]
    grid[(subject, *places)] = values
    subjects, *groups = np.array(people, dtype=str).reshape(-1, 1 + len(between)).T
    circles = np.zeros_like(grid)
    circles[(subject, *places)] = turns
    members = dict(zip(between, groups, strict=True))
    sample = Sample(subjects, within, between, grid, members, np.asarray(circles.max(axis=0)))
    if (np.isfinite(grid) & (circles != sample.turns)).any():
        raise Misfit("some listeners' values are angles, and others' are in another unit")
    return sample


def require_one_group_each(rows: pd.DataFrame, between: Sequence[str]) -> None:
    for factor in between:
        memberships = rows.drop_duplicates([SUBJECT, factor])[SUBJECT]
        if len(repeated := memberships[memberships.duplicated()]):
            raise Misfit(
                f"subject {repeated.iloc[0]} has several levels of {factor}, so it is no between "
                "factor. Name it under within, or give each person a label of their own"
            )


def require_one_row_each(rows: pd.DataFrame, keys: Sequence[str]) -> None:
    index, cells = combinations_of(rows, keys)
    if len(cells) == len(rows):
        return
    crowded = int(np.argmax(np.bincount(index) > 1))
    twins = rows[index == crowded]
    cell = ", ".join(f"{key} {level}" for key, level in zip(keys, cells[crowded], strict=True))
    differing = [
        f"{column} ({listing(levels, 3)})"
        for column in twins.columns.drop(["unit", "note"], errors="ignore")
        if len(levels := levels_of(twins, column)) > 1
    ]
    cause = f"there are {len(twins)} rows for {cell}, and duplicates are never averaged"
    if not differing:
        raise SettingsError(None, cause, "No column tells them apart; keep one, or add a column.")
    remedy = "Choose one level with where, or name the column under by or within."
    raise SettingsError(None, f"{cause}. They differ in {' and '.join(differing)}", remedy)
