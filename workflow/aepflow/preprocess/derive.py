"""Parses linear combinations of condition names. Nothing is evaluated as Python."""

import re
from collections.abc import Mapping, Sequence

from aepflow.model.errors import suggest

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_MAX_DEPTH = 20
Terms = dict[str | None, float]
"""Coefficients by condition; the key None holds a plain number."""


def derived_conditions(
    formulas: Mapping[str, str], conditions: Sequence[str]
) -> dict[str, dict[str, float]]:
    """Each formula's coefficients on the recorded conditions. One may use those before it."""
    derived: dict[str, dict[str, float]] = {}
    for name, formula in formulas.items():
        if name in conditions:
            raise ValueError(f"'{name}' is a recorded condition; give the derived one another name")
        known = {condition: {condition: 1.0} for condition in conditions} | derived
        try:
            derived[name] = _Parser(formula, known).parse()
        except ValueError as error:
            raise ValueError(f"{name}: '{formula}' {error}") from None
    return derived


class _Parser:
    def __init__(self, formula: str, known: Mapping[str, Mapping[str, float]]) -> None:
        # Whole names first, and the longest, so that 60dB and click-70 are one token each.
        names = "|".join(map(re.escape, sorted(known, key=len, reverse=True))) or "(?!)"
        pattern = rf"(?:{names})(?![\w.])|{_NUMBER}(?![\w.])|[\w.]+|\S"
        self.tokens: list[str] = re.findall(pattern, formula.replace("\N{MINUS SIGN}", "-"))
        self.known = known

    def parse(self) -> dict[str, float]:
        terms = self._sum(0)
        if self.tokens:
            raise ValueError(f"has an unexpected '{self.tokens[0]}'; use only + - * / and brackets")
        if None in terms:
            raise ValueError("adds a plain number; numbers may only scale conditions")
        if not any(terms.values()):
            raise ValueError("is always zero")
        return {name: value for name, value in terms.items() if name is not None and value}

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in wanted else None

    def _sum(self, depth: int) -> Terms:
        total: Terms = {}
        sign = self._take("+", "-") or "+"
        while sign:
            for name, value in self._product(depth).items():
                total[name] = total.get(name, 0) + (value if sign == "+" else -value)
            sign = self._take("+", "-") or ""
        return total

    def _product(self, depth: int) -> Terms:
        terms = self._factor(depth)
        while operator := self._take("*", "/"):
            other = self._factor(depth)
            if operator == "*" and set(terms) == {None}:
                terms, other = other, terms
            if set(other) != {None}:
                raise ValueError("is not linear: multiply and divide only by numbers")
            if operator == "/" and other[None] == 0:
                raise ValueError("divides by zero")
            scale = other[None] if operator == "*" else 1 / other[None]
            terms = {name: value * scale for name, value in terms.items()}
        return terms

    def _factor(self, depth: int) -> Terms:
        if depth > _MAX_DEPTH:
            raise ValueError(f"has more than {_MAX_DEPTH} levels of brackets")
        if not self.tokens:
            raise ValueError("ends too early")
        token = self.tokens.pop(0)
        if token in self.known:
            return dict(self.known[token].items())
        if token == "-":
            return {name: -value for name, value in self._factor(depth + 1).items()}
        if token == "(":
            terms = self._sum(depth + 1)
            if not self._take(")"):
                raise ValueError("lacks a closing bracket")
            return terms
        if re.fullmatch(_NUMBER, token):
            return {None: float(token)}
        raise ValueError(f"names '{token}', which is no condition. {suggest(token, self.known)}")
