"""aepflow run"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from aepflow.cli.snakemake_call import SnakemakeCall
from aepflow.cli.summary import print_plan, print_summary, write_failure_page
from aepflow.study.inventory import Inventory, take_inventory
from aepflow.study.lock import study_lock
from aepflow.study.plan import REPORT_RULES, Job, plan_jobs
from aepflow.study.stage import stage, withdraw
from aepflow.study.state import assess


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study")
    add_run_options(parser)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cores", "-c", metavar="N", type=_cores, help="default: all")
    parser.add_argument("--no-report", action="store_true", help="tables and FIF files only")
    parser.add_argument("--profile", help="slurm, or a folder with your own Snakemake profile")
    parser.add_argument("--partition", help="with --profile slurm")
    parser.add_argument("--account", help="with --profile slurm")
    parser.add_argument(
        "--dry-run", "--dryrun", "-n", action="store_true", help="only say what would run"
    )
    parser.epilog = "Other flags go to Snakemake; write them after DIR."
    parser.set_defaults(snakemake_flags=[])


def _cores(text: str) -> int:
    if text == "all":
        return available_cores()
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a number of cores; give 1 or more, or all"
        )
    return int(text)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def main(options: argparse.Namespace) -> int:
    return run_study(take_inventory(options.folder), options)


def run_study(
    inventory: Inventory, options: argparse.Namespace, only: Callable[[Job], bool] | None = None
) -> int:
    """Run what is out of date. ``only`` picks some jobs, with all that they need."""
    began, root = time.perf_counter(), inventory.root
    call = SnakemakeCall.from_options(root, options, available_cores())
    with study_lock(root):
        for notice in inventory.notices:
            print(f"note: {notice}")
        jobs = plan_jobs(inventory)
        before = assess(root, jobs)
        chosen = _chosen(jobs, options.no_report, only)
        due = [name for name in chosen if before[name].status != "done"]
        print_plan(jobs, before, due, chosen, explain=options.dry_run)
        if not options.dry_run:
            withdraw(root, jobs, before)
        succeeded = True
        if due or call.flags:
            # Flags such as --forcerun can reach finished jobs; otherwise Snakemake is spared them.
            wanted = dict.fromkeys(chosen if call.flags else due)
            stage(inventory, jobs, before, wanted, call.cores_for_threads)
            succeeded = call.run()
        if options.dry_run:
            return 0 if succeeded else 1
        after = assess(root, jobs) if due or call.flags else before
        failed = print_summary(inventory, jobs, before, after, time.perf_counter() - began)
        if failed and not options.no_report:
            write_failure_page(inventory, failed)
        return 0 if succeeded and not failed else 1


def _chosen(
    jobs: Mapping[str, Job], no_report: bool, only: Callable[[Job], bool] | None
) -> list[str]:
    needed: set[str] = set()
    for job in reversed(list(jobs.values())):
        asked = not (no_report and job.rule in REPORT_RULES) and (only is None or only(job))
        if asked or job.id in needed:
            needed.update([job.id, *job.needs])
    return [name for name in jobs if name in needed]
