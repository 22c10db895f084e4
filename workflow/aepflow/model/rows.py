"""Rows of the long table."""

import math
from typing import NamedTuple

ALL_CHANNELS = "all"

COLUMNS = {
    "subject": "The subject's label, without sub-.",
    "session": "The session's label; n/a in a study without sessions.",
    "task": "The task's label.",
    "condition": "A recorded or derived condition, or the two that are compared, as a-b.",
    "channel": "A channel, a region, or 'all' for all channels together.",
    "measure": "What was measured.",
    "label": "Which one, where a measure has several: a band, frequency, component or partner.",
    "value": "The result. Yes and no are 1 and 0. n/a where there is none, and note says why.",
    "unit": "The unit of value.",
    "note": "Why a value is absent, or what else to know about it.",
}


def dictionary(measures: dict[str, str]) -> dict[str, object]:
    """The data dictionary of a table that holds ``measures``, given with their meanings."""
    return {**COLUMNS, "measure": {"Description": COLUMNS["measure"], "Levels": measures}}


class Row(NamedTuple):
    """One value. The job adds the subject, session and task."""

    condition: str
    channel: str
    measure: str
    label: str = ""
    value: float | None = None
    unit: str = ""
    note: str = ""

    def explained(self) -> "Row":
        """The row as it is stored: NaN and infinity are absent, and what is absent has a note."""
        if self.value is not None and math.isfinite(self.value):
            return self
        return self._replace(value=None, note=self.note or "not defined for these data")


def number_label(number: float) -> str:
    """41.0 is ``41``, and 40.018 is ``40.018``."""
    return f"{number:.12g}"
