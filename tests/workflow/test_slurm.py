"""On a real SLURM, where there is one."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from support import BIN, DERIVATIVES, aepflow, small_study, write_settings, write_small_recording
from workflow_support import fresh_tables, status, tables

pytestmark = pytest.mark.skipif(not shutil.which("sbatch"), reason="there is no sbatch here")
QUICKLY = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout


@pytest.fixture
def partition():
    try:
        return slurm("sinfo", "--noheader", "--format=%R").split()[0]
    except (subprocess.SubprocessError, IndexError):
        pytest.skip("SLURM is installed here, but no cluster answers")


def submissions(root):
    """Each job of the study, oldest first, as scontrol describes it."""
    lines = slurm("scontrol", "--oneliner", "show", "job").splitlines()
    jobs = [dict(re.findall(r"(\S+?)=(\S*)", line)) for line in lines]
    return sorted(
        (job for job in jobs if job.get("WorkDir") == str(root)), key=lambda job: int(job["JobId"])
    )


def test_the_same_tables_as_a_local_run_though_a_job_is_cancelled(tmp_path, partition):
    root = tmp_path / "study"
    aepflow("simulate", root, "--preset", "binaural-phase", "--subjects", 2)
    command = [
        BIN / "aepflow",
        "run",
        root,
        "--profile",
        "slurm",
        "--partition",
        partition,
        "--account",
        "hearing",
        *QUICKLY,
    ]
    with (tmp_path / "output").open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        try:
            while not (
                waiting := [job for job in submissions(root) if "preprocess" in job["StdOut"]]
            ):
                assert process.poll() is None, (tmp_path / "output").read_text()
                time.sleep(0.1)
            slurm("scancel", waiting[0]["JobId"])
            assert process.wait(900) == 0, (tmp_path / "output").read_text()
        finally:
            process.kill()
    assert tables(root) == fresh_tables(root)
    assert (root / DERIVATIVES / "index.html").exists()

    jobs = submissions(root)
    # Each subject's conversion and its analysis; the group's; and the retry.
    assert len(jobs) == 2 * 2 + 1 + 1
    assert {(job["Partition"], job["Account"]) for job in jobs} == {(partition, "hearing")}
    folder = waiting[0]["StdOut"].rpartition("/")[0]
    cancelled, retry = (job for job in jobs if job["StdOut"].startswith(folder))
    assert (cancelled["JobState"], retry["JobState"]) == ("CANCELLED", "COMPLETED")
    assert int(retry["MinMemoryNode"][:-1]) == 2 * int(cancelled["MinMemoryNode"][:-1])
    assert retry["TimeLimit"] > cancelled["TimeLimit"]
    assert "Nothing to be done" in aepflow("run", root).output


def on_slurm(root, *flags, **options):
    return aepflow("run", root, "--no-report", "--profile", "slurm", *QUICKLY, *flags, **options)


def with_command(folder, name, script):
    """An environment in which ``name`` is this script. It may call the real one as $REAL."""
    (folder / name).write_text(f"#!/bin/bash\nREAL={shutil.which(name)}\n{script}\n")
    (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def test_two_submissions_per_listener_and_one_for_a_wrong_file(tmp_path, partition):
    settings = small_study(tmp_path, ["01", "02"])
    for name in ("01_a_1", "01_a_2"):
        write_small_recording(tmp_path / f"sourcedata/twice/{name}")
    source = {"files": "sourcedata/twice/{subject}_{session}_{run}.vhdr"}
    settings["tasks"]["twice"] = settings["tasks"]["tone"] | {"source": source}
    write_settings(tmp_path, settings)
    (tmp_path / "sourcedata/s02.vhdr").write_text("broken")
    output = on_slurm(tmp_path, status=1).output
    assert "convert of sub-02_task-tone failed: sourcedata/s02.vhdr" in output
    assert len(submissions(tmp_path)) == 2 + 1
    assert [status(tmp_path)[f"sub-0{n}"]["status"] for n in (1, 2)] == ["pending", "failed"]


def test_jobs_that_squeue_has_forgotten_do_not_hang_the_run(tmp_path, partition):
    small_study(root := tmp_path / "study", ["01"])
    forgetful = with_command(tmp_path, "squeue", 'exec $REAL "${@/--states=all/--noheader}"')
    on_slurm(root, "--until", "preprocess", env=forgetful)
    assert (root / DERIVATIVES / "sub-01/eeg/sub-01_task-tone_ave.fif").exists()

    # These die before Python starts, and are forgotten too.
    dying = with_command(tmp_path, "sbatch", """exec $REAL "${@/#--wrap=*/--wrap=no-python}" """)
    output = on_slurm(root, "--retries", 0, env=dying, status=1).output
    assert "it ended before it started" in output
    assert "no-python" in Path(re.findall(r"  Log: (.*)", output)[-1]).read_text()
