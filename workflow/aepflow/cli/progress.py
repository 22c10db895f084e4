"""Follows a run by the events of Snakemake's log, and says a line for each finished job."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from aepflow.cli.quiet import discard_output
from aepflow.graph.states import graph_of, states_of
from aepflow.graph.study import OpenStudy, Request, id_of
from aepflow.jobs.log import outcome_in
from aepflow.storage.tables import read_tsv, write_tsv

_OWN_OUTPUT = {"--quiet", "-q", "--verbose", "--printshellcmds", "-p"}


class Submission(NamedTuple):
    jobs: tuple[Any, ...]
    cluster_logs: tuple[str, ...]


class Progress(logging.Filter):
    """Errors are held back for the summary, which knows their causes."""

    def __init__(self, request: Request, flags: Sequence[str]) -> None:
        super().__init__()
        self.request, self._flags = request, flags
        self.due: dict[int, Any] = {}
        self.finished: list[Any] = []
        self.failed: dict[int, Submission] = {}
        self._said: set[str] = set()
        self.errors: list[logging.LogRecord] = []

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields, study = getattr(record, "event", None), vars(record), self.request.study
        if study and event == LogEvent.RUN_INFO and not self.due:
            with _even_if_unread():
                self._announce(study)
        elif event == LogEvent.JOB_FINISHED and (job := self.due.get(fields["job_id"])):
            self._finish(job)
        elif event == LogEvent.GROUP_ERROR:
            jobs = tuple(self.due[each["jobid"]] for each in fields["job_error_info"])
            self.failed |= {job.jobid: Submission(jobs, tuple(fields["aux_logs"])) for job in jobs}
        elif event == LogEvent.JOB_ERROR and not fields["indent"] and fields["jobid"] in self.due:
            job = self.due[fields["jobid"]]
            self.failed[job.jobid] = Submission((job,), tuple(fields["log"][len(job.log) :]))
        is_dry = study is not None and study.workflow.output_settings.dryrun
        if _OWN_OUTPUT & {*self._flags} or (is_dry and self._flags):
            return True
        from_executor = "snakemake_executor_plugin" in record.pathname
        is_news = record.levelno == logging.WARNING or (
            from_executor and record.levelno == logging.INFO
        )
        if is_news and record.getMessage() not in self._said:
            self._said.add(record.getMessage())
            return True
        if record.levelno > logging.WARNING:
            self.errors.append(record)
        for handler in logger.handlers:
            if isinstance(handler, logging.FileHandler):
                handler.handle(record)
        return False

    def _announce(self, study: OpenStudy) -> None:
        self.due = {job.jobid: job for job in study.workflow.dag.needrun_jobs() if not job.is_norun}
        graph = graph_of(study)
        names = [name for name, job in graph.items() if job.jobid in self.due]
        rules = Counter(study.jobs[name].rule for name in names)
        rules.update(job.rule.name for job in self.due.values() if not id_of(job))
        listed = ", ".join(f"{rule} {count}" for rule, count in rules.items())
        print(
            f"{len(self.due)} of {len(graph) + len(self.due) - len(names)} jobs to run: {listed}."
        )
        if study.workflow.output_settings.dryrun:
            states = states_of(study)
            first = [name for name in names if not states[name].why.startswith("waits for")]
            for name in first:
                print(f"  {name.replace('/', ' ')}: {states[name].why}")
            if first and len(first) < len(names):
                print("  The others follow from these.")
        print(end="", flush=True)

    def _finish(self, job: Any) -> None:
        self.finished.append(job)
        self.failed.pop(job.jobid, None)
        title = id_of(job).replace("/", " ") or job.rule.name
        with _even_if_unread():
            print(f"[{len(self.finished)}/{len(self.due)}] {title}", flush=True)
        if self.request.warm_start and id_of(job) and job.benchmark:
            _correct_benchmark(Path(job.benchmark), job.log[0])


@contextmanager
def _even_if_unread() -> Iterator[None]:
    """The run goes on when `head` or a pager has closed its output."""
    try:
        yield
    except BrokenPipeError:
        discard_output()


def _correct_benchmark(path: Path, log: str) -> None:
    """Snakemake has watched the command that asked for a forked job, and not the job."""
    if (cost := outcome_in(log)).done and path.is_file():
        unknown = ("max_vms", "max_uss", "max_pss", "io_in", "io_out", "mean_load")
        known = {"max_rss": cost.peak_mib, "cpu_time": cost.cpu_s}
        rows = [row | dict.fromkeys(unknown, "NA") | known for row in read_tsv(path)]
        write_tsv(path, list(rows[0]), (row.values() for row in rows))
