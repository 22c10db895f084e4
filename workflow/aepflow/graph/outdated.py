"""Whether a stored result may be trusted, for those who load it without asking Snakemake."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import get_args

from aepflow.graph.plan import plan_jobs
from aepflow.graph.settings_files import review
from aepflow.jobs.running import Checksums
from aepflow.model.errors import AepflowError, InputError
from aepflow.model.labels import Unit
from aepflow.model.measure import Stage
from aepflow.storage.files import read_json_or
from aepflow.storage.fingerprint import is_unchanged
from aepflow.study.inventory import take_inventory
from aepflow.study.layout import SETTINGS, settings_file

_EPOCHS = ("convert", "preprocess")
_TABLES = (*_EPOCHS, *get_args(Stage), "subject_table", "group_table")
_MADE_BY = {
    "preprocess": _EPOCHS,
    "grand_average": (*_EPOCHS, "grand_average"),
    "group_table": _TABLES,
    "group_statistics": (*_TABLES, "channel_selection", "group_statistics"),
}


def check_result(root: Path, result: Path, rule: str, of: Unit | str) -> str:
    """Why it is out of date, or "". ``of`` is a listener, or a task. Refuses a damaged result."""
    seen = Checksums.of(f"{rule}/{_name(of)}", root)
    written = seen.wrote.get(str(result)) if seen else None
    if written and not is_unchanged(root / result, written, dated=False):
        raise InputError(root / result, "it is not as it was written", "Run the study again.")
    if (why := pending_since(root, result, rule, of)) or not seen or isinstance(of, Unit):
        return why
    # Something may have changed since the last run, too.
    with suppress(AepflowError, OSError):
        inventory, leads_here = take_inventory(root), _upstream(root, rule, of)
        planned = plan_jobs(inventory).values()
        for job in (job for job in planned if job.rule in _MADE_BY[rule] and leads_here(job.name)):
            if why := review(job.order(inventory.layout), root).changed:
                return f"{job.rule} of {job.name}: {why}"
    return ""


def pending_since(root: Path, result: Path, rule: str, of: Unit | str) -> str:
    """The first job on the way to ``result`` whose settings file is newer than that."""
    made_ns, leads_here = (root / result).stat().st_mtime_ns, _upstream(root, rule, of)
    for earlier in _MADE_BY[rule]:
        for path in (root / SETTINGS / earlier).glob("[!.]*.json"):
            if leads_here(path.stem) and path.stat().st_mtime_ns > made_ns:
                return f"it is older than a change to {earlier} of {path.stem}"
    return ""


def _name(of: Unit | str) -> str:
    return of.name if isinstance(of, Unit) else f"task-{of}"


def _upstream(root: Path, rule: str, of: Unit | str) -> Callable[[str], object]:
    """Statistics may use other tasks too."""
    order = read_json_or(root / settings_file(f"{rule}/{_name(of)}"), {})
    names = map(_name, order.get("settings", {}).get("attributes", [of]))
    return re.compile(f"(^|_)({'|'.join(map(re.escape, names))})(_|$)").search
