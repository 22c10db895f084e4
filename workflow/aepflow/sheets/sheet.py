"""Small tables as people save them: TSV, CSV and Excel, in any usual encoding and locale."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aepflow.model.errors import InputError, listing, suggest
from aepflow.model.limits import MAX_SHEET_BYTES, require_size
from aepflow.sheets.decimals import decimal_marks, is_absent, readings
from aepflow.sheets.text import decode, decode_words
from aepflow.sheets.workbooks import is_workbook, read_workbook
from aepflow.storage.tables import parse_cell

DELIMITERS = "\t;,|"
_HEADER_WITHIN_ROWS = 100
_Rows = list[tuple[int, list[str]]]
"""Each row that is not empty, with its line number."""


def column_key(name: str) -> str:
    """Equal for ``Participant ID``, ``participant_id`` and ``ParticipantID``."""
    return re.sub(r"[\s_]+|(?<=[^\W\d])[-.](?=[^\W\d]|$)", "", name.casefold())


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: list[str]
    """As they are written, without stray spaces."""
    rows: list[dict[str, str]]
    """Every column's text, without stray spaces. ``n/a`` and ``1,5`` are as they were written."""
    lines: list[int]
    """Where each row is in the file, counted from 1."""
    delimiter: str | None = None
    """None for a workbook."""
    remarks: list[str] = field(default_factory=list)
    """What a person should be told about how the file was read."""

    def find(self, *names: str) -> str | None:
        """The column for the first of ``names`` that has one, in any case and spacing."""
        for name in names:
            if name in self.columns:
                return name
            alike = [column for column in self.columns if column_key(column) == column_key(name)]
            if len(alike) > 1:
                cause = f"the columns {listing(alike)} could each be '{name}'"
                raise InputError(self.path, cause, "Rename all but one.")
            if alike:
                return alike[0]
        return None

    def require(self, *names: str) -> str:
        if (column := self.find(*names)) is None:
            cause = f"there is no column '{names[0]}'"
            raise InputError(self.path, cause, suggest(names[0], self.columns))
        return column

    def place(self, row: int) -> str:
        """The ``where`` of an error in ``rows[row]``."""
        return f"{self.path}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def texts(self, column: str) -> list[str]:
        return [row[column] for row in self.rows]

    def is_numeric(self, column: str) -> bool:
        """Whether it has numbers, and otherwise only empty cells, ``n/a`` and the like."""
        cells = [cell for cell in set(self.texts(column)) if not is_absent(cell)]
        return bool(cells) and all(map(readings, cells))

    def numbers(self, column: str) -> list[float | None]:
        """None where a value is absent. Other text, or a doubtful 1,234, is an InputError."""
        return [None if text is None else float(text) for text in self.numerals(column)]

    def numerals(self, column: str) -> list[str | None]:
        """`numbers` as text, with a decimal point and the digits that were written."""
        cells = self.texts(column)
        # 1.234,5 settles what 1.234 is in its column.
        grouped = decimal_marks(cell for cell in cells if "." in cell and "," in cell)
        if len(grouped) == 1:
            cells = [readings(cell).get(min(grouped), cell) for cell in cells]
            return [self._numeral(row, column, cell, {"."}) for row, cell in enumerate(cells)]
        marks: set[str] = set()
        if any("," in cell for row in self.rows for cell in row.values()):
            everything = {cell for row in self.rows for cell in row.values()}
            marks = decimal_marks(set(cells)) or decimal_marks(everything)
        return [self._numeral(row, column, cell, marks) for row, cell in enumerate(cells)]

    def _numeral(self, row: int, column: str, cell: str, proven_marks: set[str]) -> str | None:
        if is_absent(cell):
            return None
        possible = readings(cell)
        if not possible or not all(math.isfinite(float(text)) for text in possible.values()):
            cause = f"'{cell[:40]}' in the column '{column}' is not a number"
            raise InputError(self.place(row), cause, "Write a number, or n/a.")
        if len(set(possible.values())) == 1:
            return next(iter(possible.values()))
        # The cell is like 1,234 or 1.234. Its mark is decimal unless the table speaks against it.
        mark, other = ".," if "." in cell else ",."
        if mark == ".":
            is_decimal = self.delimiter is None or proven_marks != {other}
        else:
            is_decimal = proven_marks == {mark} or (not proven_marks and self.delimiter == ";")
        if not is_decimal:
            raise InputError(
                self.place(row),
                f"'{cell}' in the column '{column}' may be {possible[mark]} or {possible[other]}",
                "Write all numbers with a decimal point, and without thousands separators.",
            )
        return possible[mark]


def read_sheet(path: Path, expect: Iterable[str] = (), most_bytes: int = MAX_SHEET_BYTES) -> Sheet:
    """Read a table with a header. Raises InputError.

    ``expect`` names columns that the header may have, which tells it from a title above it, and
    one worksheet from another. Use `Sheet.require` for those that it must have.
    """
    try:
        require_size(path, most_bytes, "a table")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from None
    keys = {column_key(name) for name in expect}
    if is_workbook(content):
        return _from_workbook(path, content, keys)
    if "\0" in decode(content):
        cause = "this is no text table or workbook: it has zero bytes in it"
        raise InputError(path, cause, "Save it as .csv or .xlsx.")
    text = decode_words(path, content)
    if not text.strip(f"{DELIMITERS} \n"):
        text = ""
    declared = re.match(r'\s*"?sep=(.)"?[\t;, ]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    try:
        delimiter = declared[1] if declared else _delimiter(text, keys)
        return _sheet(path, _split(text, delimiter), keys, delimiter)
    except csv.Error as error:
        raise InputError(path, f"this is no table ({error})", "Check its quotes.") from None


def _from_workbook(path: Path, content: bytes, keys: set[str]) -> Sheet:
    pages = {name: _tidy(enumerate(grid, 1)) for name, grid in read_workbook(path, content).items()}
    filled = [name for name, rows in pages.items() if rows]
    fitting = [name for name in filled if _expected_header(pages[name], keys) is not None] or filled
    sheet = _sheet(path, pages[fitting[0]] if fitting else [], keys, None)
    if len(fitting) > 1:
        sheet.remarks.append(
            f"{path}: only the worksheet '{fitting[0]}' is read, not {listing(fitting[1:], 5)}."
        )
    return sheet


def _tidy(rows: Iterable[tuple[int, Sequence[str]]]) -> _Rows:
    tidied = ((line, [_tidy_cell(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in tidied if any(cells) and not _is_comment(cells)]


def _tidy_cell(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub(r"\s", " ", unicodedata.normalize("NFC", cell)).replace("\u200b", "")
    cell = cell.replace("\n", " ").replace("\t", " ").strip()
    if not cell.startswith(("=", "'")):
        return cell
    # ="007" is how a CSV file makes Excel keep leading zeros.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else parse_cell(cell)


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("# ") and not any(cells[1:])


def _split(text: str, delimiter: str, whole: bool = True) -> _Rows:
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=delimiter, skipinitialspace=True)
    *rows, (_, last) = [(reader.line_num, cells) for cells in reader]
    if whole and last != ["\0"]:
        raise csv.Error(f"a quote in line {rows[-1][0] + 1 if rows else 1} is never closed")
    return _tidy(rows)


def _delimiter(text: str, keys: set[str]) -> str:
    """The one that shows an expected column, or else splits the most rows, most evenly."""

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = _split(text[:50_000], delimiter, whole=False)
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        expected = _expected_header(rows, keys) is not None
        return expected, widths.total(), max(widths.values(), default=0)

    merits = {delimiter: merit(delimiter) for delimiter in DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    is_lined_up = not any(merits[best]) and merit(" ")[2] >= max(2, text.count("\n", 0, 50_000) / 2)
    return " " if is_lined_up else best


def _expected_header(rows: _Rows, keys: set[str]) -> int | None:
    """The first of the rows that hold the most expected names."""
    merits = [
        (len(keys.intersection(map(column_key, cells))), _width(cells) > 1)
        for _, cells in rows[:_HEADER_WITHIN_ROWS]
    ]
    return merits.index(max(merits)) if merits and max(merits)[0] else None


def _width(cells: Sequence[str]) -> int:
    return max(index for index, cell in enumerate(cells) if cell) + 1


def _header(rows: _Rows, keys: set[str]) -> int:
    if (expected := _expected_header(rows, keys)) is not None:
        return expected
    widths = [_width(cells) for _, cells in rows[:_HEADER_WITHIN_ROWS]]
    usual = sorted(widths)[len(widths) // 2]
    return next(index for index, width in enumerate(widths) if width >= usual)


def _sheet(path: Path, rows: _Rows, keys: set[str], delimiter: str | None) -> Sheet:
    if not rows:
        raise InputError(path, "the table is empty", "Is this the right file?")
    (_, header), *body = rows[_header(rows, keys) :]
    columns = [name for name in header if name]
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        positions = [number for number, name in enumerate(header, 1) if name == repeated[0]]
        cause = f"the columns {listing(positions)} have the same name"
        raise InputError(path, cause, "Give each column its own name, in one header row.")
    sheet = Sheet(path, columns, [], [], delimiter)
    for line, cells in body:
        if _width(cells) > len(header):
            raise InputError(
                f"{path}, line {line}",
                f"there are {_width(cells)} cells, but the header has {len(header)}",
                f"Name every column, and put quotes around cells that contain {delimiter!r}.",
            )
        row = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
        row.pop("", None)
        if any(row.values()) and list(row.values()) != columns:
            sheet.rows.append(row)
            sheet.lines.append(line)
    return sheet
