from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.study.pattern import match_files


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("x")


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        ("s{subject}.bdf", "s007.bdf", {"subject": "007"}),
        ("{subject}_{run}.bdf", "P_01_2.bdf", {"subject": "P_01", "run": "2"}),
        ("{subject}_{condition}.bdf", "P_01_a.bdf", {"subject": "P_01", "condition": "a"}),
        ("{subject}_{session}.bdf", "A1_day_2.bdf", {"subject": "A1", "session": "day_2"}),
        ("{subject}_{run}.bdf", "A_2.bdf", {"subject": "A", "run": "2"}),
        ("{subject}_*.bdf", "P01_a_b.bdf", {"subject": "P01"}),
        (
            "{subject}_{condition}.bdf",
            "1_left_70.5.bdf",
            {"subject": "1", "condition": "left_70.5"},
        ),
        ("{subject}/{subject}_{session}.bdf", "a_b/a_b_c.bdf", {"subject": "a_b", "session": "c"}),
        ("my study.data (1)/[{subject}].bdf", "my study.data (1)/[4].bdf", {"subject": "4"}),
        ("donn\u00e9es/{subject}.bdf", "donne\u0301es/e\u03011.bdf", {"subject": "\u00e91"}),
        ("data\\{subject}.bdf", "data/1.bdf", {"subject": "1"}),
        ("./**/s{subject}.bdf", "a/b/s1.bdf", {"subject": "1"}),
    ],
)
def test_fields(tmp_path, pattern, name, fields):
    touch(tmp_path, name)
    assert match_files(pattern, tmp_path).found == {Path(name): fields}


def test_hidden_files_and_own_results_never_match(tmp_path):
    touch(tmp_path, "a/1.bdf", "a/._1.bdf", "a/~$1.bdf", "rawbids/sub-1/eeg/2.bdf")
    assert list(match_files("**/{subject}.bdf", tmp_path).found) == [Path("a/1.bdf")]


def test_size_counts_companions(tmp_path):
    touch(tmp_path, "1.vhdr", "1.eeg", "1.vmrk", "10.eeg")
    assert match_files(f"{tmp_path}/{{subject}}.vhdr", Path()).sizes == {tmp_path / "1.vhdr": 3}


def test_a_misspelt_field_is_named(tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'subject'"):
        match_files("{subjet}.bdf", tmp_path)


@given(st.text("aZ09_- é+(.", min_size=1, max_size=8), st.integers(0, 999))
def test_any_label_comes_back(tmp_path_factory, subject, run):
    root = tmp_path_factory.mktemp("files")
    touch(root, f"s{subject}_run{run}.bdf")
    found = match_files("s{subject}_run{run}.bdf", root).found
    assert list(found.values()) == [{"subject": subject, "run": str(run)}]
