"""One subject's measures as one table."""

from collections.abc import Iterator
from typing import Any

from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.listener import SubjectTable
from aepflow.model.rows import ALL_CHANNELS, COLUMNS, Row, dictionary
from aepflow.storage.files import read_json
from aepflow.storage.tables import concatenate_tsv, write_dictionary
from aepflow.study.layout import CACHE


def run(settings: SubjectTable, job: RunningJob) -> None:
    unit = settings.unit
    counts = _epoch_counts(read_json(job.layout.unit(unit, "quality.json"))["epochs"])
    table = job.layout.unit(unit, "measures.tsv")
    parts = [CACHE.unit(unit, f"{name}.tsv") for name in settings.measures]
    concatenate_tsv(table, list(COLUMNS), parts, [(*unit, *row) for row in counts])
    meanings = {"n_epochs": "How many epochs were kept, and how many rejected."}
    for values in settings.measures.values():
        meanings |= values
    write_dictionary(table, dictionary(meanings))


def _epoch_counts(epochs: dict[str, Any]) -> Iterator[Row]:
    for condition, counts in epochs.items():
        reasons = "; ".join(f"{why}: {count}" for why, count in counts["rejected"].items())
        kept, rejected = counts["kept"], sum(counts["rejected"].values())
        yield Row(condition, ALL_CHANNELS, "n_epochs", "kept", kept, "count")
        yield Row(condition, ALL_CHANNELS, "n_epochs", "rejected", rejected, "count", reasons)
