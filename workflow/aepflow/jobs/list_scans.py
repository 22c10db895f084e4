"""Each subject's and session's list of recordings, with their times."""

from collections import defaultdict
from pathlib import Path

from aepflow.bids.find import Dataset
from aepflow.jobs.running import RunningJob
from aepflow.storage.files import read_json_or
from aepflow.storage.tables import write_tsv
from aepflow.study.layout import RAWBIDS, cached


def run(job: RunningJob) -> None:
    scans: dict[Path, list[tuple[str, str | None]]] = defaultdict(list)
    for file in Dataset(RAWBIDS).recordings():
        summary = read_json_or(cached(file.path.stem.removesuffix("_eeg"), "conversion.json"), {})
        session = file.path.parents[1].relative_to(RAWBIDS)
        scans[session].append((f"eeg/{file.path.name}", summary.get("started")))
    with job.writing_rawbids() as folder:
        for session, rows in scans.items():
            name = "_".join([*session.parts, "scans.tsv"])
            write_tsv(folder / session / name, ["filename", "acq_time"], rows)
