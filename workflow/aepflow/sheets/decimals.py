"""Numbers as people and spreadsheets write them: 1.5 or 1,5, and 1,234.5 or 1.234,5."""

import re
from collections.abc import Iterable

_ABSENT = {"", "n/a", "na", "n.a.", "nan", "#n/a", "null", "none", "-", "–", "—", ".", "?"}
# The commonest forms, which are spared the general pattern.
_WHOLE = re.compile(r"-?[0-9]+")
_POINTED = re.compile(r"-?[0-9]+\.(?![0-9]{3}$)[0-9]+")
_GROUPED = r"[1-9][0-9]{0,2}(?:[%s '’][0-9]{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|{_GROUPED % other})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def is_absent(cell: str) -> bool:
    """Whether a cell in a column of numbers stands for no value."""
    return cell.lower() in _ABSENT


def readings(cell: str) -> dict[str, str]:
    """The number in Python's spelling, for each decimal mark under which ``cell`` is one."""
    if _WHOLE.fullmatch(cell):
        return {".": cell, ",": cell}
    if _POINTED.fullmatch(cell):
        return {".": cell}
    cell = cell.replace("−", "-").replace("–", "-")
    return {
        mark: re.sub(rf"[^0-9eE+\-{mark}]", "", cell).replace(",", ".")
        for mark, number in _NUMBER.items()
        if number.fullmatch(cell)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove: 1,5 proves the comma, and 1,234 proves nothing."""
    found = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for possible in found if len(possible) == 1 for mark in possible}
