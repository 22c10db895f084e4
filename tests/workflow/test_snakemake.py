"""What Snakemake's users expect."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from aepflow.graph.states import graph_of, look_at
from aepflow.jobs.running import Checksums
from aepflow.storage.files import read_json
from aepflow.study.inventory import take_inventory
from support import (
    BIN,
    DERIVATIVES,
    aepflow,
    group_table,
    run_jobs,
    small_study,
    write_settings,
    write_small_recording,
)
from workflow_support import fresh_tables, redone, results, run, runs, snakemake, tables, wait_until

AVERAGE = f"{DERIVATIVES}/sub-01/eeg/sub-01_task-tone_ave.fif"
MEASURES = f"{DERIVATIVES}/sub-01/eeg/sub-01_task-tone_measures.tsv"
MODULE = """
import aepflow

module eeg:
    snakefile: aepflow.SNAKEFILE
    config: config

use rule * from eeg
"""
OWN_RULES = f"""
use rule preprocess from eeg with:
    priority: 5

rule mine:
    input: "{MEASURES}"
    output: "mine.tsv"
    params: lines=config.get("lines", 100)
    shell: "head -n {{params.lines}} {{input}} > {{output}}"
"""


def add_snakefile(root, text):
    (root / "workflow").mkdir()
    (root / "workflow/Snakefile").write_text(text)


def test_a_result_is_a_target(tmp_path):
    small_study(tmp_path)
    assert redone(tmp_path, AVERAGE) == {"convert/sub-01_task-tone", "preprocess/sub-01_task-tone"}
    assert (tmp_path / AVERAGE).exists()
    output = run(tmp_path, AVERAGE.replace("01", "09"), status=1).output
    assert "the study has no job preprocess/sub-09_task-tone" in output


def test_flags_that_look_name_the_results(study):
    root, _ = study
    for flag in ("--summary", "--detailed-summary"):
        lines = run(root, flag).stdout.splitlines()
        assert lines[0].startswith("output_file")
        assert next(line for line in lines if line.startswith(AVERAGE)).endswith("ok\tno update")
    assert "_ci95-ave.fif" in run(root, "--filegraph").stdout
    run(root, "--report", "provenance.html")
    assert "task-tone_statistics.tsv" in (root / "provenance.html").read_text()


def test_flags_that_run_no_job_delete_nothing_and_touch_accepts_the_results(study):
    root, _ = study
    before, table = results(root), group_table(root, "tone")
    write_small_recording(root / "sourcedata/s01", seed=5)
    run(root, "--unlock")
    assert "preproces" in run(root, "--until", "preproces", status=1).output
    assert results(root) == before
    run(root, "--touch")
    assert results(root).keys() == before.keys()
    assert redone(root) == set()
    write_small_recording(root / "sourcedata/s02", seed=6)
    add_snakefile(root, MODULE)
    snakemake(root, "--touch")
    assert "out of date" not in run(root).output
    assert group_table(root, "tone").equals(table)


def test_a_labs_own_rule_follows_a_replaced_recording(tmp_path):
    small_study(tmp_path, ["01"])
    add_snakefile(tmp_path, MODULE + OWN_RULES)
    snakemake(tmp_path, "mine.tsv")
    before = (tmp_path / "mine.tsv").read_text()
    write_small_recording(tmp_path / "sourcedata/s01", seed=5)
    for path in tmp_path.glob("sourcedata/*"):
        os.utime(path, (1e9, 1e9))
    snakemake(tmp_path, "mine.tsv")
    assert before != (tmp_path / "mine.tsv").read_text() == (tmp_path / MEASURES).read_text()

    assert redone(tmp_path, "mine.tsv", "--config", "lines=2") == set()
    assert len((tmp_path / "mine.tsv").read_text().splitlines()) == 2
    assert "rule mine" in run(tmp_path, "mine.tsv", "--config", "lines=x", status=1).output


def test_a_failure_is_not_hidden_by_the_older_results_that_follow_from_it(study):
    root, _ = study
    (root / "sourcedata/s01.vhdr").write_text("broken")
    for _ in range(2):
        assert "s01.vhdr" in run(root, MEASURES, status=1).output


def test_config_and_configfile_change_the_settings_and_keep_their_text(tmp_path):
    root = tmp_path / "study"
    small_study(root, ["010", "8", "02"])
    (tmp_path / "more.yaml").write_text("exclude: {010: no}\nname: Overruled\n")
    window = "tasks={tone: {measures: {area: {window_ms: [0, 100]}}}}"
    run("study", "--configfile", "more.yaml", "--config", "name=007", window, cwd=tmp_path)
    assert read_json(root / "rawbids/dataset_description.json")["Name"] == "007"
    assert set(group_table(root, "tone").subject) == {"8", "02"}
    used = read_json(root / DERIVATIVES / "settings.json")
    assert used["exclude"] == {"010": "no"}
    assert used["tasks"]["tone"]["measures"]["area"]["window_ms"] == [0, 100]
    assert "Did you mean 'name'" in run(root, "--config", "nme=x", status=2).output
    assert "KEY=VALUE" in run(root, "--config", "name", status=2).output
    (root / "windows.yaml").write_bytes("name: Café".encode("cp1252"))
    assert "Save it as UTF-8" in run(root, "--configfile", "windows.yaml", status=2).output


def test_a_snakefile_may_load_and_change_the_settings(tmp_path):
    settings = small_study(tmp_path, ["010", "8"])
    write_settings(tmp_path, settings)
    with (tmp_path / "config/config.yaml").open("a") as file:
        file.write("exclude: {010: moved}\n")
    add_snakefile(tmp_path, 'configfile: "config/config.yaml"\nconfig["seed"] = 3\n' + MODULE)
    snakemake(tmp_path, DERIVATIVES / "settings.json")
    used = read_json(tmp_path / DERIVATIVES / "settings.json")
    assert (used["exclude"], used["seed"]) == ({"010": "moved"}, 3)


def test_plain_snakemake_goes_on_after_kill_minus_nine(tmp_path):
    small_study(tmp_path, ["01"])
    add_snakefile(tmp_path, MODULE)
    process = subprocess.Popen(
        [BIN / "snakemake", "--cores", "2"],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    wait_until((tmp_path / AVERAGE).exists, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    snakemake(tmp_path)
    assert tables(tmp_path) == fresh_tables(tmp_path)
    assert "Nothing to be done" in aepflow("run", tmp_path).output


@pytest.mark.parametrize(
    "command", [["init"], ["simulate", "--preset", "oddball", "--subjects", 1]]
)
def test_a_new_study_has_a_snakefile(tmp_path, command):
    aepflow(command[0], tmp_path, *command[1:])
    small_study(tmp_path, ["01"])
    assert "preprocess" in snakemake(tmp_path, "--dry-run")
    assert not runs(tmp_path)


@pytest.mark.parametrize("also_without", [False, True])
def test_sessions_and_runs_are_wildcards(tmp_path, also_without):
    settings = small_study(tmp_path, ["01"])
    for name in ("01_a_1", "01_a_2", "01_b_1"):
        write_small_recording(tmp_path / f"sourcedata/twice/{name}")
    source = {"files": "sourcedata/twice/{subject}_{session}_{run}.vhdr"}
    settings["tasks"]["twice"] = settings["tasks"]["tone"] | {"source": source}
    if not also_without:
        del settings["tasks"]["tone"]
    write_settings(tmp_path, settings)
    run(tmp_path)
    kept = group_table(tmp_path, "twice").query("label == 'kept' and condition == 'a'")
    assert dict(zip(kept.session, kept.value, strict=True)) == {"a": 24, "b": 12}
    assert (tmp_path / AVERAGE).exists() == also_without
    assert redone(tmp_path) == set()


def test_every_file_that_a_job_reads_is_an_input_or_has_a_checksum(tmp_path):
    aepflow("simulate", tmp_path, "--preset", "binaural-phase,abr-bic", "--subjects", 2)
    opened = []
    sys.addaudithook(
        lambda event, args: event == "open" and opened is not None and opened.append(args)
    )
    run_jobs(tmp_path, report=True)
    seen, opened = opened, None
    graph, reads, job = graph_of(look_at(take_inventory(tmp_path))), {}, None
    for name, mode, _ in seen:
        if str(name).startswith(".aepflow/locks/") and str(name)[15:] in graph:
            job = str(name)[15:]
        elif job and "r" in str(mode) and not str(name).startswith("/"):
            reads.setdefault(job, set()).add(str(name))
    assert reads.keys() == graph.keys()
    for job, names in reads.items():
        known = Checksums.of(job, tmp_path)
        others = names - {*graph[job].input, *known.read, *known.wrote}
        own = (".aepflow/settings", "rawbids-record", "logs")
        assert not [n for n in others if not n.startswith(own) and (tmp_path / n).exists()], job
        assert all(Path(tmp_path, name).exists() for name in graph[job].output)
