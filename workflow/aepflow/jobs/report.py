"""The index page and the Methods text, from what each task's group job prepared."""

from typing import Any

from aepflow.jobs.running import RunningJob
from aepflow.model.labels import Unit
from aepflow.report.blocks import Entry, Table
from aepflow.report.methods import as_markdown, methods_passages
from aepflow.report.pages import render, task_title
from aepflow.report.wording import counted
from aepflow.storage.files import read_json, write_text
from aepflow.study.layout import cached


def run(job: RunningJob) -> None:
    settings = job.settings
    study, labels = settings["study"], list(settings["units"])
    titles = {t: task_title(t, study["tasks"][t]["about"], len(labels) > 1) for t in labels}
    tasks = {label: _task(label, titles[label]) for label in labels}
    simulated = bool(study["simulation"]) or any(task["simulated"] for task in tasks.values())
    methods = methods_passages(
        study,
        tasks,
        settings["overridden"],
        settings["excluded"],
        read_json(job.layout.top("settings.json"))["versions"],
        simulated,
    )
    page = render(
        "index.html",
        title=study["name"],
        lead=_lead(settings),
        simulated=simulated,
        tasks=list(tasks.values()),
        remarks=_remarks(settings),
        methods=methods,
    )
    write_text(job.layout.top("methods.md"), as_markdown(methods))
    write_text(job.layout.top("index.html"), page)


def _task(label: str, title: str) -> dict[str, Any]:
    task: dict[str, Any] = read_json(cached(f"task-{label}", "report.json"))
    task["findings"]["title"] = task["listeners"]["title"] = title
    return task | {"id": f"task-{label}", "title": title}


def _lead(settings: dict[str, Any]) -> str:
    subjects = {Unit(*unit).subject for units in settings["units"].values() for unit in units}
    parts = [f"{counted(len(subjects), 'listener')} analysed"]
    if settings["excluded"]:
        parts.append(f"{len(settings['excluded'])} excluded")
    if len(settings["units"]) > 1:
        parts.append(counted(len(settings["units"]), "task"))
    return " · ".join([*parts, *settings["study"]["authors"]])


def _remarks(settings: dict[str, Any]) -> list[Table]:
    excluded = [[Entry(f"sub-{s}"), Entry(why)] for s, why in settings["excluded"].items()]
    tables = [
        Table("Excluded", ["Subject", "Reason"], excluded),
        Table("Notices about the study's files", [], [], settings["notices"]),
    ]
    return [table for table in tables if table.rows or table.notes]
