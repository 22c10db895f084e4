"""The cells of an Excel workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from pathlib import Path
from typing import Any

from aepflow.model.errors import InputError

Grid = list[list[str]]
MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 256 << 20
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def read_workbook(path: Path, content: bytes) -> dict[str, Grid]:
    """The visible worksheets by name. A cell merged over several rows counts in each."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict((_xlsx if content.startswith(_XLSX) else _xls)(path, content))
    except InputError:
        raise
    except Exception as error:  # Damaged files raise nearly every kind.
        raise InputError(
            path,
            f"the workbook cannot be read ({type(error).__name__})",
            "Save it again as .xlsx or .csv, without a password.",
        ) from error


def _xlsx(path: Path, content: bytes) -> Iterator[tuple[str, Grid]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(path)
    values, formulas = (load_workbook(io.BytesIO(content), data_only=x) for x in (True, False))
    for page in values.worksheets:
        if page.sheet_state != "visible":
            continue
        if page.max_row * page.max_column > MAX_CELLS:
            raise _too_large(path)
        for cell in (cell for row in formulas[page.title].iter_rows() for cell in row):
            saved = page.cell(cell.row, cell.column)
            if cell.data_type == "f" and saved.value is None and saved.data_type == "n":
                raise InputError(
                    path,
                    f"the formula in cell {cell.coordinate} has no saved result",
                    "Open the workbook in a spreadsheet program, and save it.",
                )
        grid = [[_text(cell.value, cell.number_format) for cell in row] for row in page.iter_rows()]
        for merged in page.merged_cells.ranges:
            _fill_down(grid, merged.min_row - 1, merged.max_row, merged.min_col - 1)
        yield page.title, grid


def _xls(path: Path, content: bytes) -> Iterator[tuple[str, Grid]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style.format_str if style else "")

    for page in book.sheets():
        if page.visibility == 0:
            if page.nrows * page.ncols > MAX_CELLS:
                raise _too_large(path)
            grid = [list(map(text, row)) for row in page.get_rows()]
            for first, stop, column, _ in page.merged_cells:
                _fill_down(grid, first, stop, column)
            yield page.name, grid


def _text(value: object, number_format: str = "") -> str:
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A sheet shows 7 as 007 under the format 000.
        digits = len(number_format) if re.fullmatch("0+", number_format) else 0
        return f"{value:.15g}".zfill(digits)
    return "" if value is None else str(value)


def _fill_down(grid: Grid, first: int, stop: int, column: int) -> None:
    for row in grid[first + 1 : stop]:
        row[column] = grid[first][column]


def _too_large(path: Path) -> InputError:
    return InputError(
        path,
        f"the workbook is too large (over {MAX_CELLS:,} cells, or {MAX_UNPACKED_BYTES >> 20} MB)",
        "Copy the table into a new one, or save it as .csv.",
    )
