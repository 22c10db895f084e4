"""Rules such as ``<= 20``, which choose participants and turn values into detections."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from aepflow.sheets.sheet import column_key

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_COMPARISON = re.compile(rf"\s*(<=|>=|<|>)\s*({_NUMBER})\s*")
_OPERATORS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


class Comparison(NamedTuple):
    compare: Callable[[Any, float], Any]
    limit: float

    def holds(self, values: Any) -> Any:
        """For a number or an array. False for NaN."""
        return self.compare(values, self.limit)


def is_comparison(text: str) -> bool:
    return text.lstrip().startswith(("<", ">", "=", "!", "≤", "≥"))


def parse_comparison(text: str) -> Comparison:
    match = _COMPARISON.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
    if not match:
        raise ValueError(f"'{text}' is not a rule; write <, <=, > or >= and a number, as '<= 20'")
    return Comparison(_OPERATORS[match[1]], float(match[2]))


def to_number(text: str) -> float:
    """NaN for what is no number."""
    return float(text) if re.fullmatch(_NUMBER, text) else math.nan


def matching_columns(pattern: str, columns: Sequence[str]) -> list[str]:
    """The columns that a name means, in any case and spacing. ``*`` stands for any text."""
    if pattern in columns:
        return [pattern]
    return [column for column in columns if fnmatchcase(column_key(column), column_key(pattern))]
