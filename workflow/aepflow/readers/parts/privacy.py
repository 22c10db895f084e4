"""Keeps what a header says of the person out of the markers' text."""

import re
from collections import Counter
from collections.abc import Iterable

from aepflow.model.recording import Event

WITHHELD = "comment withheld"
_MOST_REPEATS = 4
_TELLTALE = re.compile(r"\b(born|birth\w*|dob|mrn)\b|(patient|name|hospital)[ \w]{0,8}[:=#]", re.I)
_STATEMENT = re.compile(r"(?:patient|subject|name|birth|dob|hospital)[ \w]{0,12}[:=](.*)", re.I)
_WORD = re.compile(r"[^\W_]+(?:[-./][^\W_]+)*")


def without_personal(
    events: list[Event], fields: Iterable[str], warnings: list[str]
) -> list[Event]:
    """Replace typed comments that repeat a word of ``fields``, or that read like "Name: ...".

    A text that recurs is a stimulus marker, and is kept whatever the header says.
    """
    personal = {word for field in fields for word in _words(field)}
    counts = Counter(event.code for event in events)
    rare = (code for code, count in counts.items() if count <= _MOST_REPEATS)
    typed = {code for code in rare if personal & _words(code) or _TELLTALE.search(code)}
    if typed:
        warnings.append(f"{len(typed)} marker texts seem personal, and now read '{WITHHELD}'")
    return [event._replace(code=WITHHELD) if event.code in typed else event for event in events]


def personal_statements(text: str) -> list[str]:
    """What follows "Patient:", "Name=" and the like in a header's free text."""
    return _STATEMENT.findall(text)


def _words(text: str) -> set[str]:
    """Whole (``02-may-1951``) and in parts, but not the short ones, which identify nobody."""
    whole = _WORD.findall(text.casefold())
    words = {*whole, *(part for word in whole for part in re.split(r"[-./]", word))}
    return {word for word in words if len(word) >= (6 if word.isdigit() else 3)}
