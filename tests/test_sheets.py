import codecs
import csv
import io
import subprocess
import sys
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from aepflow.model.errors import InputError
from aepflow.sheets.sheet import read_sheet

CLEAN = "subject,group,age\n01,hörend,21.5\n007,Na,n/a\n"


def sheet_of(tmp_path, content, expect=()):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sheet(path, expect)


def save_workbook(path, edit=None, **pages):
    book = Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    if edit:
        edit(page)
    book.save(path)
    return path


@pytest.mark.parametrize("expect", [(), ["SUBJECT"]])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        codecs.BOM_UTF8 + CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("ö", "o\u0308"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ,\xa0").replace("\n", ",,\n,,\n\n"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Listeners, spring\n\n" + CLEAN,
        "Listeners;;\n;;\n" + CLEAN.replace(",", ";") + "# the end\n",
        'Subject, "Group",AGE\n="01","hörend","21,5"\nSubject,Group,AGE\n"007",Na',
        ",subject,group,age\n0,01,hörend,21.5\n1,007,Na,\n",
    ],
)
def test_every_way_of_saving_gives_the_same_table(tmp_path, content, expect):
    sheet = sheet_of(tmp_path, content, expect)
    assert len(sheet.columns) == 3
    assert sheet.texts(sheet.require("subject")) == ["01", "007"]
    assert sheet.texts(sheet.require("group")) == ["hörend", "Na"]
    assert sheet.numbers(sheet.require("age")) == [21.5, None]


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (";", ["1,234", "7"], [1.234, 7]),
        ("\t", ["1,234", "0,5"], [1.234, 0.5]),
        ("\t", ["1.234", "7"], [1.234, 7]),
        (";", ["1.234,5", "1 234,5", "−2,5E-1"], [1234.5, 1234.5, -0.25]),
        ("\t", ["1,234.5", "1,234,567", "+.5"], [1234.5, 1234567, 0.5]),
        ("\t", ["15,000", "1,200.5", "0.125"], [15000, 1200.5, 0.125]),
        (";", ["15.000", "1.200,5", "1,125"], [15000, 1200.5, 1.125]),
        ("\t", ["1,234", "7"], "line 2: '1,234' in the column 'x' may be 1.234 or 1234"),
        (";", ["0,5", "1.234"], "line 3: '1.234' .* may be 1.234 or 1234"),
        (";", ["0.5", "1,234"], "may be 1.234 or 1234"),
        ("\t", ["1", "1_0"], "line 3: '1_0' in the column 'x' is not a number"),
        ("\t", ["1e999"], "not a number"),
    ],
)
def test_numbers_are_read_or_refused_but_never_guessed(tmp_path, delimiter, cells, expected):
    sheet = sheet_of(tmp_path, "".join(f"a{delimiter}{cell}\n" for cell in ["x", *cells]))
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            sheet.numbers("x")
    else:
        assert sheet.numbers("x") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n,,\n", "is empty"),
        ("id,age\n1,21,5\n2,30\n", "line 2: there are 3 cells, but the header has 2"),
        ("id,age,age\n1,2,3\n", "columns 2, 3 have the same name"),
        ('id,note\n1,"open\n2,b\n', "quote in line 2 is never closed"),
        ("id,group\n1,норма\n".encode("cp1251"), "line 2: .* Save the file as UTF-8"),
        ("id,group\n1,正常\n".encode("gbk"), "Save the file as UTF-8"),
        (bytes(range(256)), "no text table"),
        (b"PK\x03\x04 cut short", "workbook cannot be read"),
        ("ID,Id\n1,2\n", "could each be 'id'"),
        ("idd,age\n1,2\n", "no column 'id'. Did you mean 'idd'"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        sheet_of(tmp_path, content, ["id"]).require("id")


def test_workbook_is_read_as_it_is_shown(tmp_path):
    def edit(page):
        page["A4"].number_format = "000"
        page.merge_cells("B4:B5")

    rows = [["Title"], [], ["ID", "group", "age", "seen"], [7, "a", 0.1 + 0.2], [8.0, None, "1,5"]]
    rows[3].append(datetime(2020, 1, 2))
    path = save_workbook(tmp_path / "t.xlsx", edit, notes=[["About"]], people=rows)
    sheet = read_sheet(path, ["id"])
    assert sheet.rows[0] == {"ID": "007", "group": "a", "age": "0.3", "seen": "2020-01-02"}
    assert (sheet.texts("ID"), sheet.texts("group")) == (["007", "8"], ["a", "a"])
    assert sheet.numbers("age") == [0.3, 1.5]
    assert sheet.place(1).endswith("row 5")
    assert not sheet.remarks


def test_workbook_says_what_it_leaves_out(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", first=[["id"], [1]], second=[["id"], [2]])
    assert "only the worksheet 'first' is read, not second" in read_sheet(path, ["id"]).remarks[0]
    with pytest.raises(InputError, match="formula in cell A2 has no saved result"):
        read_sheet(save_workbook(path, only=[["id"], ["=1+1"]]))


def test_planning_is_spared_pandas():
    code = "import sys, aepflow.sheets.sheet; print({'pandas', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@given(
    st.lists(st.tuples(*[st.text('ab,;"|é1', min_size=1, max_size=5)] * 3), min_size=1, max_size=5),
    st.sampled_from("\t;,"),
    st.sampled_from(["utf-8", "utf-16", "utf-16-le", "cp1252"]),
)
def test_what_the_csv_module_writes_comes_back(tmp_path, rows, delimiter, encoding):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([("id", "x", "y"), *rows])
    sheet = sheet_of(tmp_path, buffer.getvalue().encode(encoding), ["id"])
    assert [tuple(row.values()) for row in sheet.rows] == rows


@given(st.booleans(), st.floats(0, 1), st.integers(0, 20), st.binary(max_size=6))
def test_damage_gives_a_table_or_a_message(tmp_path, workbook, where, cut, noise):
    whole = CLEAN.encode()
    if workbook:
        whole = save_workbook(tmp_path / "t.xlsx", a=[["id", "age"], [1, 2]]).read_bytes()
    at = int(where * len(whole))
    try:
        sheet = sheet_of(tmp_path, whole[:at] + noise + whole[at + cut :])
        assert all(list(row) == sheet.columns for row in sheet.rows)
    except InputError as error:
        assert "table.csv" in str(error) and error.remedy
