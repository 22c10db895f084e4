"""All subjects' measures as one long table."""

from aepflow.jobs.running import RunningJob
from aepflow.model.rows import COLUMNS
from aepflow.storage.files import read_json, write_json
from aepflow.storage.tables import concatenate_tsv


def run(job: RunningJob) -> None:
    task, layout = job.settings["task"], job.layout
    parts = [layout.unit(unit, "measures.tsv") for unit in job.units]
    concatenate_tsv(layout.group(task, "measures.tsv"), list(COLUMNS), parts)
    write_json(layout.group(task, "measures.json"), read_json(parts[0].with_suffix(".json")))
