"""The statistics table and its details, gathered by analysis."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from aepflow.model.options import as_list
from aepflow.model.rows import ALL_CHANNELS
from aepflow.report.names import label_kind, label_title, measure_title
from aepflow.report.wording import as_number, joined, number, p_value
from aepflow.statistics.methods import methods_sentence
from aepflow.statistics.settings import BEST, SELECTED, Analysis
from aepflow.storage.tables import MISSING

ALPHA = 0.05
DIFFERENCES = ("paired", "wilcoxon", "independent", "welch", "mann-whitney", "auto")

SHARES = ("count", "detection-rate", "mcnemar", "mcnemar-exact", "svm", "knn")
"""The tests whose estimate is a share of listeners or samples."""
_SYMBOLS = {
    **dict.fromkeys(("paired", "independent", "welch", "one-sample"), "t"),
    **dict.fromkeys(("anova", "anova-blocked", "levene"), "F"),
    **dict.fromkeys(("wilcoxon", "shapiro-wilk"), "W"),
    "mann-whitney": "U",
    "mcnemar": "χ²",
}


class Estimate(NamedTuple):
    """NaN for what is absent."""

    value: float
    low: float
    high: float

    @property
    def is_known(self) -> bool:
        return math.isfinite(self.value)


class Cell(NamedTuple):
    levels: dict[str, str]
    values: dict[str, float]
    """By subject."""


@dataclass(frozen=True)
class Outcome:
    """One row of the statistics table. Absent numbers are NaN."""

    by: dict[str, str]
    effect: str
    test: str
    n: int
    statistic: float
    df: tuple[float, float]
    p: float
    p_adjusted: float
    size_name: str
    size: Estimate
    raw: Estimate
    levels: list[str]
    measure: str
    unit: str
    note: str
    left_out: list[str]
    is_follow_up: bool
    cells: list[Cell]
    confusion: Mapping[str, Any] | None

    @property
    def is_significant(self) -> bool:
        return self.p_adjusted <= ALPHA

    @property
    def is_corrected(self) -> bool:
        return self.p_adjusted > self.p

    @property
    def p_text(self) -> str:
        return p_value(self.p_adjusted, "corr. p" if self.is_corrected else "p")

    @property
    def raw_unit(self) -> str:
        """A difference of two levels in dB has no reference."""
        return "dB" if self.levels and self.unit.startswith("dB") else self.unit

    @property
    def statistic_text(self) -> str:
        if self.test not in _SYMBOLS or not math.isfinite(self.statistic):
            return ""
        df = ", ".join(number(each) for each in self.df if math.isfinite(each))
        value = number(self.statistic if abs(self.statistic) >= 1 else round(self.statistic, 3))
        return f"{_SYMBOLS[self.test]}{f'({df})' if df else ''} = {value}"


@dataclass(frozen=True)
class Analysed:
    settings: Analysis
    outcomes: list[Outcome]

    @property
    def main(self) -> list[Outcome]:
        """The rows that answer the question: no follow-ups, and of McNemar's only the exact."""
        aside = ("mcnemar", "detection-rate") if self.settings.test == "mcnemar" else ()
        rows = [row for row in self.outcomes if not row.is_follow_up and row.test not in aside]
        return rows or self.outcomes

    @property
    def has_result(self) -> bool:
        return any(math.isfinite(row.p) or row.raw.is_known for row in self.outcomes)

    @cached_property
    def varying(self) -> list[str]:
        """The `by` columns that tell its rows apart."""
        columns = dict.fromkeys(column for row in self.outcomes for column in row.by)
        return [c for c in columns if len({row.by.get(c) for row in self.outcomes}) > 1]

    def by_measure(self) -> list["Analysed"]:
        """A part for each measure, as they have their own units and directions."""
        parts: dict[str | None, list[Outcome]] = {}
        for row in self.outcomes:
            parts.setdefault(row.by.get("measure"), []).append(row)
        return [Analysed(self.settings, rows) for rows in parts.values()]

    @property
    def unit(self) -> str:
        """That of all its rows, if they have one in common."""
        units = {row.unit for row in self.outcomes if row.measure}
        return units.pop() if len(units) == 1 else ""

    @property
    def measure(self) -> str:
        named = as_list(self.settings.where.get("measure"))
        found = [name for row in self.outcomes for name in row.measure.split(", ") if name]
        titles = list(dict.fromkeys(map(measure_title, found or named)))
        return joined(titles, last="or") if 0 < len(titles) <= 2 else "the measured value"

    @property
    def scope(self) -> str:
        """What all its rows have in common, such as a channel; "" if nothing."""
        fixed = {c: as_list(own) for c, own in self.settings.where.items()}
        first = self.outcomes[0]
        common = {c: own[0] for c, own in fixed.items() if len(own) == 1 and own != [SELECTED]}
        common |= {c: level for c, level in first.by.items() if c not in self.varying}
        aside = {"measure", "task", *self.varying}
        return _place({c: level for c, level in common.items() if c not in aside}, first.measure)

    @property
    def subject(self) -> str:
        """What was analysed, for the start of a sentence."""
        return f"{self.measure} ({self.scope})" if self.scope else self.measure

    @property
    def methods(self) -> str:
        """Its Methods sentence, with the table's names as a reader would say them."""
        named = (name for where in self.settings.filters for name in as_list(where.get("measure")))
        words = {name: measure_title(name) for name in named} | {
            "label": self.column_title("label")
        }
        return re.sub(
            r"\w+", lambda word: words.get(word[0], word[0]), methods_sentence(self.settings)
        )

    def place(self, row: Outcome) -> str:
        return _place({column: row.by.get(column, MISSING) for column in self.varying}, row.measure)

    def column_title(self, column: str) -> str:
        measure = next((row.measure for row in self.outcomes if row.measure), "")
        return label_kind(measure) if column == "label" else column

    def effect_title(self, row: Outcome) -> str:
        return " × ".join(map(self.column_title, row.effect.split(":")))

    def row_title(self, row: Outcome) -> str:
        """What tells a row from the analysis's others."""
        parts = [self.place(row)]
        if row.test.startswith("anova"):
            parts.append(self.effect_title(row))
        elif row.confusion:
            parts.append(row.test.upper())
        elif row.test in ("detection-rate", "shapiro-wilk"):
            parts += row.levels
        elif self.settings.pairs != "one" or row.is_follow_up:
            parts.append(" vs ".join(row.levels))
        return ", ".join(filter(None, parts))


def level_title(column: str, level: str, measure: str) -> str:
    if column == "label":
        return label_title(measure, level)
    if column == "measure":
        return measure_title(level)
    if column == "channel" and level == BEST:
        return "each listener's best channel"
    needs_name = column == "session" or math.isfinite(as_number(level))
    return f"{column} {level}" if needs_name else level


def _place(levels: Mapping[str, str], measure: str) -> str:
    named = ((c, level) for c, level in levels.items() if level not in (MISSING, ALL_CHANNELS, ""))
    return ", ".join(level_title(column, level, measure) for column, level in named)


def gather(
    analyses: Sequence[Analysis],
    rows: Iterable[Mapping[str, str]],
    details: Iterable[Mapping[str, Any]],
) -> list[Analysed]:
    outcomes: dict[str, list[Outcome]] = {}
    for row, detail in zip(rows, details, strict=True):
        outcomes.setdefault(detail["name"], []).append(_outcome(row, detail))
    return [Analysed(each, outcomes[each.name]) for each in analyses if each.name in outcomes]


def _outcome(row: Mapping[str, str], detail: Mapping[str, Any]) -> Outcome:
    return Outcome(
        by=detail["by"],
        effect=detail["effect"],
        test=detail["test"],
        n=int(row["n"]),
        statistic=as_number(row["statistic"]),
        df=(as_number(row["df1"]), as_number(row["df2"])),
        p=as_number(row["p"]),
        p_adjusted=as_number(row["p_adjusted"]),
        size_name=detail["effect_size_name"] or "",
        size=Estimate(*(as_number(row[key]) for key in ("effect_size", "ci_low", "ci_high"))),
        raw=Estimate(*(as_number(detail[f"estimate{end}"]) for end in ("", "_low", "_high"))),
        levels=detail["levels"],
        measure=detail["measure"],
        unit=detail["unit"],
        note="" if row["note"] == MISSING else row["note"],
        left_out=detail["left_out"],
        is_follow_up=detail["follow_up"],
        cells=[Cell(cell["levels"], cell["values"]) for cell in detail.get("cells", [])],
        confusion=detail.get("confusion"),
    )
