"""What a run says before it starts and when it ends."""

import html
import json
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from aepflow.model.errors import listing
from aepflow.storage.files import write_text
from aepflow.study.inventory import Inventory
from aepflow.study.layout import CONFIG, RAWBIDS
from aepflow.study.plan import Job
from aepflow.study.state import State

_KILLED = "it ended without a message. It may have been cancelled, or run out of memory or time."
_MOST_NOTICES = 30


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _by_rule(jobs: Iterable[Job]) -> str:
    return ", ".join(f"{rule} {count}" for rule, count in Counter(job.rule for job in jobs).items())


def print_plan(
    jobs: Mapping[str, Job],
    states: Mapping[str, State],
    due: Sequence[str],
    chosen: Sequence[str],
    explain: bool,
) -> None:
    if not due:
        print(f"Nothing to be done: all {len(chosen)} jobs are up to date.")
        return
    print(f"{len(due)} of {len(chosen)} jobs to run: {_by_rule(jobs[name] for name in due)}.")
    first = [name for name in due if explain and not states[name].why.startswith("waits for")]
    for name in first:
        print(f"  {name.replace('/', ' ')}: {states[name].why}")
    if first and len(first) < len(due):
        print("  The others follow from these.")


def describe_failure(inventory: Inventory, job: Job, why: str) -> str:
    lines = [f"{job.rule} of {job.name} failed: {why}"]
    if job.subject and job.rule != "convert":
        paths = [f.path for u, some in inventory.files.items() if u.name in job.name for f in some]
        lines += [f"  Recording: {listing(paths, 6)}"] if paths else []
    lines.append(f"  Log: {inventory.root / inventory.layout.log(job.id)}")
    if job.subject:
        entry = f"exclude: {{{json.dumps(job.subject)}: your reason}}"
        lines.append(f"  To go on without this subject, add to {CONFIG}: {entry}")
    return "\n".join(lines)


def print_summary(
    inventory: Inventory,
    jobs: Mapping[str, Job],
    before: Mapping[str, State],
    after: Mapping[str, State],
    seconds: float,
) -> list[str]:
    """Returns the description of each failure."""
    receipts = {name: state.receipt for name, state in after.items() if state.receipt}
    ran = [jobs[name] for name, receipt in receipts.items() if receipt != before[name].receipt]
    notices = list(dict.fromkeys(text for job in ran for text in receipts[job.id]["notices"]))
    failures = [
        describe_failure(inventory, jobs[name], _KILLED if state.started else state.why)
        for name, state in after.items()
        if state.status == "failed" or state.started
    ]
    print()
    for notice in notices[:_MOST_NOTICES]:
        print(f"note: {notice}")
    if len(notices) > _MOST_NOTICES:
        print(f"note: `aepflow status` lists {len(notices) - _MOST_NOTICES} more notes.")
    if ran:
        subjects = dict.fromkeys(f"sub-{job.subject}" for job in ran if job.subject)
        whose = f", for {listing(subjects, 10)}" if subjects else ""
        print(f"Ran {counted(len(ran), 'job')} in {seconds:.0f} s{whose}.")
    for subject, reason in inventory.excluded.items():
        print(f"Excluded: sub-{subject} ({reason})")
    root, layout = inventory.root.resolve(), inventory.layout
    places = {
        "BIDS": ("describe_dataset", RAWBIDS),
        "Tables": ("group_table", layout.top("group")),
        "Report": ("report", layout.top("index.html")),
    }
    finished = {jobs[name].rule for name in receipts}
    for title, (rule, path) in places.items():
        if rule in finished:
            print(f"{title}: {root / path}")
    sys.stdout.flush()
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    if failures and any(jobs[name].rule.startswith("group") for name in after.keys() - receipts):
        print("The group results wait until every subject is done or excluded.", file=sys.stderr)
    return failures


def write_failure_page(inventory: Inventory, failures: Sequence[str]) -> None:
    """Whoever opens the report after a failed run learns why there is none."""
    path = inventory.root / inventory.layout.top("index.html")
    if path.parent.is_dir() and not path.exists():
        items = "".join(f"<pre>{html.escape(failure)}</pre>" for failure in failures)
        write_text(
            path,
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>Unfinished run</title>'
            "<style>body{font:16px/1.5 sans-serif;max-width:60em;margin:2em auto;padding:0 1em}"
            "pre{white-space:pre-wrap;border-left:4px solid #d55e00;padding-left:1em}</style>"
            "<h1>This run did not finish</h1><p>There is no report until every subject is done "
            f"or excluded.</p>{items}</html>\n",
        )
