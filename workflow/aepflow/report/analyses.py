"""The statistics table and its details, gathered by analysis."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from aepflow.model.options import as_list
from aepflow.model.rows import ALL_CHANNELS
from aepflow.report.methods_analyses import Ran, told_alone
from aepflow.report.names import label_kind, label_title, measure_title
from aepflow.report.naming import Naming
from aepflow.report.outcomes import Outcome, read_outcome
from aepflow.report.wording import as_number, joined, share
from aepflow.statistics.settings import BEST, SELECTED, Analysis
from aepflow.storage.tables import MISSING


@dataclass(frozen=True)
class Analysed:
    settings: Analysis
    outcomes: list[Outcome]
    naming: Naming = field(default_factory=Naming)
    """For sentences. Tables and figures keep the names of the files."""

    @property
    def main(self) -> list[Outcome]:
        """The rows that answer the question: no follow-ups or covariates, and of McNemar's only
        the exact."""
        aside = ("mcnemar", "detection-rate") if self.settings.test == "mcnemar" else ()
        rows = [row for row in self.outcomes if not row.is_follow_up and row.test not in aside]
        return [row for row in rows if not row.is_covariate] or self.outcomes

    @property
    def has_result(self) -> bool:
        return any(math.isfinite(row.p) or row.raw.is_known for row in self.outcomes)

    @cached_property
    def tested(self) -> list[Outcome]:
        return [row for row in self.main if math.isfinite(row.p)]

    @property
    def found(self) -> list[Outcome]:
        return [row for row in self.tested if row.is_significant]

    @property
    def clearest(self) -> Outcome:
        return min(self.tested, key=lambda row: (row.p_adjusted, row.p))

    def alike(self, row: Outcome) -> list[Outcome]:
        """The rows of the same data. The first has its cells and descriptives."""
        return [each for each in self.outcomes if each.by == row.by]

    def rates_after(self, row: Outcome) -> list[Outcome]:
        """Each level's rate follows McNemar's exact test in the table."""
        after = next(at for at, each in enumerate(self.outcomes, 1) if each is row)
        return self.outcomes[after : after + 2]

    @cached_property
    def varying(self) -> list[str]:
        """The `by` columns that tell its rows apart."""
        columns = dict.fromkeys(column for row in self.outcomes for column in row.by)
        return [c for c in columns if len({row.by.get(c) for row in self.outcomes}) > 1]

    @property
    def by(self) -> list[str]:
        """The columns that it was repeated for, which may include the session unasked."""
        return list(self.outcomes[0].by)

    def by_measure(self) -> list["Analysed"]:
        """A part for each measure, as they have their own units and directions."""
        parts: dict[str | None, list[Outcome]] = {}
        for row in self.outcomes:
            parts.setdefault(row.by.get("measure"), []).append(row)
        return [Analysed(self.settings, rows, self.naming) for rows in parts.values()]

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
    def common(self) -> dict[str, str]:
        """What all its rows have in common, such as a channel."""
        fixed = {c: as_list(own) for c, own in self.settings.where.items()}
        first = self.outcomes[0]
        common = {c: own[0] for c, own in fixed.items() if len(own) == 1 and own != [SELECTED]}
        common |= {c: level for c, level in first.by.items() if c not in self.varying}
        aside = {"measure", "task", *self.varying}
        return {c: level for c, level in common.items() if c not in aside}

    @property
    def scope(self) -> str:
        return _place(self.common, self.outcomes[0].measure)

    @property
    def quantity(self) -> str:
        """What was analysed, within a sentence."""
        found = {name for row in self.outcomes for name in row.measure.split(", ") if name}
        measures = list(found) or as_list(self.settings.where.get("measure"))
        if len(measures) == 1:
            return self.naming.quantity(measures[0], self.common)
        return self.naming.quantity("", self.common, self.measure.removeprefix("the "))

    def where(self, row: Outcome) -> str:
        """A row's place within a sentence, with a leading space."""
        return self.naming.place({c: row.by.get(c, MISSING) for c in self.varying}, row.measure)

    @property
    def how_often(self) -> str:
        return self.share_of(self.tested)

    def share_of(self, tested: list[Outcome]) -> str:
        """Such as "at 3 of 4 channels", of the clear results among ``tested``."""
        preposition, noun = "in", "comparison"
        if len(self.varying) == 1 and len({r.by[self.varying[0]] for r in tested}) == len(tested):
            column, first = self.varying[0], tested[0]
            preposition = self.naming.preposition(column, first.by[column], first.measure)
            noun = self.column_title(column)
        counted = share(sum(row.is_significant for row in tested), len(tested), noun)
        any_of = counted.replace("none", "any", 1).replace("neither", "either", 1)
        return f"{preposition} {any_of}"

    def extent(self, row: Outcome) -> str:
        """How many of the tests were clear, and which one a sentence goes on to spell out."""
        where = self.where(row)
        if len(self.tested) == 1:
            return where
        if not where:
            return f" {self.how_often}"
        if len(self.found) == 1:
            return f" {self.how_often}, namely{where}"
        return f" {self.how_often}{', most clearly' if self.found else '; p was smallest'}{where}"

    @property
    def subject(self) -> str:
        """What was analysed, for the start of a sentence."""
        return f"{self.measure} ({self.scope})" if self.scope else self.measure

    @property
    def methods(self) -> str:
        """Its test in words, for the foot of its table."""
        return told_alone(Ran(self.settings, self.outcomes))

    @property
    def about_points(self) -> str:
        """For the caption of a figure of the listeners' values."""
        rows = self.outcomes
        remarks = {
            " Angles are unwrapped around their circular mean.": any(r.has_angles for r in rows),
            " Those who lack a value are missing.": any(r.left_out for r in rows),
        }
        return "".join(text for text, holds in remarks.items() if holds)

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
        if row.test.startswith(("anova", "mixed")):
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
    naming: Naming | None = None,
) -> list[Analysed]:
    outcomes: dict[str, list[Outcome]] = {}
    for row, detail in zip(rows, details, strict=True):
        outcomes.setdefault(detail["name"], []).append(read_outcome(row, detail))
    found = (each for each in analyses if each.name in outcomes)
    return [Analysed(each, outcomes[each.name], naming or Naming()) for each in found]
