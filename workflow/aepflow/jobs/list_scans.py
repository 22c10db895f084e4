"""Each subject's and session's list of recordings, with their times."""

from collections import defaultdict
from pathlib import Path

from aepflow.bids.find import Dataset
from aepflow.bids.record import Record
from aepflow.jobs.results.rawbids import writing_rawbids
from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.rawbids import ListScans
from aepflow.storage.files import write_json
from aepflow.storage.tables import write_tsv
from aepflow.study.layout import CACHE, RAWBIDS, record_file


def run(settings: ListScans, job: RunningJob) -> None:
    """Of all that rawbids/ holds, also those that are no longer analysed."""
    scans: dict[Path, list[tuple[str, str | None]]] = defaultdict(list)
    for file in Dataset(RAWBIDS).recordings():
        made = Record.read(record_file(f"convert/{file.path.stem.removesuffix('_eeg')}")).conversion
        session = file.path.parents[1].relative_to(RAWBIDS)
        scans[session].append((f"eeg/{file.path.name}", made.started if made else None))
    with writing_rawbids(job) as folder:
        for session, rows in scans.items():
            name = "_".join([*session.parts, "scans.tsv"])
            write_tsv(folder / session / name, ["filename", "acq_time"], rows)
    write_json(CACHE.top("scans.json"), list(map(str, job.editable)))
