"""Which jobs are still valid, and why the others are not. Nothing here writes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import path as ospath
from pathlib import Path
from typing import Any, Literal

from aepflow.storage.files import read_json_or
from aepflow.storage.fingerprint import digest_of, is_unchanged
from aepflow.study.layout import attempt_file, receipt_file
from aepflow.study.plan import Job

_REDONE = "an earlier step was redone"


@dataclass(frozen=True)
class State:
    status: Literal["done", "pending", "failed"]
    why: str = ""
    receipt: dict[str, Any] | None = None
    started: bool = False
    """A pending job that began and did not end: it is running, or was killed."""
    outdated: bool = False
    """A pending job that had finished, before something that it read changed."""


def assess(root: Path, jobs: Mapping[str, Job]) -> dict[str, State]:
    states: dict[str, State] = {}
    for job in jobs.values():
        states[job.id] = _assess(root, job, states)
    return states


def _assess(root: Path, job: Job, states: Mapping[str, State]) -> State:
    receipt = read_json_or(root / receipt_file(job.id), None)
    if waiting := [need for need in job.needs if states[need].status != "done"]:
        first = next((need for need in waiting if states[need].status == "failed"), waiting[0])
        return State("pending", f"waits for {first.replace('/', ' of ')}")
    if receipt is None:
        attempt = read_json_or(root / attempt_file(job.id), None)
        if attempt is None or (attempt["key"], attempt["code"]) != (job.key, job.code):
            return State("pending", "not run yet")
        if attempt["message"] is None:
            return State("pending", "started and not finished", started=True)
        if changed := _changed(root, attempt["watched"]):
            return State("pending", f"{changed} has changed since it failed")
        return State("failed", attempt["message"])
    earlier = digest_of([(states[need].receipt or {}).get("run") for need in job.needs])
    if why := _why_outdated(root, job, receipt, earlier):
        return State("pending", why, outdated=why != _REDONE)
    return State("done", receipt=receipt)


def _why_outdated(root: Path, job: Job, receipt: dict[str, Any], earlier: str) -> str:
    if receipt["key"] != job.key:
        return "its settings or its list of recordings changed"
    if receipt["code"] != job.code:
        return "aepflow or a library changed"
    if receipt["after"] != earlier:
        return _REDONE
    if changed := _changed(root, receipt["watched"]):
        return f"{changed} changed"
    if missing := _missing(root, receipt["outputs"]):
        return f"{missing} is missing"
    return ""


def _changed(root: Path, watched: Mapping[str, Any]) -> str | None:
    return next((name for name, was in watched.items() if not is_unchanged(root / name, was)), None)


def _missing(root: Path, outputs: Iterable[str]) -> str | None:
    return next((name for name in outputs if not ospath.exists(ospath.join(root, name))), None)
