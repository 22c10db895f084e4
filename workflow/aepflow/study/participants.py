"""The participants sheet: which row is which subject, and which columns may be passed on."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from aepflow.bids.participants import standard_value
from aepflow.model.errors import InputError, listing
from aepflow.model.labels import same_subject, subject_label
from aepflow.sheets.decimals import readings
from aepflow.sheets.sheet import Sheet, column_key, read_sheet
from aepflow.storage.tables import MISSING
from aepflow.study.personal import personal_columns

_WHO = ("participant", "subject", "sub", "subj", "listener", "proband")
ID_COLUMNS = (
    *(f"{who}{what}" for who in _WHO for what in ("_id", "", "_code", "_label", "_no", "_number")),
    *("id", "study_id", "pid", "code", "patient_id", "patient"),
)
_ABSENT = {"", "n/a", "N/A", "#N/A", "NA", "NaN", "nan", "NULL", "null", "-", "–", "?"}
_SAFE_TO_SHOW = re.compile(r"(sub-)?[A-Za-z]{0,3}[-_ ]?[0-9]{1,4}[A-Za-z]?", re.IGNORECASE)


def read_participants(
    path: Path, subjects: Sequence[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The columns of each of ``subjects`` that has a row, and what a person should be told.

    Column names are in lower case with underscores, and absent values are ``n/a``. Nothing that is
    returned or raised quotes a personal column.
    """
    sheet = read_sheet(path, ID_COLUMNS)
    id_column, rows = _match_rows(sheet, subjects)
    others = [column for column in sheet.columns if column != id_column]
    personal = personal_columns(sheet, others)
    notices = [*sheet.remarks, *_row_notices(sheet, id_column, rows, subjects)]
    if personal:
        notices.append(
            f"{path.name}: these columns could identify a person, and are left out of everything: "
            f"{listing(personal)}."
        )
    columns: dict[str, list[str]] = {}
    for column in others:
        if column not in personal and column_key(column) not in ("participantid", "subject"):
            name = re.sub(r"\s+", "_", column.lower())
            if name in columns:
                cause = f"two columns would both be '{name}'"
                raise InputError(path, cause, "Rename one.")
            columns[name] = _values(sheet, column, notices)
    table = {
        label: {name: values[rows[label]] for name, values in columns.items()}
        for label in subjects
        if label in rows
    }
    return table, notices


def _match_rows(sheet: Sheet, subjects: Sequence[str]) -> tuple[str, dict[str, int]]:
    """The ID column, and each subject's row. Of several, the first column that fits is the one."""
    candidates = list(dict.fromkeys(filter(None, map(sheet.find, ID_COLUMNS))))
    if not candidates:
        # The other columns are not listed: without a header, they would be someone's data.
        raise InputError(
            sheet.path,
            "no column is called participant_id, subject or ID",
            "Give that name to the column with the subjects' labels.",
        )
    for column in candidates:
        written = [_whole_number(cell) for cell in sheet.texts(column)]
        meant = _meant(written, subjects)
        if not any(meant):
            meant = _meant_without_prefix(written, subjects)
        if any(meant):
            return column, _one_row_each(sheet, meant)
    return candidates[0], {}


def _whole_number(cell: str) -> str:
    """A spreadsheet may turn the label 1 into 1.0, which must not become sub-10."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell)


def _meant(written: Sequence[str], subjects: Sequence[str]) -> list[list[str]]:
    alike = defaultdict(list)
    for label in subjects:
        alike[label.lower().replace("0", "")].append(label)
    return [
        same_subject(cell, alike[subject_label(cell).lower().replace("0", "")]) for cell in written
    ]


def _meant_without_prefix(written: Sequence[str], subjects: Sequence[str]) -> list[list[str]]:
    """S01 for 01, or 1 for P01, where all on one side have the same letters and the others none."""
    labels = [subject_label(cell) for cell in written]
    in_sheet, on_disk = _shared_prefix(labels), _shared_prefix(subjects)
    if in_sheet is None or on_disk is None or (in_sheet and on_disk):
        return []
    return _meant([label and on_disk + label[len(in_sheet) :] for label in labels], subjects)


def _shared_prefix(labels: Sequence[str]) -> str | None:
    prefixes = {label.rstrip("0123456789").lower() for label in labels if label}
    return prefixes.pop() if len(prefixes) == 1 else None


def _one_row_each(sheet: Sheet, meant: list[list[str]]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, labels in enumerate(meant):
        if len(labels) > 1:
            cause = f"this row may be {' or '.join(f'sub-{label}' for label in labels)}"
            raise InputError(sheet.place(row), cause, "Write the label in full, as text.")
        if labels and sheet.rows[first := rows.setdefault(labels[0], row)] != sheet.rows[row]:
            cause = f"the rows {sheet.lines[first]} and {sheet.lines[row]} are both sub-{labels[0]}"
            raise InputError(sheet.path, cause, "Keep one row per subject.")
    return rows


def _row_notices(
    sheet: Sheet, id_column: str, rows: dict[str, int], subjects: Sequence[str]
) -> list[str]:
    cells = sheet.texts(id_column)
    used = {cells[row] for row in rows.values()}
    lists = {
        "labels are matched to the recordings' as follows": [
            f"{cells[row]} is sub-{label}"
            for label, row in rows.items()
            if cells[row].removeprefix("sub-") != label
        ],
        "these rows have no recording": [
            cell if _SAFE_TO_SHOW.fullmatch(cell) else f"row {line}"
            for cell, line in zip(cells, sheet.lines, strict=True)
            if cell not in used
        ],
        "these recordings have no row": [f"sub-{label}" for label in subjects if label not in rows],
    }
    return [f"{sheet.path.name}: {what}: {listing(some)}." for what, some in lists.items() if some]


def _values(sheet: Sheet, column: str, notices: list[str]) -> list[str]:
    if sheet.is_numeric(column):
        return [numeral or MISSING for numeral in sheet.numerals(column)]
    cells = [MISSING if cell in _ABSENT else _with_point(cell) for cell in sheet.texts(column)]

    def meaning(cell: str) -> str:
        return standard_value(column.lower(), cell) or " ".join(cell.casefold().split())

    # Control and control must not be two groups.
    usual: dict[str, str] = {}
    for cell, _ in Counter(cells).most_common():
        usual.setdefault(meaning(cell), cell)
    changed = {cell: usual[meaning(cell)] for cell in cells if usual[meaning(cell)] != cell}
    if changed:
        pairs = listing((f"'{cell}' is read as '{other}'" for cell, other in changed.items()), 6)
        notices.append(f"{sheet.path.name}: in the column {column}, {pairs}.")
    return [changed.get(cell, cell) for cell in cells]


def _with_point(cell: str) -> str:
    """For a number among words, such as a threshold of 12,5 beside 'no response'."""
    possible = readings(cell)
    return possible[","] if list(possible) == [","] else cell
