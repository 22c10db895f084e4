"""The files that all of rawbids/ shares. Only this job writes them, so none can race."""

from aepflow.bids.dataset import write_shared_files
from aepflow.jobs.running import RunningJob


def run(job: RunningJob) -> None:
    with job.writing_rawbids() as folder:
        write_shared_files(folder, **job.settings)
