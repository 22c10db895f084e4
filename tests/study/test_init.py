import re
from pathlib import Path

import numpy as np
import pytest

from aepflow.cli import main
from aepflow.study.inventory import take_inventory
from aepflow.study.layout import CONFIG
from aepflow.study.load import read_settings, resolve_settings
from aepflow.study.presets import preset_names, preset_path
from aepflow.study.propose.names import TASK, propose_patterns
from aepflow.study.yaml_text import read_yaml
from support import (
    DERIVATIVES,
    group_table,
    run_jobs,
    small_study,
    write_small_recording,
)


def init(root, *words, status=0):
    assert main(["init", str(root), *map(str, words)]) == status
    return None if status else resolve_settings(read_settings(root / CONFIG), CONFIG, root)


@pytest.mark.parametrize("preset", preset_names())
def test_the_comments_are_the_presets_values(tmp_path, preset):
    (task,) = init(tmp_path, "--preset", preset).tasks.values()
    assert task.preset == preset
    head, mark, rest = (tmp_path / CONFIG).read_text().partition("switches it off.\n")
    (tmp_path / CONFIG).write_text(head + mark + re.sub(r"(?m)^    # ", "    ", rest))
    (shown,) = read_yaml(tmp_path / CONFIG)["tasks"].values()
    expected = read_yaml(preset_path(preset))
    for key, value in expected.pop("source", {}).items():
        assert f"# {key}: {value}  # the preset's" in head
    del shown["preset"], shown["source"], expected["about"]
    assert shown == expected


def test_nothing_is_overwritten_or_left_behind(tmp_path, capsys):
    init(tmp_path / "a", "--preset", "odball", status=2)
    assert "Did you mean 'oddball'" in capsys.readouterr().err
    init(tmp_path / "a", "--from", tmp_path, status=2)
    assert "no recording was found" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    init(tmp_path)
    (tmp_path / CONFIG).write_text("mine")
    init(tmp_path, "--preset", "oddball", status=2)
    assert (tmp_path / CONFIG).read_text() == "mine"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("s01 s02 s10", "s{subject}"),
        ("P_01 P_02", "P_{subject}"),
        ("C01 P01 P02", "{subject}"),
        ("s01r1 s01r2 s02r1", "s{subject}r{run}"),
        ("run1_sub01 run2_sub01 run1_sub02", "run{run}_sub{subject}"),
        ("01/01_pre 01/01_post 02/02_pre", "{subject}/{subject}_{session}"),
        ("7_1 7_2 8_1 8_3", "{subject}_{run}"),
        ("s1_70dB s1_0dB s2_70dB", "s{subject}_{condition}"),
        ("s1_ipm45 s1_ipm90 s1_diotic45 s2_ipm45", "s{subject}_{condition}"),
        ("s1_45 s1_90 s2_45", "s{subject}_{condition}"),
        ("s1_left s1_right s2_left", "s{subject}_{condition}"),
        ("20200101120000_Patient01 20200102130000_Patient02", "*_Patient{subject}"),
        ("data_2017-09-13-15.55.05 data_2017-09-13-15.58.40", "data_{run}"),
        ("P01_aaa P02_bbb P03_aaa", "P{subject}_*"),
        ("nh/01 nh/02 hi/03", "*/{subject}"),
        ("01_a 02-b-c 03", "{subject}*"),
    ],
)
def test_patterns(names, expected):
    paths = [Path(f"{name}.bdf") for name in names.split()]
    assert propose_patterns(paths, "{condition}") == {None: f"{expected}.bdf"}


def test_words_can_name_tasks():
    paths = [Path(f"s{n}_{word}.bdf") for n in (1, 2) for word in ("mmn", "rest")]
    expected = {word: f"s{{subject}}_{word}.bdf" for word in ("mmn", "rest")}
    assert propose_patterns(paths, TASK) == expected


def test_a_proposal_runs_as_it_is(tmp_path, capsys):
    folder = tmp_path / "lab's data: #1"
    for seed, name in enumerate(["P_01_run1", "P_01_run2", "P_07_run1", "pilot"]):
        write_small_recording(folder / name, seed, codes=(1, "yes"))
    (folder / "participants.csv").write_text("ID;group\nP_01;a\nP_07;b\n")
    settings = init(tmp_path / "study", "--from", folder)
    told = capsys.readouterr().out
    assert re.search(r"P_07_run1.vhdr +-> +sub-07_task-auditory_run-1", told)
    assert re.search(r"not used: .*pilot.vhdr", told)
    assert settings.tasks["auditory"].events.codes == {"code1": "1", "yes": "yes"}
    run_jobs(tmp_path / "study")
    areas = group_table(tmp_path / "study", "auditory").query("measure == 'area'")
    assert areas.value.notna().sum() == 2 * 2 * 3
    assert take_inventory(tmp_path / "study").participants["07"] == {"group": "b"}


def test_text_recordings_with_logs_inside_the_study(tmp_path):
    times = np.arange(5000) / 500
    noise = np.random.default_rng(0).normal(0, 5, (2, 5000))
    table = np.c_[times, ((noise + 10 * np.sin(2 * np.pi * 60 * times)) * 1e-6).T]
    for name in ("s1", "s2"):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header="time,Cz,Pz")
        (tmp_path / f"{name}_events.csv").write_text(
            "onset,value\n" + "".join(f"{n},4\n" for n in range(1, 9))
        )
    settings = init(tmp_path, "--from", tmp_path)
    source = settings.tasks["auditory"].source
    assert (source.files, source.events_table.files) == ("s{subject}.csv", "s{subject}_events.csv")
    assert (source.table.sampling_hz, source.table.unit, settings.line_frequency) == (500, "V", 60)
    run_jobs(tmp_path, only=["convert", "preprocess"])
    assert len(list((tmp_path / DERIVATIVES).glob("sub-*/eeg/*_ave.fif"))) == 2


def test_a_bids_dataset_is_recognised(tmp_path):
    small_study(tmp_path / "old", ["01"])
    run_jobs(tmp_path / "old", only=["convert", "describe_dataset"])
    settings = init(tmp_path / "new", "--from", tmp_path / "old/rawbids")
    task = settings.tasks["tone"]
    assert (task.source.bids, settings.line_frequency) == (str(tmp_path / "old/rawbids"), 50)
    assert task.events.codes == {"a": "a", "b": "b"}


@pytest.mark.parametrize(
    ("preset", "codes", "expected", "told"),
    [
        ("oddball", ("Deviant", "Standard"), {"standard": "Standard", "deviant": "Deviant"}, ""),
        ("oddball", (8, 9), {"standard": "1", "deviant": "2"}, "these files have the codes 8, 9"),
        ("binaural-phase", (1, 2), {"homophasic": "1", "antiphasic": "2"}, "1 is homophasic"),
    ],
)
def test_a_presets_codes_change_only_where_the_files_name_them(
    tmp_path, capsys, preset, codes, expected, told
):
    write_small_recording(tmp_path / "data/s01", codes=codes)
    (task,) = init(tmp_path, "--preset", preset, "--from", tmp_path / "data").tasks.values()
    assert (task.events.codes, task.events.analog) == (expected, None)
    assert told in capsys.readouterr().out


@pytest.mark.parametrize(
    ("folder", "n_recordings", "n_conditions"),
    [("muse-ssaep", 3, 2), ("ihs-human-abr", 13, 13), ("gdf", 1, 4)],
)
def test_real_folders_run_as_proposed(real_data, tmp_path, folder, n_recordings, n_conditions):
    init(tmp_path, "--from", real_data / folder)
    assert [len(files) for files in take_inventory(tmp_path).files.values()] == [n_recordings]
    run_jobs(tmp_path)
    areas = group_table(tmp_path, "auditory").query("measure == 'area'")
    assert areas.value.notna().all() and areas.condition.nunique() == n_conditions
