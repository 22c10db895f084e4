"""Levels, places and quantities as they are said in a sentence, by the names under `about`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from aepflow.model.rows import ALL_CHANNELS
from aepflow.report.names import label_kind, label_title, measure_title
from aepflow.report.wording import as_number, joined, listed
from aepflow.statistics.settings import BEST, Attributes
from aepflow.storage.tables import MISSING

Levels = Mapping[str, str]
"""By column."""
_UNSAID = (MISSING, ALL_CHANNELS, "")
_PREPOSITIONS = {"condition": "for", "measure": "for", "channel": "at"}
_LAST = ("label", "condition", "channel")
"""The order in which places are said. Groups and sessions follow."""


@dataclass(frozen=True)
class Naming:
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    responses: Mapping[str, str] = field(default_factory=dict)
    attributes: Attributes = field(default_factory=Attributes)
    sole_condition: str = ""
    """That of a task with no other, which goes without saying."""
    downward: Sequence[str] = ()
    """The components that point down."""

    def of(self, column: str, level: str, measure: str = "") -> str:
        if given := self.names.get(column, {}).get(level):
            return given
        if column == "measure":
            return measure_title(level)
        if column == "label":
            return label_title(measure, level)
        if column == "channel" and level == BEST:
            return "each listener's best channel"
        is_number = math.isfinite(as_number(level))
        if column in self.attributes.names and is_number:
            unit = self.attributes.units.get(column, "")
            amount = level + " " * (unit not in ("", "°", "%")) + unit
            return f"{'an' if column[0] in 'aeiou' else 'a'} {column} of {amount}"
        if column in self.attributes.names:
            return f"the {level} {column}"
        if column in ("session", "task") and level.isalpha():
            return f"the {level} {column}"
        return level if column in _PREPOSITIONS and not is_number else f"{column} {level}"

    def titled(self, title: str) -> str:
        """For a column and its level in one text, such as ``group NH``."""
        given = (
            name
            for column, own in self.names.items()
            for level, name in own.items()
            if title == f"{column} {level}"
        )
        return next(given, title)

    def preposition(self, column: str, level: str, measure: str = "") -> str:
        if column == "label":
            return "for" if label_title(measure, level) == level else "at"
        if column in self.attributes.names:
            of_channels = any(column in own for own in self.attributes.channels.values())
            return "at" if of_channels or math.isfinite(as_number(level)) else "for"
        return _PREPOSITIONS.get(column, "in")

    def at(self, column: str, levels: Sequence[str], measure: str = "", last: str = "and") -> str:
        """Such as "at 40 and 81 Hz"."""
        names = [self.of(column, level, measure) for level in levels]
        if all(name.endswith(" Hz") for name in names):
            names[:-1] = [name.removesuffix(" Hz") for name in names[:-1]]
        return f"{self.preposition(column, levels[0], measure)} {joined(names, last=last)}"

    def place(self, levels: Levels, measure: str = "") -> str:
        """Such as " for loud clicks at Cz", with its leading space; "" for nowhere."""
        said = [column for column, level in levels.items() if level not in _UNSAID]
        said = [c for c in said if (c, levels[c]) != ("condition", self.sole_condition)]
        said.sort(key=lambda column: _LAST.index(column) if column in _LAST else len(_LAST))
        text, previous = "", ""
        for column in said:
            preposition, _, name = self.at(column, [levels[column]], measure).partition(" ")
            text += f" {'and' if preposition == previous == 'for' else preposition} {name}"
            previous = preposition
        return text

    def quantity(self, measure: str, levels: Levels, title: str = "") -> str:
        """Such as "the peak latency of wave V at Cz"."""
        rest, text = dict(levels), f"the {title or self.of('measure', measure)}"
        label = rest.get("label", "")
        if label not in _UNSAID and label_kind(measure) == "component":
            text += " in the window" * (measure == "mean_amplitude")
            text += f" of {self.of('label', rest.pop('label'), measure)}"
            # A component that is called after its wave says both.
            if rest.get("condition", "").casefold() == label.casefold():
                del rest["condition"]
        return text + self.place(rest, measure)

    def key(self, text: str) -> str:
        """For the names in a text, what the tables and figures call them."""
        used = [
            f"{name} as {level}"
            for column, own in self.names.items()
            for level, name in own.items()
            if column != "measure" and name in text and level.casefold() not in name.casefold()
        ]
        return f"Tables and figures show {listed(used)}." * bool(used)
