"""Rules such as ``<= 20``, which choose participants and turn values into detections."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

_COMPARISON = re.compile(r"\s*(<=|>=|<|>)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*")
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
