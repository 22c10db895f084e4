"""Covariates: from a table's text to the centred columns of a model."""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aepflow.model.errors import listing
from aepflow.statistics.criteria import to_number
from aepflow.statistics.intervals import with_limits
from aepflow.statistics.outcome import Array, NotTestable, Outcome, varies
from aepflow.statistics.sample import Covariate, Sample, arrange
from aepflow.statistics.select import number_in
from aepflow.statistics.table import levels_of
from aepflow.storage.tables import MISSING

_MOST_CODES = 6


class Design(NamedTuple):
    values: Array
    """(subjects, within cells)."""
    groups: NDArray[np.intp]
    """Each subject's place among all combinations of the between factors."""
    columns: Array
    """(subjects, within cells, columns), with a mean of 0 over the cells that have a value."""
    places: dict[str, slice]
    """Each covariate's columns."""
    notes: list[str]


def with_covariates(
    sample: Sample, rows: pd.DataFrame, names: list[str]
) -> tuple[Sample, list[str]]:
    """The sample without the values that lack a covariate, and remarks that say whose they are."""
    values, covariates, remarks = sample.values.copy(), {}, []
    for name in names:
        levels = [level for level in levels_of(rows, name) if level != MISSING]
        # Most, and not all: one 89+ or one slip must not turn the ages into categories.
        words = [level for level in levels if math.isnan(to_number(level.replace(",", ".")))]
        if is_numeric := 2 * len(words) < len(levels):
            codes = {level: number_in(name, level) for level in [*words, *levels]}
        else:
            codes = {level: float(code) for code, level in enumerate(sorted(levels))}
        numbers = np.array([codes.get(level, np.nan) for level in rows[name].to_numpy()])
        grid = arrange(rows, numbers, np.zeros(len(rows)), sample.within, sample.between).values
        covariates[name] = Covariate(grid, [] if is_numeric else list(codes))
        lost = ~np.isfinite(grid) & ~np.isnan(sample.values)
        if len(whose := sample.subjects[lost.reshape(sample.n, -1).any(axis=1)]):
            remarks.append(f"values without {name} are not used: {', '.join(whose)}")
        values[lost] = np.nan
    return replace(sample, values=values, covariates=covariates), remarks


def design_of(sample: Sample) -> Design:
    """Raises NotTestable if a cell is empty, or a covariate says nothing of its own."""
    values, groups = sample.values.reshape(sample.n, -1), np.zeros(sample.n, dtype=np.intp)
    for factor, levels in sample.between.items():
        groups = groups * len(levels) + pd.Index(levels).get_indexer(sample.groups[factor])
    seen = ~np.isnan(values)
    cells = (groups[:, None] * values.shape[1] + np.arange(values.shape[1]))[seen]
    names = [" ".join(levels) for levels in product(*(sample.between | sample.within).values())]
    counts = np.bincount(cells, minlength=len(names))
    if empty := [name for name, count in zip(names, counts, strict=True) if not count]:
        raise NotTestable(
            f"the design has empty cells: nobody has a value for {listing(empty)}. "
            "Leave a level out with where, or move a factor to by"
        )
    columns, explained = np.zeros((2, len(cells), 0))
    places, notes = dict[str, slice](), []
    for name, covariate in sample.covariates.items():
        own = covariate.values.reshape(values.shape)[seen, None]
        if not varies(own - own.mean(), own):
            notes.append(f"{name} is the same for everyone, so the model is without it")
            continue
        if covariate.categories:
            own = (own == np.unique(own)[1:]).astype(float)
        own = own - own.mean(axis=0)
        if len(cells) <= len(names) + columns.shape[1] + own.shape[1]:
            raise NotTestable(f"too few subjects for the covariate {name}")
        cell_means = np.transpose([np.bincount(cells, column) / counts for column in own.T])
        rest = (own - cell_means[cells]) / np.linalg.norm(own, axis=0)
        explained = np.hstack([explained, rest])
        if _is_collinear(explained):
            others = [*sample.factors, *([] if _is_collinear(rest) else places)]
            raise NotTestable(
                f"the covariate {name} is collinear: it follows from {listing(others)}, so their "
                "effects cannot be told apart. Remove it"
            )
        places[name] = slice(columns.shape[1], columns.shape[1] + own.shape[1])
        columns = np.hstack([columns, own])
    grid = np.zeros((*values.shape, columns.shape[1]))
    grid[seen] = columns
    return Design(values, groups, grid, places, notes)


def _is_collinear(columns: Array) -> bool:
    return bool(np.linalg.svd(columns, compute_uv=False)[-1] < 1e-6)


def describe_covariate(
    outcome: Outcome, sample: Sample, name: str, first: tuple[float, float, float]
) -> None:
    """Adds to a covariate's row how it was read. ``first`` is the estimate for its first column."""
    covariate = sample.covariates[name]
    found = np.unique(covariate.values[~np.isnan(sample.values)])
    if covariate.categories:
        names = [covariate.categories[int(code)] for code in found]
        outcome.notes.append(f"categories: {listing(names)}")
        if len(names) == 2:
            outcome.raw = with_limits(f"estimated difference, {names[1]} minus {names[0]}", *first)
            outcome.levels = names[::-1]
        return
    outcome.raw = with_limits(f"slope per unit of {name}", *first)
    if 2 < len(found) <= _MOST_CODES and found[0] in (0, 1) and (np.diff(found) == 1).all():
        outcome.notes.append(f"{name} is taken as a quantity: if these are codes, write names")
