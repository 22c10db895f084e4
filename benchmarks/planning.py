"""Planning time for 100 to 1,000 subjects, and the group steps' memory for 1,000."""

import os
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from pathlib import Path

from aepflow.jobs.__main__ import main as run_job
from aepflow.study.inventory import take_inventory
from aepflow.study.layout import job_file
from aepflow.study.plan import REPORT_RULES, plan_jobs
from aepflow.study.stage import stage
from aepflow.study.state import assess
from benchmarks import workloads
from benchmarks.measuring import CORES, WORK, aepflow, by_rule, print_table, timed

_GROUP_REPORT = ("group_report/task-bench", "report/index")


def _crowd(count: int) -> Path:
    """Ten short recordings, each copied under many names."""
    few, root = workloads.phase("few", subjects=10, trials=120, rate=500), WORK / "crowd"
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(few / "config", root / "config")
    (root / "sourcedata").mkdir()
    for number in range(count):
        for path in few.glob(f"sourcedata/s{number % 10 + 1:02}.*"):
            copy = root / f"sourcedata/s{number:04}{path.suffix}"
            content = path.read_bytes()
            renamed = content.replace(f"{path.stem}.".encode(), f"{copy.stem}.".encode())
            copy.write_bytes(content if path.suffix == ".eeg" else renamed)
    return root


def _run_in_process(root: Path, jobs: list[str]) -> None:
    os.chdir(root)
    with open(os.devnull, "w") as nowhere, redirect_stderr(nowhere):
        if failed := [job for job in jobs if run_job(job_file(job))]:
            raise RuntimeError(f"failed: {failed}")


def _finish_subjects(root: Path) -> None:
    """Without a process for each job, which would take a quarter of an hour."""
    inventory = take_inventory(root)
    jobs = plan_jobs(inventory)
    stage(inventory, jobs, assess(root, jobs), jobs, cores=1)
    own: dict[str, list[str]] = {}
    for job in jobs.values():
        if job.subject and job.rule not in REPORT_RULES:
            own.setdefault(job.subject, []).append(job.id)
    with ProcessPoolExecutor(CORES) as pool:
        list(pool.map(_run_in_process, [root] * len(own), own.values(), chunksize=20))


def main() -> None:
    rows = []
    for count in (100, 300, 1000):
        root = _crowd(count)
        # With a flag of Snakemake's, a dry run also builds and walks Snakemake's graph of jobs.
        own, cost = aepflow(root, "--dry-run"), aepflow(root, "--dry-run", "--quiet", "rules")
        rows.append(
            [
                count,
                len(plan_jobs(take_inventory(root))),
                own,
                cost,
                f"{1000 * cost.seconds / count:.0f}",
            ]
        )
    print_table(
        "Planning a new study",
        ["Subjects", "Jobs", "`--dry-run`", "With Snakemake's graph", "ms per subject"],
        rows,
    )

    _finish_subjects(root)
    aepflow(root, "--no-report")
    for job in _GROUP_REPORT:
        timed(sys.executable, "-m", "aepflow.jobs", job_file(job), cwd=root)
    costs = [
        [rule, cost]
        for rule, cost in by_rule(root).items()
        if len(os.listdir(root / ".aepflow/done" / rule)) == 1
    ]
    costs.append(["a run with nothing to do", aepflow(root, "--no-report")])
    print_table("The group steps for 1,000 subjects", ["Rule", "Cost"], costs)
