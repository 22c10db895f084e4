"""Finds the columns of a participants sheet that could identify a person."""

import re
import unicodedata
from collections.abc import Sequence

from aepflow.sheets.decimals import is_absent, readings
from aepflow.sheets.sheet import Sheet

# Patterns for the words of a column's name, in English and some neighbouring languages.
_PERSONAL = re.compile(
    r"\w*(birth|geburt|geboorte|naissance|nacimiento|nascita|nascimento)\w*|dob|yob|born|bday|geb"
    r"|\w*initial(s|en|es)|mrn|nhs|ssn|nhi|bsn|cpr|urn|uhid|\w*(insurance|passport|medicare)\w*"
    r"|\w*add?ress?e?|street|strasse|zip\w*|post(al)?code|plz|e?mail|(tele|cell)?phone|tele?fon\w*"
    r"|tel|mobile|contact\w*|signature|notes?|comments?|remarks?|kommentare?|bemerkung(en)?"
)
_NAME = re.compile(r"\w*names?|\w*naam|\w*navn|nom|prenom|nombres?|apellidos?|(cog)?nome")
_MAY_BE_PERSONAL = re.compile(
    r"(hospital|hosp|patient|clinic|medical|record|chart|case|fall|student)(id|nr|no|num\w*)?|pat"
    r"|id|pid|identifier|person|parent|mother|father|guardian|child|subject|participant|listener"
)
_IMPERSONAL = {"group", "site", "condition", "cohort", "study", "task", "device", "type", "status"}
_QUANTITIES = {"age", "weight", "order"}
_DATE_OR_CONTACT = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?([T ].*)?|\d\d?([-/.]) ?\d\d?\3 ?\d\d(\d\d)?( .*)?"
    r"|(\d\d?\w{0,2}[-. ]+[^\W\d]{3,}|[^\W\d]{3,}\.? \d\d?\w{0,2})[-., ]+\d\d(\d\d)?"
    r"|.*\w@\w.*\.\w.*"
)
_LONG_NUMBER = re.compile(r"[^\d.,]{0,6}(\d[ ()/-]{0,2}){6,}[^\d.,]{0,3}")


def personal_columns(sheet: Sheet, columns: Sequence[str]) -> list[str]:
    """Judged by their names and by what they hold. In doubt, a column is personal."""
    cells = {name: [c for c in sheet.texts(name) if not is_absent(c)] for name in columns}
    words = {name: _words(name) for name in columns}
    found = {n for n in columns if _by_name(words[n], cells[n]) or _by_content(cells[n])}
    # Names turn up again in file names and free text.
    naming = [name for name in found if any(map(_NAME.fullmatch, words[name]))]
    names = {word for name in naming for word in _words(" ".join(cells[name])) if len(word) > 3}
    return [
        name
        for name in columns
        if name in found or (_varies(cells[name]) and names & _words(" ".join(cells[name])))
    ]


def _words(text: str) -> set[str]:
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())
    # D.O.B. and DoB are one word.
    return {*words, "".join(words)} if all(len(word) < 3 for word in words) else set(words)


def _varies(cells: Sequence[str]) -> bool:
    """Whether nearly everyone has a value of their own, unlike with a group."""
    return len(set(cells)) > 0.7 * len(cells)


def _by_name(words: set[str], cells: Sequence[str]) -> bool:
    if words & _QUANTITIES and all(map(readings, cells)):
        return False
    if any(map(_PERSONAL.fullmatch, words)):
        return True
    if words & _IMPERSONAL:
        return False
    if any(map(_NAME.fullmatch, words)) or words in ({"first"}, {"last"}):
        return True
    return any(map(_MAY_BE_PERSONAL.fullmatch, words)) and _varies(cells)


def _by_content(cells: Sequence[str]) -> bool:
    short = [cell[:200] for cell in cells]
    if any(map(_DATE_OR_CONTACT.fullmatch, short)):
        return True
    if not short or not _varies(short):
        return False
    numbers = sum(bool(_LONG_NUMBER.fullmatch(cell)) for cell in short)
    full_names = sum(
        " " in cell and cell.istitle() and not re.search(r"\d", cell) for cell in short
    )
    return numbers > len(short) / 2 or (len(short) > 3 and full_names > len(short) / 2)
