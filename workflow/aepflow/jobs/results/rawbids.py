"""How jobs write rawbids/, where Snakemake must never delete anything."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from aepflow.bids.publish import publish
from aepflow.bids.record import Record
from aepflow.jobs.running import RunningJob
from aepflow.model.options import restore
from aepflow.study.layout import BACKUPS, RAWBIDS, record_file


def was_made_with(record: Record, settings: Any) -> bool:
    with suppress(ValueError, TypeError, KeyError):
        return bool(settings and restore(type(settings), record.made_with) == settings)
    return False


@contextmanager
def writing_rawbids(job: RunningJob, settings: Any = None) -> Iterator[Path]:
    """A hidden copy of rawbids/ to write in. Its files are published if the block succeeds."""
    folder = RAWBIDS / f".partial-{job.id.replace('/', '_')}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        staged = {RAWBIDS / path.relative_to(folder): path for path in files}
        record = Record.read(record_file(job.id))
        job.notices += publish(staged, record.files, was_made_with(record, settings), BACKUPS)
        replace(record, made_with=settings).write(record_file(job.id))
        job.editable += staged
    finally:
        shutil.rmtree(folder, ignore_errors=True)
