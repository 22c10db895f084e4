"""Every path that aepflow writes, relative to the study's folder."""

from dataclasses import dataclass
from pathlib import Path

from aepflow.model.labels import Unit

CONFIG = Path("config/config.yaml")
RAWBIDS = Path("rawbids")
BACKUPS = Path("rawbids-edits")
PRIVATE = Path(".aepflow")
PLAN = PRIVATE / "plan.json"


def subject_of(job: str) -> str | None:
    """The subject that a job's id or name begins with."""
    name = job.rpartition("/")[2].partition("_")[0]
    return name.removeprefix("sub-") if name.startswith("sub-") else None


def job_file(job: str) -> str:
    """What a job is to do; its rule's input. ``job`` is ``rule/name``."""
    return f"{PRIVATE}/jobs/{job}.json"


def receipt_file(job: str) -> str:
    """Written when a job has succeeded; its rule's output."""
    return f"{PRIVATE}/done/{job}.json"


def attempt_file(job: str) -> str:
    """There from a job's start until it succeeds, with the message if it failed."""
    return f"{PRIVATE}/attempts/{job}.json"


def cached(name: str, suffix: str) -> Path:
    return PRIVATE / "cache" / f"{name}_{suffix}"


def ledger(name: str) -> Path:
    """What aepflow last wrote into rawbids/, to tell a person's edits by."""
    return PRIVATE / "written" / f"{name}.json"


@dataclass(frozen=True)
class Layout:
    """The places that differ between a study and a BIDS App's output folder."""

    derivatives: str = "derivatives/aepflow"
    logs: str = "logs"

    def top(self, name: str) -> Path:
        return Path(self.derivatives, name)

    def unit(self, unit: Unit, suffix: str) -> Path:
        return Path(self.derivatives, unit.folder, f"{unit.name}_{suffix}")

    def group(self, task: str, suffix: str) -> Path:
        return Path(self.derivatives, "group", f"task-{task}_{suffix}")

    def subject_page(self, subject: str) -> Path:
        return self.top(f"sub-{subject}.html")

    def subject_figures(self, subject: str) -> Path:
        return Path(self.derivatives, f"sub-{subject}", "figures")

    def group_figures(self, task: str) -> Path:
        return Path(self.derivatives, "group", "figures", f"task-{task}")

    def log(self, job: str) -> str:
        return f"{self.logs}/{job}.log"
