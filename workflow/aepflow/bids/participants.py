"""participants.tsv, where BIDS fixes what the columns age, sex and handedness may hold."""

import re
from collections.abc import Mapping
from pathlib import Path

from aepflow.storage.tables import MISSING, write_table

OLDEST_AGE_YEARS = 89
_SPELLINGS = {
    "sex": {
        "female": "f w woman girl weiblich frau femme féminin femenino mujer vrouw",
        "male": "m man boy männlich mann homme masculin masculino hombre",
        "other": "o d x diverse divers intersex non-binary nonbinary",
    },
    "handedness": {
        "left": "l lh left-handed links gauche",
        "right": "r rh right-handed rechts droite",
        "ambidextrous": "a ambi both mixed beide",
    },
}
_DESCRIPTIONS: dict[str, object] = {
    "participant_id": "The subject.",
    "age": {
        "Description": f"Age, capped at {OLDEST_AGE_YEARS} as BIDS asks for privacy.",
        "Units": "year",
    },
    "sex": "Sex, from the participants sheet.",
    "handedness": "The preferred hand, from the participants sheet.",
}
# The validator, or MNE-BIDS, expects values of its own in these.
_RESERVED = ("strain_rrid", "id", "his_id")


def standard_value(column: str, cell: str) -> str | None:
    """The word that BIDS has for a sex or handedness, however it is written."""
    for value, spellings in _SPELLINGS.get(column, {}).items():
        if cell.casefold().replace(" ", "-") in (value, *spellings.split()):
            return value
    return None


def write_participants(path: Path, participants: Mapping[str, Mapping[str, str]]) -> None:
    """A column that cannot be put in the terms of BIDS is kept whole, as ``sex_as_written``."""
    columns = {"participant_id": [f"sub-{label}" for label in participants]}
    names = dict.fromkeys(name for row in participants.values() for name in row)
    for name in names:
        cells = [row.get(name, MISSING) for row in participants.values()]
        allowed = [cell if cell == MISSING else _allowed(name, cell) for cell in cells]
        if all(allowed):
            columns[name] = list(filter(None, allowed))
        else:
            while name in names:
                name += "_as_written"
            columns[name] = cells
    dictionary = {name: _DESCRIPTIONS.get(name, "From the participants sheet.") for name in columns}
    write_table(path, dictionary, zip(*columns.values(), strict=True))


def _allowed(column: str, cell: str) -> str | None:
    if column in _SPELLINGS:
        value = standard_value(column, cell)
        is_allowed = value and cell in (value[0], value[0].upper(), value.title(), value.upper())
        return cell if is_allowed else value
    if column == "age":
        age = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]+)?)\s*(?:y|yrs?|years?)?|(89|90)\+", cell, re.I)
        if age is None or float(age[1] or age[2]) > 130:
            return None
        return min(age[1] or age[2], str(OLDEST_AGE_YEARS), key=float)
    return None if column in _RESERVED else cell
