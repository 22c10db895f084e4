"""One task's group figures, its quality table, and its part of the index page."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from aepflow.files import read_json, write_json
from aepflow.jobs.common.cache import load_arrays, load_grand_average, load_trials
from aepflow.jobs.common.job import RunningJob
from aepflow.options import plain, restore
from aepflow.report.figures.gallery import Gallery
from aepflow.report.group import GroupResults, task_report
from aepflow.report.mean_curves import mean_curves
from aepflow.report.quality import assess, mark_outliers
from aepflow.report.quality_tables import QUALITY_COLUMNS, quality_row
from aepflow.report.values import Values
from aepflow.report.view import TaskSettings, View
from aepflow.statistics.settings import Analysis
from aepflow.study.layout import cached
from aepflow.tables import MISSING, read_tsv, write_table
from aepflow.trials import Array, Trials

_LINKED = (
    *("measures.tsv", "statistics.tsv", "quality.tsv"),
    *("grandaverage.tsv", "ranks.tsv", "ave.fif"),
)


def run(job: RunningJob) -> None:
    label, layout = job.settings["task"], job.layout
    content = dict(job.settings["settings"])
    analyses = restore(list[Analysis], content.pop("statistics"))
    task = restore(TaskSettings, content)
    qualities = [
        assess(unit, read_json(layout.unit(unit, "quality.json")), load_trials(unit.name))
        for unit in job.units
    ]
    mark_outliers(qualities)
    write_table(layout.group(label, "quality.tsv"), QUALITY_COLUMNS, map(quality_row, qualities))
    paths = [layout.group(label, suffix) for suffix in _LINKED]
    details = layout.group(label, "details.json")
    results = GroupResults(
        label,
        task,
        dict(_views(job, task)),
        qualities,
        job.settings["participants"],
        analyses,
        list(_rows(job, "statistics.tsv")),
        read_json(details)["rows"] if details.exists() else [],
        list(_rows(job, "ranks.tsv")),
        [path.relative_to(layout.derivatives).as_posix() for path in paths if path.exists()],
    )
    gallery = Gallery(layout.group_figures(label), Path(layout.derivatives))
    write_json(cached(job.name, "report.json"), plain(task_report(results, gallery)))


def _rows(job: RunningJob, suffix: str) -> Iterator[dict[str, str]]:
    """None, where the task has no such table."""
    if (path := job.layout.group(job.settings["task"], suffix)).exists():
        yield from read_tsv(path)


def _views(job: RunningJob, task: TaskSettings) -> Iterator[tuple[str, View]]:
    """By session; "" without sessions."""
    grands = load_grand_average(job.settings["task"])
    values, on_waves = ({session: Values() for session in grands} for _ in range(2))
    for by_session, suffix in ((values, "measures.tsv"), (on_waves, "grandaverage.tsv")):
        for row in _rows(job, suffix):
            by_session["" if row["session"] == MISSING else row["session"]].add(row)
    selection = job.layout.group(job.settings["task"], "selection.json")
    selected = read_json(selection)["channels"] if selection.exists() else []
    for session, grand in grands.items():
        curves = cache(partial(_curves, job, session, grand))
        mains_hz = job.settings["line_frequency"]
        yield (
            session,
            View(task, grand, values[session], on_waves[session], curves, True, mains_hz, selected),
        )


def _curves(job: RunningJob, session: str, grand: Trials, measure: str) -> dict[str, Array]:
    if measure not in job.settings["settings"]["measures"]:
        return {}
    listeners = (
        (load_trials(unit.name), load_arrays(cached(unit.name, f"{measure}.npz")))
        for unit in job.units
        if (unit.session or "") == session
    )
    return mean_curves(listeners, grand.channels)
