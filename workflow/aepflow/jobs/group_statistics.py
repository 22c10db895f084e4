"""A task's statistics table, and the details of each row for the report."""

from collections.abc import Sequence
from dataclasses import replace

from aepflow.jobs.results.long_table import read_long_table
from aepflow.jobs.running import RunningJob
from aepflow.model.errors import SettingsError
from aepflow.model.options import restore
from aepflow.statistics.result import Result, details, dictionary, table_rows
from aepflow.statistics.settings import Analysis, Attributes
from aepflow.statistics.table import LongTable
from aepflow.storage.files import read_json, write_json
from aepflow.storage.tables import write_table


def run(job: RunningJob) -> None:
    task = job.settings["task"]
    analyses = [restore(Analysis, content) for content in job.settings["statistics"]]
    results = _results(job, analyses) if analyses else []
    write_table(job.layout.group(task, "statistics.tsv"), dictionary(results), table_rows(results))
    write_json(job.layout.group(task, "details.json"), {"rows": list(map(details, results))})


def _results(job: RunningJob, analyses: Sequence[Analysis]) -> list[Result]:
    from aepflow.statistics.analyse import analyse

    table, results = _read(job, analyses), []
    for analysis in analyses:
        place = f"tasks.{job.settings['task']}.statistics, '{analysis.name}'"
        try:
            found, misfits = analyse(table, analysis, job.settings["seed"])
        except SettingsError as error:
            raise SettingsError(place, error.cause, error.remedy) from None
        results += found
        job.notices += [str(SettingsError(place, misfit)) for misfit in misfits[:1]]
    return results


def _read(job: RunningJob, analyses: Sequence[Analysis]) -> LongTable:
    attributes = {t: restore(Attributes, own) for t, own in job.settings["attributes"].items()}
    tables = [job.layout.group(task, "measures.tsv") for task in attributes]
    selections = {task: job.layout.group(task, "selection.json") for task in attributes}
    return replace(
        read_long_table(tables, _measures(analyses)),
        participants=job.settings["participants"],
        attributes=attributes,
        selected={
            t: read_json(path)["channels"] for t, path in selections.items() if path.exists()
        },
        task=job.settings["task"],
    )


def _measures(analyses: Sequence[Analysis]) -> set[str] | None:
    """Those that the analyses name, or None if one of them may use any."""
    names: set[str] = set()
    for analysis in analyses:
        if analysis.measures is None:
            return None
        names |= analysis.measures
    return names
