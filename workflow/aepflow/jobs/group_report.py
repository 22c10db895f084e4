"""One task's group figures, its quality table, and its part of the index page."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from aepflow.jobs.results.cache import load_grand_average, load_trials
from aepflow.jobs.results.views import listener_view, load_curves
from aepflow.jobs.running import RunningJob
from aepflow.model.labels import Unit
from aepflow.model.options import as_list, plain, restore
from aepflow.model.trials import Array, Trials
from aepflow.preprocess.grand import GrandAverage
from aepflow.report.analyses import gather
from aepflow.report.curves import mean_curves
from aepflow.report.figures.gallery import Gallery
from aepflow.report.group import task_report
from aepflow.report.group_results import GroupResults
from aepflow.report.quality import assess, mark_outliers
from aepflow.report.quality_tables import QUALITY_COLUMNS, quality_row
from aepflow.report.values import Values
from aepflow.report.view import TaskSettings, View
from aepflow.statistics.settings import Analysis
from aepflow.storage.files import read_json, write_json
from aepflow.storage.tables import MISSING, read_tsv, write_table
from aepflow.study.layout import cached

_LINKED = (
    *("measures.tsv", "statistics.tsv", "quality.tsv"),
    *("grandaverage.tsv", "ranks.tsv", "ave.fif"),
)
_MOST_GROUPS = 6


def run(job: RunningJob) -> None:
    label, layout = job.settings["task"], job.layout
    content = dict(job.settings["settings"])
    analyses = [restore(Analysis, each) for each in content.pop("statistics")]
    task = restore(TaskSettings, content)
    qualities = [
        assess(unit, read_json(layout.unit(unit, "quality.json")), load_trials(unit.name))
        for unit in job.units
    ]
    mark_outliers(qualities)
    write_table(layout.group(label, "quality.tsv"), QUALITY_COLUMNS, map(quality_row, qualities))
    paths = [layout.group(label, suffix) for suffix in _LINKED]
    details = read_json(layout.group(label, "details.json"))["rows"]
    selected = layout.group(label, "selection.json")
    selection = read_json(selected) if selected.exists() else {"regions": [], "channels": []}
    results = GroupResults(
        label,
        task,
        dict(_views(job, task, analyses, selection["channels"])),
        qualities,
        job.settings["participants"],
        gather(analyses, _rows(job, "statistics.tsv"), details),
        list(_rows(job, "ranks.tsv")),
        selection,
        [path.relative_to(layout.derivatives).as_posix() for path in paths if path.exists()],
    )
    gallery = Gallery(layout.group_figures(label), Path(layout.derivatives))
    write_json(cached(job.name, "report.json"), plain(task_report(results, gallery)))


def _rows(job: RunningJob, suffix: str) -> Iterator[dict[str, str]]:
    """No rows, where the task has no such table."""
    if (path := job.layout.group(job.settings["task"], suffix)).exists():
        yield from read_tsv(path)


def _views(
    job: RunningJob, task: TaskSettings, analyses: list[Analysis], selected: list[str]
) -> Iterator[tuple[str, View]]:
    """By session; "" without sessions."""
    grands, mains_hz = load_grand_average(job.settings["task"]), job.settings["line_frequency"]
    values, on_waves = ({session: Values() for session in grands} for _ in range(2))
    for by_session, suffix in ((values, "measures.tsv"), (on_waves, "grandaverage.tsv")):
        for row in _rows(job, suffix):
            by_session["" if row["session"] == MISSING else row["session"]].add(row)
    for session, grand in grands.items():
        units = [unit for unit in job.units if (unit.session or "") == session]
        # One listener's own bands and picks say more than those of a group of one.
        if len(units) == 1:
            view = listener_view(units[0], task, values[session], mains_hz)
        else:
            view = View(
                task,
                grand,
                values[session],
                on_waves[session],
                curves=cache(partial(_mean_curves, task, units, grand)),
                is_group=True,
                selected=selected,
                subgroups=_subgroups(job, analyses, units, grand),
            )
        yield session, view


def _mean_curves(
    task: TaskSettings, units: list[Unit], grand: Trials, measure: str
) -> dict[str, Array]:
    listeners = ((load_trials(unit.name), load_curves(unit, task, measure)) for unit in units)
    return mean_curves(listeners, grand.channels) if measure in task.measures else {}


def _subgroups(
    job: RunningJob, analyses: list[Analysis], units: list[Unit], grand: Trials
) -> dict[str, Trials]:
    """By the first factor between listeners that an analysis has."""
    factor = next((name for each in analyses for name in as_list(each.between)), None)
    sums: dict[str, GrandAverage] = {}
    for unit in units:
        level = job.settings["participants"].get(unit.subject, {}).get(factor) or MISSING
        if level != MISSING:
            sums.setdefault(level, GrandAverage(grand)).add(load_trials(unit.name))
        if len(sums) > _MOST_GROUPS:
            return {}
    return {f"{factor} {level}": each.result() for level, each in sums.items()}
