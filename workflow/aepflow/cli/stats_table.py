"""Reads the table of `aepflow stats`, which may come from anywhere."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from aepflow.decimals import is_absent
from aepflow.errors import InputError
from aepflow.files import read_json_or
from aepflow.options import as_list
from aepflow.sheets import Sheet, read_sheet
from aepflow.statistics.criteria import is_comparison, matching_columns
from aepflow.statistics.settings import SUBJECT, Analysis
from aepflow.statistics.table import LongTable, levels_of
from aepflow.study.participants import read_participants
from aepflow.tables import MISSING

_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_ABSENT_LEVELS = ("", "NA", "N/A", "#N/A", "NaN", "nan")


def read_user_table(
    path: Path, value: str, participants: Path | None, analysis: Analysis
) -> tuple[LongTable, list[str]]:
    """The table, and what a person should be told about how it was read."""
    sheet = read_sheet(path, expect=[SUBJECT, value])
    subject, value = sheet.require(SUBJECT, "participant_id"), sheet.require(value)
    if not sheet.rows:
        raise InputError(path, "the table has a header but no rows", "Is this the right file?")
    if value in (subject, *analysis.columns):
        raise InputError(path, f"'{value}' is both the value and a label", "Give it one role.")
    for row, label in enumerate(sheet.texts(subject)):
        if is_absent(label):
            raise InputError(sheet.place(row), "the row has no subject", "Fill it in.")
    numeric = _numeric_columns(sheet, analysis)
    labels = {
        SUBJECT if column == subject else column: _levels(sheet, column, column in numeric)
        for column in sheet.columns
        if column != value
    }
    table = LongTable(pd.DataFrame(labels), _values(sheet, value), selected=_selected_beside(path))
    if participants is None:
        return table, sheet.remarks
    rows, remarks = read_participants(participants, levels_of(table.labels, SUBJECT))
    return replace(table, participants=rows), [*sheet.remarks, *remarks]


def _values(sheet: Sheet, column: str) -> np.ndarray:
    for row in sheet.rows:
        row[column] = _TRUTHS.get(row[column].lower(), row[column])
    return np.array(sheet.numbers(column), dtype=float)


def _numeric_columns(sheet: Sheet, analysis: Analysis) -> list[str]:
    """Those that the analysis takes as numbers. All others are labels, where 007 is not 7."""
    limited = [
        name for name, rule in analysis.include.items() if any(map(is_comparison, as_list(rule)))
    ]
    names = [*as_list(analysis.against), *limited]
    return [column for name in names for column in matching_columns(name, sheet.columns)]


def _levels(sheet: Sheet, column: str, is_numeric: bool) -> pd.Categorical:
    texts = sheet.numerals(column) if is_numeric else sheet.texts(column)
    return pd.Categorical([MISSING if t is None or t in _ABSENT_LEVELS else t for t in texts])


def _selected_beside(path: Path) -> dict[str, list[str]]:
    """For one of aepflow's own group tables, the channels that its task's regions selected."""
    stem = path.name.removesuffix("_measures.tsv")
    selection = read_json_or(path.with_name(f"{stem}_selection.json"), {})
    return {stem.removeprefix("task-"): selection["channels"]} if "channels" in selection else {}
