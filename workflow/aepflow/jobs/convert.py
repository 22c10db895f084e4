"""One vendor file to BIDS."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from aepflow.bids.write import write_recording
from aepflow.jobs.running import RunningJob
from aepflow.model.errors import InputError, listing
from aepflow.model.options import restore
from aepflow.model.recording import Recording
from aepflow.preprocess.events import find_events, with_event_channels
from aepflow.preprocess.settings import Events
from aepflow.readers import open_recording
from aepflow.readers.parts.event_table import with_event_table
from aepflow.readers.settings import Source
from aepflow.readers.table_settings import EventTable
from aepflow.storage.files import write_json
from aepflow.study.layout import RAWBIDS, cached
from aepflow.study.pattern import fill_fields, match_files


def run(job: RunningJob) -> None:
    settings = job.settings
    source, events = restore(Source, settings["source"]), restore(Events, settings["events"])
    path = Path(settings["path"])
    job.watch([path])
    recording = with_event_channels(open_recording(path, source), events)
    job.watch(recording.files)
    if source.events_table and source.events_table.files:
        recording = _with_logged_events(job, recording, source.events_table)
    if recording.started:
        shifted = recording.started - timedelta(days=settings["shift_dates_days"])
        recording = replace(recording, started=shifted)
    found = find_events(recording, events, settings["condition"])
    with job.writing_rawbids() as folder:
        data, *_ = write_recording(
            folder / Path(settings["stem"]).relative_to(RAWBIDS),
            recording,
            found.events,
            task=settings["task"],
            line_frequency_hz=settings["line_frequency"],
            reference=source.reference,
        )
    warnings = [*recording.warnings, *found.warnings]
    job.notices += [f"{path}: {warning}." for warning in warnings]
    summary = {
        "source": str(path),
        "data": str(RAWBIDS / data.relative_to(folder)),
        "started": recording.started and recording.started.strftime("%Y-%m-%dT%H:%M:%S"),
        "warnings": warnings,
        "analog": found.analog,
    }
    job.outputs.append(cached(job.name, "conversion.json"))
    write_json(job.outputs[-1], summary)


def _with_logged_events(job: RunningJob, recording: Recording, settings: EventTable) -> Recording:
    assert settings.files
    fields = job.settings["fields"]
    expected = Path(fill_fields(settings.files, fields))
    tables = list(match_files(settings.files, Path(), fields).found)
    job.watch(tables or [expected])
    if len(tables) != 1:
        raise InputError(
            recording.path,
            f"its events table may be {listing(tables)}" if tables else f"{expected} is missing",
            "Each recording needs one table. Check source.events_table.files.",
        )
    return with_event_table(recording, tables[0], settings, fields)
