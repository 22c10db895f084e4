"""`aepflow stats` on tables as people save them, and on their mistakes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from aepflow.cli import stats_table
from aepflow.model.bundle import RESOURCES
from aepflow.model.rows import COLUMNS
from aepflow.storage.tables import write_tsv
from support import aepflow

POWER = RESOURCES / "published/ignatious2021_band_power.tsv"
ONE_TEST = "--value power_db --test paired --within condition --where channel=Cz --where band=20-25"


def test_the_real_command_prints_only_the_table():
    done = aepflow("stats", POWER, *ONE_TEST.split())
    header, row = (line.split("\t") for line in done.stdout.splitlines())
    assert float(row[header.index("statistic")]) == approx(4.2022, abs=5e-5) and not done.stderr


@pytest.mark.parametrize(
    "saved_as",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"sep": "\t", "encoding": "utf-16"},
        {},
    ],
)
def test_spreadsheet_exports(stats_command, tmp_path, saved_as):
    frame = pd.read_csv(POWER, sep="\t").rename(columns={"subject": "Subject"})
    frame.to_csv(tmp_path / "t.csv", index=False, lineterminator="\r\n", **saved_as)
    assert stats_command(tmp_path / "t.csv", ONE_TEST).equals(stats_command(POWER, ONE_TEST))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power_db", "power", "Did you mean 'power_db'?"),
        ("paired", "pared", "Did you mean 'paired'?"),
        ("condition", "conditoin", "Did you mean 'condition'?"),
        ("channel=Cz", "chanel=Cz", "Did you mean 'channel'?"),
        ("band=20-25", "band=20-25,25-31 --by band", "Did you mean '25-30'?"),
        ("band=20-25", "band", "Write COL=V1,V2"),
        ("--where band=20-25", "", "They differ in band (15-20, "),
        ("--within", "--between", "takes one within factor"),
        ("paired --within", "welch --between", "it is no between factor"),
        ("condition --where channel=Cz --where band=20-25", "band --by channel", "band has 6"),
        ("channel=Cz", "channel=selected", "no channels were selected"),
        ("--value power_db", "--value channel", "both the value and a label"),
        ("paired", "classify --folds 1", "--folds"),
        ("paired", "paired --include age", "is no rule"),
    ],
)
def test_mistakes_exit_with_2(stats_command, old, new, message):
    assert message in stats_command(POWER, ONE_TEST.replace(old, new), status=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        ("subject,v\n", "no rows"),
        ("who,v\n1,2\n", "no column 'subject'"),
        ("subject,v\n1,2\n2,broken\n", "line 3: 'broken'"),
        ("subject,v\n1,2\n,3\n", "line 3: the row has no subject"),
    ],
)
def test_unusable_tables(stats_command, tmp_path, content, message):
    if content:
        (tmp_path / "t.csv").write_text(content)
    assert message in stats_command(tmp_path / "t.csv", "--value v --test one-sample", status=2)


def test_labels_stay_text(stats_command, tmp_path):
    rows = [("007", 1), ("7", 2), ("07", "NA"), ("8", 4)]
    lines = [f"{subject},=cmd(),{value}" for subject, value in rows]
    (tmp_path / "t.csv").write_text("\n".join(["subject,site,v", *lines]))
    found = stats_command(tmp_path / "t.csv", "--value v --test one-sample --by site").iloc[0]
    assert (found.n, found.site) == (3, "'=cmd()") and found.note.endswith("incomplete: 07")


def test_participants_and_numeric_columns(stats_command, tmp_path):
    values, ages = [1.5, 2, 4.5, 3, 9], [20.5, 31, 45, 38, 70]
    frame = pd.DataFrame({"subject": [f"sub-0{n}" for n in range(1, 6)], "v": values, "x": ages})
    frame.to_csv(tmp_path / "t.csv", sep=";", decimal=",", index=False)
    people = pd.DataFrame({"participant_id": range(1, 6), "age": ages})
    people.to_csv(tmp_path / "p.tsv", sep="\t", index=False)
    for column in ("x", f"age --participants {tmp_path / 'p.tsv'}"):
        flags = f"--value v --test pearson --against {column} --include {column.split()[0]}<=45"
        found = stats_command(tmp_path / "t.csv", flags)
        assert found.statistic[0] == approx(stats.pearsonr(values[:4], ages[:4]).statistic)


def test_each_level_can_have_its_own_rows(stats_command):
    flags = "--value power_db --test pearson --within channel --where condition=antiphasic"
    own = "--where-for channel=Cz:band=20-25 --where-for channel=Pz:band=40-45"
    frame = pd.read_csv(POWER, sep="\t").set_index(["condition", "channel", "band"]).sort_index()
    x, y = (frame.power_db["antiphasic", *at] for at in [("Cz", "20-25"), ("Pz", "40-45")])
    assert stats_command(POWER, f"{flags} {own}").statistic[0] == approx(np.corrcoef(x, y)[0, 1])


def test_large_group_tables_are_read_to_the_same_result(stats_command, tmp_path, monkeypatch):
    rows = [
        (subject, None, "t", "-a", "Cz", measure, "007", value, "µV", None)
        for subject, value in [("01", 1.5), ("1", 2), ("002", None), ("3", 4)]
        for measure in ("area", "other")
    ]
    write_tsv(tmp_path / "t.tsv", list(COLUMNS), rows)
    flags = "--value value --test one-sample --where measure=area --where condition=-a --by label"
    small = stats_command(tmp_path / "t.tsv", flags)
    monkeypatch.setattr(stats_table, "_LARGE_BYTES", 0)
    monkeypatch.setattr("aepflow.jobs.results.long_table._CHUNK_ROWS", 3)
    assert stats_command(tmp_path / "t.tsv", flags).equals(small)
    assert small.n[0] == 3 and small.note[0].endswith("incomplete: 002")


def test_headers_in_another_letter_case(tmp_path):
    header, *rows = (RESOURCES / "published/ignatious2021_area.tsv").read_text().splitlines()
    (tmp_path / "table.tsv").write_text("\n".join([header.upper(), *rows]))
    flags = ["--value", "area", "--test", "count", "--within", "condition", "--where", "channel=Cz"]
    assert "in 8 of 9" in aepflow("stats", tmp_path / "table.tsv", *flags).stdout
