"""The rows of an analysis in words: which measure, where, and in which conditions."""

import re

from aepflow.model.options import as_list
from aepflow.model.rows import ALL_CHANNELS
from aepflow.report.names import label_kind, label_title, measure_title
from aepflow.report.wording import listed
from aepflow.statistics.settings import BEST, CHANNEL, SELECTED, Where

_LONG = 4
_CHANNELS = {
    SELECTED: "the selected channels",
    BEST: "each listener's best channel",
    ALL_CHANNELS: "all channels together",
}
_IN_PROSE = {"bootstrap_floor_limit": "upper limit of the bootstrap noise floor"}
DETECTED = {
    "response_detected": "responses",
    "peak_present": "peaks",
    "ss_detected": "steady-state responses",
    "contrast_detected": "differences between the conditions",
    "snr_criterion_met": "responses that met the SNR criterion",
    "bootstrap_detected": "responses in the bootstrap analysis",
    "bootstrap_above_floor": "responses above the bootstrap noise floor",
}
"""What is counted, where a measure says yes or no."""
_COUNTABLE = re.compile(
    r"channel|condition|session|task|group|measure|component|band|label|electrode|montage|"
    r"hemisphere|position|side|ear|level|depth|site|window"
)


def measure_words(measure: str) -> str:
    return _IN_PROSE.get(measure) or measure_title(measure)


def noun(column: str, measure: str) -> str:
    if column != "label":
        return column
    if re.search(r"entropy|^hilbert", measure):
        return "window"
    return "component" if measure.endswith("_slope") else label_kind(measure)


def plural(column: str, measure: str) -> str:
    word = noun(column, measure)
    if word == "frequency":
        return "frequencies"
    return f"{word}s" if _COUNTABLE.fullmatch(word) else f"levels of {word}"


class Places:
    """Asked in the order of the text, so that a long list is spelt out only the first time."""

    def __init__(self) -> None:
        self._lists: dict[tuple[str, int], set[tuple[str, ...]]] = {}

    def levels(self, column: str, levels: list[str], measure: str) -> str:
        if len(levels) >= _LONG:
            if self._is_known(column, levels):
                return f"the {len(levels)} {plural(column, measure)} named above"
            if self._is_known(column, levels[1:]):
                return f"{self.levels(column, levels[:1], measure)} and " + self.levels(
                    column, levels[1:], measure
                )
            self._lists.setdefault((column, len(levels)), set()).add(tuple(levels))
        if column == "label":
            return listed(label_title(measure, level) for level in levels)
        if column == "measure":
            return listed(map(measure_words, levels))
        return listed(_CHANNELS.get(each, each) if column == CHANNEL else each for each in levels)

    def _is_known(self, column: str, levels: list[str]) -> bool:
        """Only while no other list of that length could be meant."""
        return self._lists.get((column, len(levels))) == {tuple(levels)}

    def named(self, column: str, levels: list[str], measure: str) -> str:
        """``the conditions a and b``, or ``the groups`` if ``levels`` does not say which."""
        text, kind = self.levels(column, levels, measure), plural(column, measure)
        if not text:
            return f"the {kind}"
        if column in (CHANNEL, "measure") or text.endswith("named above"):
            return text
        if kind.startswith("levels of"):
            return f"the {kind} ({text})" if levels[1:] else f"{column} {text}"
        return f"the {kind if levels[1:] else noun(column, measure)} {text}"

    def factor(self, column: str, where: Where, measure: str) -> str:
        """``condition (a and b)``."""
        levels = as_list(where.get(column))
        if (column, levels) == (CHANNEL, [SELECTED]):
            return "selected channel"
        text = self.levels(column, levels, measure)
        return noun(column, measure) + f" ({text})" * bool(text)

    def fixed(self, where: Where, measure: str) -> str:
        """``of V at Cz in the condition loud``, with a space before it."""
        parts = []
        order = sorted(where, key=lambda column: (column != "label", column != CHANNEL))
        for column in order:
            levels, kind = as_list(where[column]), noun(column, measure)
            if kind in ("component", "label", "frequency", CHANNEL):
                word = {"component": "of", "label": "for"}.get(kind, "at")
                word = "over" if levels == [ALL_CHANNELS] else word
                parts.append(f" {word} {self.levels(column, levels, measure)}")
            else:
                word = "in" if kind in ("condition", "session", "task", "group", "band") else "for"
                parts.append(f" {word} {self.named(column, levels, measure)}")
        return "".join(parts)
