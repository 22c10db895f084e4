"""A measure's values as a table of units and meanings, from which its rows are made."""

from collections.abc import Mapping
from typing import NamedTuple

from aepflow.model.rows import Row

Values = dict[str, float | str]
"""By measure name: the number, or else why there is none."""


class Quantity(NamedTuple):
    unit: str
    meaning: str


def meanings(quantities: Mapping[str, Quantity]) -> dict[str, str]:
    return {name: quantity.meaning for name, quantity in quantities.items()}


def as_rows(
    quantities: Mapping[str, Quantity],
    values: Values | str,
    condition: str,
    channel: str,
    label: str = "",
    note: str = "",
) -> list[Row]:
    """A row for every quantity. A text in place of ``values`` is why all are absent."""
    rows = []
    for name, (unit, _) in quantities.items():
        value = values if isinstance(values, str) else values[name]
        number, why = (None, value) if isinstance(value, str) else (value, note)
        rows.append(Row(condition, channel, name, label, number, unit, why))
    return rows
