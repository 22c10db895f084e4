"""What makes the results a BIDS derivative, with the settings and versions behind them."""

import platform

from aepflow import __version__
from aepflow.bids.dataset import description
from aepflow.jobs.running import RunningJob
from aepflow.storage.files import write_json, write_text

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


def run(job: RunningJob) -> None:
    study, top = job.settings["study"], job.layout.top
    versions = {"aepflow": __version__, "python": platform.python_version()}
    write_json(top("settings.json"), {"versions": versions | job.settings["versions"], **study})
    about = description(study["name"], "derivative", study["authors"], bool(study["simulation"]))
    write_json(top("dataset_description.json"), about)
    write_text(top(".bidsignore"), "\n".join(_NOT_BIDS) + "\n")
    write_text(
        top("README"),
        f"{about['Name']}\n\nResults of aepflow. index.html is the report, group/ has the tables "
        "of all subjects, and settings.json\nhas the settings and software versions that made "
        "them. The JSON file beside each table explains its columns.\n",
    )
    job.outputs += map(top, ["dataset_description.json", ".bidsignore", "README"])
