"""Runs one analysis on a long table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from aepflow.model.options import as_list
from aepflow.statistics.factors import numbers_as_groups
from aepflow.statistics.group import Group, not_tested
from aepflow.statistics.outcome import Misfit
from aepflow.statistics.result import Result, correct
from aepflow.statistics.select import Selection, select
from aepflow.statistics.settings import SESSION, SUBJECT, Analysis
from aepflow.statistics.table import LongTable, combinations_of, members_of
from aepflow.storage.tables import MISSING


class Analysed(NamedTuple):
    results: list[Result]
    misfits: list[str]
    """Where the settings name what the table lacks, or do not suit it. The results say so too."""


OwnTest = Callable[[Selection, dict[str, str], pd.DataFrame, int], Analysed]
"""For rows that stand for waves. It gets one combination of `by`, its rows, and the seed."""


def analyse(
    table: LongTable, analysis: Analysis, seed: int = 0, test: OwnTest | None = None
) -> Analysed:
    """Raises SettingsError if a subject has two rows for one cell."""
    by = as_list(analysis.by)
    try:
        selection = select(table, analysis)
    except Misfit as reason:
        return Analysed([_no_result(analysis, str(reason))], [str(reason)])
    misfits, remarks = list(selection.unknown), []
    if selection.not_included:
        rule = ", ".join(f"{c} {' '.join(as_list(own))}" for c, own in analysis.include.items())
        remarks.append(f"not included ({rule}): {', '.join(selection.not_included)}")
    if table.task and _repeats_in_sessions(selection.rows, analysis):
        by = [SESSION, *by]
        remarks.append("each session is tested by itself")

    results = []
    if selection.rows.empty:
        results.append(_no_result(analysis, next(iter(misfits), "there are no rows to test")))
    elif test:
        for found in (test(selection, *each, seed) for each in _groups(selection, by)):
            results += found.results
            misfits += found.misfits
    else:
        for levels, rows in _groups(selection, by):
            group = Group(table, analysis, selection, levels, rows)
            results += group.results(seed)
            misfits += group.misfits
    warnings = _numeric_factors(table, analysis, selection)
    for result in results:
        result.remarks += remarks
        result.warnings = warnings
    correct(results, analysis)
    return Analysed(results, list(dict.fromkeys(misfits)))


def _numeric_factors(table: LongTable, analysis: Analysis, selection: Selection) -> list[str]:
    """Of the columns that split the listeners, and whose levels the settings do not name."""
    named = {*selection.listed, *(name for own in table.attributes.values() for name in own.names)}
    columns = [c for c in [*as_list(analysis.between), *as_list(analysis.by)] if c not in named]
    return list(filter(None, (numbers_as_groups(selection.people, c) for c in columns)))


def _no_result(analysis: Analysis, reason: str) -> Result:
    by = dict.fromkeys(as_list(analysis.by), MISSING)
    return Result(analysis.name, by, not_tested(analysis, reason), cells=[])


def _repeats_in_sessions(rows: pd.DataFrame, analysis: Analysis) -> bool:
    """Whether a subject has one cell in several sessions, and the analysis does not foresee it."""
    cell = [SUBJECT, *analysis.roles]
    return len(combinations_of(rows, [*cell, SESSION])[1]) > len(combinations_of(rows, cell)[1])


def _groups(selection: Selection, by: list[str]) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """Each combination that has rows, in order, and then each listed level that has none."""
    rows = selection.rows
    index, found = combinations_of(rows, by)
    orders = [selection.levels(column) for column in by]

    def place(group: int) -> list[int]:
        return [order.index(level) for order, level in zip(orders, found[group], strict=True)]

    members = members_of(index)
    for group in sorted(range(len(found)), key=place):
        yield dict(zip(by, found[group], strict=True)), rows.take(members[group])
    for number, (column, order) in enumerate(zip(by, orders, strict=True)):
        for level in order:
            if all(levels[number] != level for levels in found):
                yield dict.fromkeys(by, MISSING) | {column: level}, rows.iloc[:0]
