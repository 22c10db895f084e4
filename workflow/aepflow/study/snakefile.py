"""What the Snakefile needs. Cluster nodes import this for every job, so it stays light."""

import atexit
import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from aepflow.model.bundle import PACKAGE
from aepflow.model.errors import AepflowError
from aepflow.storage.files import read_json
from aepflow.study.layout import PLAN, PRIVATE, job_file, receipt_file, subject_of


class Plan:
    """Answers the rules' questions from the plan file."""

    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self.on_start: Callable[[], None] = lambda: None
        if workflow.is_main_process and "plan" not in config:
            try:
                self.on_start = _plan_here(workflow.resource_settings.cores or 1)
            except AepflowError as error:
                print(f"error: {error}", file=sys.stderr)
                raise SystemExit(error.exit_status) from None
        content = read_json(Path(config.get("plan", PLAN)))
        self._jobs: dict[str, dict[str, Any]] = content["jobs"]
        self._logs: str = content["logs"]
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        if "CONDA" in methods:
            self.runner = f"{_conda_python()} -P -m aepflow.jobs"
        else:
            warm = content["warm_start"]
            self.runner = shlex.join([sys.executable, *(warm or ["-P", "-m", "aepflow.jobs"])])

    @property
    def targets(self) -> list[str]:
        return [receipt_file(job) for job in self._jobs]

    def _look_up(self, rule: str, name: str) -> dict[str, Any]:
        return self._jobs[f"{rule}/{name}"]

    def job_file(self, rule: str) -> str:
        return job_file(f"{rule}/{{name}}")

    def needs(self, rule: str) -> Callable[[Any], list[str]]:
        """The receipts of the jobs that must come first."""
        return lambda wildcards: [*map(receipt_file, self._look_up(rule, wildcards.name)["needs"])]

    def receipt(self, rule: str) -> str:
        return receipt_file(f"{rule}/{{name}}")

    def log(self, rule: str) -> str:
        return f"{self._logs}/{rule}/{{name}}.log"

    def threads(self, rule: str) -> Callable[[Any], int]:
        return lambda wildcards: self._look_up(rule, wildcards.name)["threads"]

    def resources(self, rule: str) -> dict[str, Callable[[Any, int], int]]:
        """Memory and time, from the size of the data; doubled at every retry."""
        return {resource: self._growing(rule, resource) for resource in ("mem_mb", "runtime")}

    def _growing(self, rule: str, resource: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: (
            self._look_up(rule, wildcards.name)[resource] * 2 ** (attempt - 1)
        )

    @staticmethod
    def submission(wildcards: Any) -> str:
        """On a cluster, a subject's small jobs are submitted as one, and so are the group's."""
        subject = subject_of(wildcards.name)
        return f"sub-{subject}" if subject else "all-subjects"


def _conda_python() -> str:
    """The conda environment has the libraries; aepflow itself is linked in."""
    link = PRIVATE / "package" / "aepflow"
    if link.resolve() != PACKAGE:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
    return f"PYTHONPATH={link.parent} python"


def _plan_here(cores: int) -> Callable[[], None]:
    """For a plain ``snakemake``: plan the study in the working directory, as `aepflow run` does."""
    from aepflow.simulate.study import simulate_if_absent
    from aepflow.study.inventory import take_inventory
    from aepflow.study.lock import study_lock
    from aepflow.study.plan import plan_jobs
    from aepflow.study.stage import remove_orphans, stage, withdraw
    from aepflow.study.state import assess

    root = Path()
    held = ExitStack()
    held.enter_context(study_lock(root))
    atexit.register(held.close)
    simulate_if_absent(root)
    inventory = take_inventory(root)
    for notice in inventory.notices:
        print(f"note: {notice}", file=sys.stderr)
    jobs = plan_jobs(inventory)
    states = assess(root, jobs)
    stage(inventory, jobs, states, jobs, cores)

    def on_start() -> None:
        withdraw(root, jobs, states)
        remove_orphans(root, jobs)

    return on_start
