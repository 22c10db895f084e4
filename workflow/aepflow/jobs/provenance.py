"""What makes the results a BIDS derivative, with the settings and versions behind them."""

import platform

from aepflow.bids.dataset import write_description
from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.pages import Provenance
from aepflow.model.options import plain
from aepflow.storage.files import write_json, write_text
from aepflow.study.clean import remove, results_of

_NOT_BIDS = [
    "*.fif",
    "*.html",
    "*_epochs.*",
    "*_measures.*",
    "*_quality.json",
    "figures",
    "group",
    "methods.md",
    "settings.json",
]


def run(settings: Provenance, job: RunningJob) -> None:
    study, top = settings.study, job.layout.top
    remove(results_of(settings.excluded, job.layout))
    versions = {"aepflow": "", "python": platform.python_version()} | settings.versions
    write_json(top("settings.json"), {"versions": versions, **plain(study)})
    name = write_description(
        top(""), study.name, "derivative", study.authors, bool(study.simulation)
    )
    write_text(top(".bidsignore"), "\n".join(_NOT_BIDS) + "\n")
    write_text(
        top("README"),
        f"{name}\n\nResults of aepflow. index.html is the report, group/ has the tables "
        "of all subjects, and settings.json\nhas the settings and software versions that made "
        "them. The JSON file beside each table explains its columns.\n",
    )
