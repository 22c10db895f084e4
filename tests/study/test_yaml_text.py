import pytest
from hypothesis import given
from hypothesis import strategies as st

from aepflow.model.errors import SettingsError
from aepflow.study.yaml_text import read_yaml

CLEAN = "name: Hörtest\nexclude:\n  007: no\nlimits: [1e3, 1:30, null]\n"
EXPECTED = {"name": "Hörtest", "exclude": {"007": "no"}, "limits": ["1e3", "1:30", None]}


def read(tmp_path, content):
    path = tmp_path / "config.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_yaml(path)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\t\n")),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("ö", "o\u0308"),
    ],
)
def test_values_stay_text_however_the_file_is_saved(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_merged_keys_give_way_to_own_and_earlier_ones(tmp_path):
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}"
    assert read(tmp_path, text)["c"] == {"x": "3", "y": "1", "z": "2"}


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\na: 2\n", "line 2: 'a' is given twice"),
        ("a:\n\tb: 1\n", "line 2: .* not tabs"),
        ("files: {subject}.bdf\n", "line 1: .* 'single quotes'"),
        ("a: {“07”: ill}\n", "curly quotes"),
        ("# nothing\n", "holds no settings"),
        ("a: " + "[" * 30 + "]" * 30, "nested more than 20 deep"),
        ("a: &a [*a]", "nested more than 20 deep"),
        (ALIAS_BOMB, "over 200,000 values"),
        ("#" * 2_000_000, "at most 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_are_named(tmp_path, content, message):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, content)


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(":-?*&!<[{\"'\n\t\0 a", max_size=5))
def test_damage_gives_settings_or_a_message(tmp_path, at, cut, noise):
    try:
        assert isinstance(read(tmp_path, CLEAN[:at] + noise + CLEAN[at + cut :]), dict)
    except SettingsError as error:
        assert "config.yaml" in str(error) and error.remedy
