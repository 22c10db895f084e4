import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.storage.files import atomic
from aepflow.storage.tables import format_cell, read_tsv, write_tsv


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        (" +x", "' +x"),
        ("-90", "-90"),
        ("007", "007"),
        ("a\tb\nc", "a b c"),
        ("", "n/a"),
        (None, "n/a"),
        (np.nan, "n/a"),
        (np.inf, "n/a"),
        (True, "1"),
        (np.True_, "1"),
        (np.float32(0.5), "0.5"),
        (-0.0, "0"),
        (10**15, "1000000000000000"),
    ],
)
def test_cells(value, text):
    assert format_cell(value) == text


@given(st.lists(st.text("ab'\"=+-@1 .µ", min_size=1), min_size=2, max_size=2))
def test_text_survives_a_table(tmp_path, cells):
    write_tsv(tmp_path / "table.tsv", ["one", "two"], [cells])
    assert list(read_tsv(tmp_path / "table.tsv")) == [{"one": cells[0], "two": cells[1]}]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "file") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}
