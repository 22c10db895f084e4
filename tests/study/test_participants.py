import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.graph.plan import plan_jobs
from aepflow.model.errors import InputError
from aepflow.study.inventory import take_inventory
from aepflow.study.participants import read_participants
from support import run_jobs, small_study, write_settings


def read(tmp_path, text, subjects=("01", "02")):
    path = tmp_path / "people.csv"
    path.write_text(text, encoding="utf-8")
    rows, notices = read_participants(path, subjects)
    return rows, "\n".join(notices)


@pytest.mark.parametrize(
    "text",
    [
        "participant_id\tgroup\tpta_left\nsub-01\tNH\t12.5\nsub-02\tHI\tn/a\n",
        "Listeners\n\nSubject;Group;PTA left\n02;HI;\n\n 01 ;NH;12,5\n",
        "GROUP,Subject ID,PTA_LEFT\nNH,SUB-01,12.5\nHI,SUB-02,NA\nHI,SUB-02,NA\n",
        "ID,group,pta_left\n1.0,NH,12.5\n2.0,HI,-\n",
        "Subject,ID,group,pta_left\nSECRETA,S1,NH,12.5\nSECRETB,S2,HI,\n",
    ],
)
def test_sheets_as_people_write_them(tmp_path, text):
    assert read(tmp_path, text)[0] == {
        "01": {"group": "NH", "pta_left": "12.5"},
        "02": {"group": "HI", "pta_left": "n/a"},
    }


def test_mappings_and_leftovers_are_listed(tmp_path):
    text = "id,group\n1,Control\nP_02,control\n007,Control\n10,b\nSECRETNAME,c\n"
    rows, told = read(tmp_path, text, ["01", "P02", "007", "05"])
    assert rows == {label: {"group": "Control"} for label in ("01", "P02", "007")}
    assert "1 is sub-01, P_02 is sub-P02." in told
    assert "have no recording: 10, row 6." in told
    assert "have no row: sub-05." in told
    assert "'control' is read as 'Control'" in told


def test_one_group_is_never_taken_for_another(tmp_path):
    assert read(tmp_path, "id,x\nC01,a\nC02,b\n", ["P01", "P02"])[0] == {}
    assert read(tmp_path, "id,x\n1,a\n2,b\n", ["P01", "C02"])[0] == {}
    assert read(tmp_path, "id,x\n1,a\n01,b\n", ["1", "01"])[0] == {
        "1": {"x": "a"},
        "01": {"x": "b"},
    }


@pytest.mark.parametrize(
    ("text", "subjects", "message"),
    [
        ("id,x\n1,a\n01,b\n", ["01"], "rows 2 and 3 are both sub-01"),
        ("id,x\n7,a\n", ["07", "007"], "line 2: this row may be sub-07 or sub-007"),
        ("id,Age,age\n1,2,3\n", ["1"], "both be 'age'"),
        ("01,SECRETNAME\n02,SECRETNAME\n", ["01"], "no column is called participant_id"),
    ],
)
def test_collisions_are_refused(tmp_path, text, subjects, message):
    with pytest.raises(InputError, match=message) as raised:
        read(tmp_path, text, subjects)
    assert "SECRET" not in str(raised.value)


PERSONAL = (
    "Name|First name|lastName|SURNAME|Vorname|Prénom|Initials|patient_name|DOB|D.O.B.|birthdate"
    "|Date of Birth|Geburtsdatum|Hospital ID|hospital_no|MRN|NHS number|Patient ID|E-mail|Phone"
    "|Address|Postcode|Notes|Medical record number"
)


@pytest.mark.parametrize("column", PERSONAL.split("|"))
def test_personal_columns_are_known_by_name(tmp_path, column):
    rows, told = read(tmp_path, f"subject,{column},age\n01,SECRETA,30\n02,SECRETB,41\n")
    assert rows == {"01": {"age": "30"}, "02": {"age": "41"}}
    assert column in told and "SECRET" not in told


@pytest.mark.parametrize(
    "cell",
    ["1980-02-0#", "0#.02.1980", "2/#/80", "# Feb 1980", "x#@y.example", "H004711#", "aaaa#.bdf"],
)
def test_personal_columns_are_known_by_content(tmp_path, cell):
    body = "".join(f"0{n},Aaaa,{cell.replace('#', str(n))}\n" for n in (1, 2))
    assert read(tmp_path, f"subject,name,x\n{body}")[0] == {"01": {}, "02": {}}


def test_useful_columns_with_similar_names_stay(tmp_path):
    names = "group_name,patient,birth_weight,headphones,mother_tongue,site_id,left_1000,r_0.5khz"
    body = "".join(f"0{n},a,yes,30{n}0,x{n},de,{n},{n}5,0.{n}234567\n" for n in (1, 2))
    assert list(read(tmp_path, f"subject,{names}\n{body}")[0]["01"]) == names.split(",")


def test_nothing_personal_reaches_any_output(tmp_path):
    settings = small_study(tmp_path, ["01", "02"])
    write_settings(tmp_path, settings | {"participants": "people.csv"})
    (tmp_path / "people.csv").write_text(
        "ID;Name;Born;Hospital ID;Group\n1;SECRETA;1931-07-19;SECRET1;a\n"
        "2;SECRETB;1931-07-19;SECRET2;b\nSECRETC;SECRETC;;;b\n"
    )
    run_jobs(tmp_path)
    planned = repr(plan_jobs(take_inventory(tmp_path)))  # All that the report is told, too.
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "people.csv"]
    everything = planned.encode() + b"".join(path.read_bytes() for path in written)
    assert b"SECRET" not in everything and b"1931-07" not in everything
    table = (tmp_path / "rawbids/participants.tsv").read_text()
    assert table == "participant_id\tgroup\nsub-01\ta\nsub-02\tb\n"


@given(st.lists(st.lists(st.text('01a ,;"-.=', max_size=4), max_size=4), max_size=5))
def test_any_sheet_gives_rows_or_a_message(tmp_path, cells):
    try:
        rows, _ = read(tmp_path, "id,age,sex\n" + "\n".join(map(",".join, cells)))
    except InputError as error:
        assert error.remedy
    else:
        assert set(rows) <= {"01", "02"} and all(all(row.values()) for row in rows.values())
