"""aepflow run"""

import argparse
import os
import sys
import time
from collections.abc import Collection, Mapping
from contextlib import chdir, nullcontext
from pathlib import Path

from aepflow.cli.snakemake_call import SnakemakeCall
from aepflow.cli.summary import print_plan, print_summary, write_failure_page
from aepflow.jobs.warm import warm_starts
from aepflow.model.errors import InputError
from aepflow.study.inventory import Inventory, take_inventory
from aepflow.study.layout import PLAN
from aepflow.study.lock import job_lock, study_lock, wait_for_abandoned_jobs
from aepflow.study.plan import REPORT_RULES, Job, plan_jobs
from aepflow.study.stage import remove_orphans, stage, withdraw
from aepflow.study.state import State, assess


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
    inventory: Inventory,
    options: argparse.Namespace,
    subjects: Collection[str] | None = None,
    spared: Collection[str] = (),
) -> int:
    """Run what is out of date. With ``subjects``, touch only their own jobs and results.

    The results of ``spared`` subjects stay, though the inventory lacks them.
    """
    began, root = time.perf_counter(), inventory.root
    call = SnakemakeCall.from_options(root, options, available_cores())
    dry_run = options.dry_run or call.only_looks
    with study_lock(root, subjects):
        jobs = plan_jobs(inventory)
        if subjects is None:
            wait_for_abandoned_jobs(root)
        else:
            _describe_derivatives(inventory, jobs, dry_run)
            jobs = {name: job for name, job in jobs.items() if job.subject in subjects}
        skipped = REPORT_RULES if options.no_report else ()
        chosen = [name for name, job in jobs.items() if job.rule not in skipped]
        before = assess(root, jobs)
        due = [name for name in chosen if before[name].status != "done"]
        if not call.only_looks:
            for notice in inventory.notices:
                print(f"note: {notice}")
            if due or not call.flags:
                print_plan(jobs, before, due, chosen, explain=dry_run)
        if not dry_run:
            withdraw(root, jobs, before)
            remove_orphans(root, jobs, subjects, spared)
        # Flags such as --forcerun can reach finished jobs; otherwise Snakemake is spared them.
        wanted = chosen if call.flags else [] if dry_run and call.is_local else due
        plan = PLAN.with_stem(f"plan-{min(subjects)}") if subjects else PLAN
        succeeded = not wanted or _execute(call, inventory, jobs, before, wanted, plan, dry_run)
        if dry_run:
            return 0 if succeeded else 1
        untouched = not wanted and all(state.status == "done" for state in before.values())
        after = before if untouched else assess(root, jobs)
        failures = print_summary(inventory, jobs, before, after, time.perf_counter() - began)
        if failures and not options.no_report and subjects is None:
            write_failure_page(inventory, failures)
        if succeeded:
            _require_current(inventory, jobs, after)
        elif not failures:
            print("The run stopped early. Finished jobs are kept; run again.", file=sys.stderr)
        return 0 if succeeded and not failures else 1


def _execute(
    call: SnakemakeCall,
    inventory: Inventory,
    jobs: Mapping[str, Job],
    states: Mapping[str, State],
    wanted: list[str],
    plan: Path,
    dry_run: bool,
) -> bool:
    rules = {jobs[name].rule for name in wanted if states[name].status != "done"}
    # Forking after numerical libraries are loaded is unsafe on macOS.
    warmly = call.is_local and rules and not dry_run and sys.platform == "linux"
    with warm_starts(inventory.root, rules) if warmly else nullcontext() as warm_start:
        stage(inventory, jobs, states, dict.fromkeys(wanted), call.spare_cores, plan, warm_start)
        return call.run(plan)


def _require_current(
    inventory: Inventory,
    jobs: Mapping[str, Job],
    states: Mapping[str, State],
) -> None:
    """A file can change while the run goes on, and what was made from it is then out of date."""
    if outdated := [state.why for state in states.values() if state.outdated]:
        withdraw(inventory.root, jobs, states)
        raise InputError(inventory.root, f"during the run, {outdated[0]}", "Run again.")


def _describe_derivatives(inventory: Inventory, jobs: Mapping[str, Job], dry_run: bool) -> None:
    """Runs on single subjects share these files, so they take turns instead of sharing a job."""
    from aepflow.jobs import provenance
    from aepflow.jobs.running import RunningJob

    job = jobs.get("provenance/derivatives")
    if job and not dry_run:
        with job_lock(inventory.root, job.id), chdir(inventory.root):
            provenance.run(RunningJob(job.id, job.settings, inventory.layout))
