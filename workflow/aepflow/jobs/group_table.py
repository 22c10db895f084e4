"""All subjects' measures as one long table."""

from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.group import GroupTable
from aepflow.model.rows import COLUMNS
from aepflow.storage.files import read_json, write_json
from aepflow.storage.tables import concatenate_tsv


def run(settings: GroupTable, job: RunningJob) -> None:
    table = job.layout.group(settings.task, "measures.tsv")
    parts = [job.layout.unit(unit, "measures.tsv") for unit in settings.units]
    concatenate_tsv(table, list(COLUMNS), parts)
    write_json(table.with_suffix(".json"), read_json(parts[0].with_suffix(".json")))
