"""Hands a plan to Snakemake, and withdraws results that are out of date.

Each job has a job file (its rule's input) and a receipt (its rule's output). A job file is
rewritten exactly when the job must run. Snakemake alone would miss a source replaced by an older
file, an upgraded package, or settings changed while .snakemake/ was lost.
"""

import json
import os
import shutil
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from aepflow.model.options import plain
from aepflow.storage.files import read_json_or, write_json, write_text
from aepflow.study.inventory import RUN_NUMBERS, Inventory
from aepflow.study.layout import (
    PLAN,
    PRIVATE,
    RAWBIDS,
    attempt_file,
    job_file,
    receipt_file,
    subject_of,
)
from aepflow.study.plan import Job
from aepflow.study.state import State

_MOST_THREADS = 4


def stage(
    inventory: Inventory,
    jobs: Mapping[str, Job],
    states: Mapping[str, State],
    wanted: Collection[str],
    cores: int,
    plan: Path = PLAN,
    warm_start: list[str] | None = None,
) -> None:
    """Write the job files and the plan. Snakemake sees only the ``wanted`` jobs.

    ``warm_start`` holds Python's arguments for a quicker way to start them.
    """
    root = inventory.root
    if inventory.run_numbers:
        write_json(root / RUN_NUMBERS, inventory.run_numbers)
    busy = sum(jobs[i].rule == "preprocess" and states[i].status != "done" for i in wanted)
    listed = {}
    for job in (jobs[name] for name in wanted):
        _write_job_file(inventory, job, states[job.id].status == "done")
        spare = max(1, min(_MOST_THREADS, cores // max(1, busy)))
        listed[job.id] = {
            "needs": [need for need in job.needs if need in wanted],
            "subject": job.subject,
            "threads": spare if job.rule == "preprocess" else 1,
            "mem_mb": job.mem_mb,
            "runtime": job.runtime_min,
        }
    content = {"logs": inventory.layout.logs, "warm_start": warm_start, "jobs": listed}
    write_text(root / plan, json.dumps(content))


def _write_job_file(inventory: Inventory, job: Job, done: bool) -> None:
    path = inventory.root / job_file(job.id)
    content = {
        "id": job.id,
        "step": job.step,
        "key": job.key,
        "code": job.code,
        "needs": job.needs,
        "owns": list(map(str, job.owns)),
        "layout": plain(inventory.layout),
        "settings": job.settings,
    }
    if not done:
        # Snakemake forgives a newer input whose content is the same.
        write_text(path, json.dumps(content | {"requested": time.time()}))
        return
    present = read_json_or(path, {})
    if (present.get("key"), present.get("code")) != (job.key, job.code):
        write_text(path, json.dumps(content))
    finished_ns = (inventory.root / receipt_file(job.id)).stat().st_mtime_ns
    if path.stat().st_mtime_ns >= finished_ns:
        os.utime(path, ns=(finished_ns - 10**9,) * 2)


def withdraw(root: Path, jobs: Mapping[str, Job], states: Mapping[str, State]) -> None:
    """Remove the results that are out of date."""
    for job in jobs.values():
        if states[job.id].status != "done":
            _remove_results(root, job.id, job.owns)


def remove_orphans(
    root: Path,
    jobs: Collection[str],
    subjects: Collection[str] | None = None,
    spared: Collection[str] = (),
) -> None:
    """Remove the results of jobs that are no longer part of the study."""
    for path in list((root / PRIVATE / "jobs").glob("*/[!.]*.json")):
        name = f"{path.parent.name}/{path.stem}"
        subject = subject_of(name)
        if name not in jobs and subject not in spared and (subjects is None or subject in subjects):
            _remove_results(root, name, read_json_or(path, {}).get("owns", []))
            path.unlink()


def _remove_results(root: Path, job: str, owns: list[Any]) -> None:
    receipt = root / receipt_file(job)
    made = read_json_or(receipt, {}).get("outputs", [])
    for name in dict.fromkeys([*map(str, owns), *made]):
        if not name.startswith(f"{RAWBIDS}/"):
            remove_result(root, Path(name))
    receipt.unlink(missing_ok=True)
    (root / attempt_file(job)).unlink(missing_ok=True)


def remove_result(root: Path, relative: Path) -> None:
    """Remove a file or folder, and the subject's folders if that empties them."""
    path = root / relative
    if not os.path.lexists(path):
        return
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
    for parent in relative.parents:
        if not any(part.startswith("sub-") for part in parent.parts) or any(
            (root / parent).iterdir()
        ):
            break
        (root / parent).rmdir()
