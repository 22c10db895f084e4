"""The TSV files that aepflow writes: ``n/a`` for absent values, and text that stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from pathlib import Path

from aepflow.storage.files import atomic, write_json

MISSING = "n/a"
_FORMULA_START = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def format_cell(value: object) -> str:
    """One cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return _as_text(value)
    if value is None:
        return MISSING
    if type(value) is int:
        return str(value)
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        return f"{float(value) + 0.0:.10g}" if math.isfinite(value) else MISSING
    return str(int(value))  # type: ignore[call-overload]


@lru_cache(maxsize=4096)
def _as_text(value: str) -> str:
    text = re.sub(r"[\t\r\n]+", " ", value) or MISSING
    return f"'{text}" if _FORMULA_START.match(text) and not _NUMBER.fullmatch(text) else text


def parse_cell(text: str) -> str:
    """Undo the apostrophe of `format_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def format_tsv(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    writer.writerow(map(format_cell, columns))
    writer.writerows(map(format_cell, row) for row in rows)
    return buffer.getvalue()


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with atomic(path) as partial:
        partial.write_bytes(format_tsv(columns, rows).encode("utf-8", "replace"))


def write_table(
    path: Path, dictionary: Mapping[str, object], rows: Iterable[Iterable[object]]
) -> None:
    """A TSV and its JSON data dictionary, whose keys are the columns.

    An entry is a description, or a BIDS column object with ``Description`` and ``Levels``.
    """
    write_tsv(path, list(dictionary), rows)
    write_dictionary(path, dictionary)


def write_dictionary(table: Path, dictionary: Mapping[str, object]) -> None:
    entries = {
        column: {"Description": entry} if isinstance(entry, str) else entry
        for column, entry in dictionary.items()
    }
    write_json(table.with_suffix(".json"), entries)


def read_tsv(path: Path) -> Iterator[dict[str, str]]:
    """The rows of a table that aepflow wrote, as text."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(file, delimiter="\t")
        columns = [parse_cell(name) for name in next(reader)]
        for row in reader:
            yield dict(zip(columns, map(parse_cell, row), strict=True))


def concatenate_tsv(
    path: Path,
    columns: Sequence[str],
    parts: Iterable[Path],
    first: Iterable[Iterable[object]] = (),
) -> None:
    """The rows ``first``, then those of tables with the same columns, one table at a time."""
    with atomic(path) as partial, partial.open("wb") as joined:
        joined.write(format_tsv(columns, first).encode())
        for part in parts:
            joined.write(part.read_bytes().partition(b"\n")[2])
