"""The recordings of a simulated study that has only its settings, as a checkout has."""

from pathlib import Path

from aepflow.jobs.running import RunningJob
from aepflow.simulate.study import write_data
from aepflow.storage.files import write_text
from aepflow.study.layout import CACHE
from aepflow.study.settings import Simulation


def run(settings: Simulation, job: RunningJob) -> None:
    write_data(Path(), settings, print)
    write_text(CACHE.top("simulated"), "")
