"""On a real SLURM, where there is one."""

import re
import shutil
import subprocess
import time

import pytest

from support import BIN, DERIVATIVES, aepflow
from workflow_support import fresh_tables, tables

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
    # Each subject's conversion, preprocessing and small jobs; the group's; and the retry.
    assert len(jobs) == 2 * 3 + 1 + 1
    assert {(job["Partition"], job["Account"]) for job in jobs} == {(partition, "hearing")}
    folder = waiting[0]["StdOut"].rpartition("/")[0]
    cancelled, retry = (job for job in jobs if job["StdOut"].startswith(folder))
    assert (cancelled["JobState"], retry["JobState"]) == ("CANCELLED", "COMPLETED")
    assert int(retry["MinMemoryNode"][:-1]) == 2 * int(cancelled["MinMemoryNode"][:-1])
    assert retry["TimeLimit"] > cancelled["TimeLimit"]
    assert "Nothing to be done" in aepflow("run", root).output
