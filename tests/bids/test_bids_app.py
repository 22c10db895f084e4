import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from aepflow.cli import main
from support import (
    DERIVATIVES,
    aepflow,
    bids_errors,
    read_table,
    run_jobs,
    small_study,
    write_settings,
)


@pytest.fixture
def study(tmp_path):
    """Its rawbids/ is the dataset, and its own results are what the app must give."""
    root = tmp_path / "study"
    settings = small_study(root, ["01", "02"])
    run_jobs(root)
    del settings["tasks"]["tone"]["source"]
    write_settings(root, settings | {"participants": "people.csv"})
    (root / "people.csv").write_text("id,group\n1,a\n2,b\n")
    return root


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_participants_at_once_and_then_the_group(study, tmp_path):
    dataset, out = study / "rawbids", tmp_path / "out put"
    untouched = snapshot(dataset)

    def app(*words, dataset=dataset):
        options = ["--config", "study/config/config.yaml", "--cores", 1, "--no-report"]
        return aepflow("bids-app", dataset, out, *words, *options, cwd=tmp_path)

    with ThreadPoolExecutor() as pool:
        labels = [("--participant-label", "1"), ("--participant_label", "sub-02")]
        list(pool.map(lambda label: app("participant", *label), labels))
    assert not (out / "group").exists()
    done = [snapshot(out / name) for name in ("sub-01", "sub-02")]

    app("group")
    assert [snapshot(out / name) for name in ("sub-01", "sub-02")] == done
    table = "group/task-tone_measures.tsv"
    assert read_table(out / table).equals(read_table(study / DERIVATIVES / table))
    assert not bids_errors(out)
    assert snapshot(dataset) == untouched

    app("group", "--participant-label", "01")
    assert set(read_table(out / table).subject) == {"01"}
    shutil.rmtree(dataset / "sub-02")
    app("participant")
    assert snapshot(out / "sub-02") == done[1]


@pytest.mark.parametrize(
    ("out", "more", "message"),
    [
        ("study/rawbids", [], "mixed with the BIDS dataset"),
        ("study/rawbids/results", [], "mixed with the BIDS dataset"),
        (".", [], "mixed with the BIDS dataset"),
        ("other", [], "something other than aepflow's results"),
        ("out", ["--participant-label", "09"], "there is no subject 09"),
        ("out", ["--config", "absent.yaml"], "absent.yaml: cannot be read"),
    ],
)
def test_wrong_usage_writes_nothing(study, tmp_path, monkeypatch, capsys, out, more, message):
    monkeypatch.chdir(tmp_path)
    shutil.copytree("study/rawbids", "other")
    before = snapshot(tmp_path)
    words = ["study/rawbids", out, "participant", "--config", "study/config/config.yaml", *more]
    assert main(["bids-app", *words]) == 2
    assert message in capsys.readouterr().err
    assert snapshot(tmp_path) == before
