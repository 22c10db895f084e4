"""Keeps what a header says of the person out of the markers' text."""

import re
from collections import Counter
from collections.abc import Iterable

from aepflow.recording import Event

WITHHELD = "comment withheld"
_MOST_REPEATS = 4
_WORD = re.compile(r"[^\W_]+(?:[-./][^\W_]+)*")


def without_personal(
    events: list[Event], fields: Iterable[str], warnings: list[str]
) -> list[Event]:
    """Replace typed comments that repeat a word of ``fields``: a name, a birth date or an ID.

    A text that recurs is a stimulus marker, and is kept whatever the header says.
    """
    personal = {word for field in fields for word in _words(field)}
    counts = Counter(event.code for event in events) if personal else Counter()
    typed = {code for code, n in counts.items() if n <= _MOST_REPEATS and personal & _words(code)}
    if typed:
        warnings.append(
            f"{len(typed)} marker texts repeat personal data from the header, and now read "
            f"'{WITHHELD}'"
        )
    return [event._replace(code=WITHHELD) if event.code in typed else event for event in events]


def _words(text: str) -> set[str]:
    """Whole (``02-may-1951``) and in parts, but not the short ones, which identify nobody."""
    whole = _WORD.findall(text.casefold())
    words = {*whole, *(part for word in whole for part in re.split(r"[-./]", word))}
    return {word for word in words if len(word) >= (6 if word.isdigit() else 3)}
