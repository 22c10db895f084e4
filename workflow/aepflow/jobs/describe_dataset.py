"""The files that all of rawbids/ shares. Only this job writes them, so none can race."""

from aepflow.bids.dataset import write_shared_files
from aepflow.jobs.results.rawbids import writing_rawbids
from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.rawbids import DescribeDataset
from aepflow.storage.files import write_json
from aepflow.study.layout import CACHE


def run(settings: DescribeDataset, job: RunningJob) -> None:
    title = settings.title
    with writing_rawbids(job, title) as folder:
        write_shared_files(
            folder, title.name, title.authors, title.simulated, settings.participants
        )
    write_json(CACHE.top("dataset.json"), list(map(str, job.editable)))
