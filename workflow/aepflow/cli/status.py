"""aepflow status"""

import argparse
import json
from pathlib import Path
from typing import Any

from aepflow.cli.summary import counted, describe_failure
from aepflow.study.inventory import Inventory, take_inventory
from aepflow.study.plan import Job, plan_jobs
from aepflow.study.state import State, assess

GROUP = "group"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study")
    parser.add_argument("--json", action="store_true", help="for programs: every job's state")


def main(options: argparse.Namespace) -> int:
    inventory = take_inventory(options.folder)
    jobs = plan_jobs(inventory)
    states = assess(inventory.root, jobs)
    owners: dict[str, list[tuple[Job, State]]] = {f"sub-{s}": [] for s in inventory.subjects}
    for job in jobs.values():
        owner = f"sub-{job.subject}" if job.subject else GROUP
        owners.setdefault(owner, []).append((job, states[job.id]))
    entries = {owner: _entry(inventory, own) for owner, own in owners.items()}
    for subject, reason in inventory.excluded.items():
        entries[f"sub-{subject}"] = {"status": "excluded", "why": reason, "notes": [], "jobs": {}}
    if options.json:
        print(json.dumps(entries, indent=2))
        return 0
    width = max(map(len, entries))
    for owner, entry in entries.items():
        text = "\n".join([entry["why"], *(f"note: {note}" for note in entry["notes"])])
        indented = text.replace("\n", "\n" + " " * (width + 12))
        print(f"{owner:<{width}}  {entry['status']:<8}  {indented}")
    for notice in inventory.notices:
        print(f"note: {notice}")
    return 0


def _entry(inventory: Inventory, own: list[tuple[Job, State]]) -> dict[str, Any]:
    failed = [(job, state) for job, state in own if state.status == "failed"]
    pending = [(job, state) for job, state in own if state.status == "pending"]
    if failed:
        status = "failed"
        why = "\n".join(describe_failure(inventory, job, state.why) for job, state in failed)
    elif pending:
        job, state = pending[0]
        status = "pending"
        why = f"{len(pending)} of {counted(len(own), 'job')} to run; "
        why += f"{job.rule} of {job.name}: {state.why}"
    else:
        status, why = "done", f"{counted(len(own), 'job')} up to date"
    return {
        "status": status,
        "why": why,
        "notes": [note for _, state in own if state.receipt for note in state.receipt["notices"]],
        "jobs": {job.id: {"status": state.status, "why": state.why} for job, state in own},
    }
