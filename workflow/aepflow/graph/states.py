"""Snakemake's verdict on each job, in words."""

import io
import os
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, Literal, NamedTuple

from snakemake.api import SnakemakeApi
from snakemake.settings import types

from aepflow.graph.study import REQUEST, OpenStudy, Request, id_of
from aepflow.jobs.log import outcome_in
from aepflow.model.bundle import SNAKEFILE
from aepflow.study.inventory import Inventory


class State(NamedTuple):
    status: Literal["done", "pending", "failed"]
    why: str = ""
    notes: tuple[str, ...] = ()


def graph_of(study: OpenStudy) -> dict[str, Any]:
    """Snakemake's jobs by id, in the order of the chain."""
    jobs = {id_of(job): job for job in study.workflow.dag.jobs}
    return {name: jobs[name] for name in study.jobs if name in jobs}


def states_of(study: OpenStudy, root: Path = Path()) -> dict[str, State]:
    """Once Snakemake has built its graph, and before any job has run."""
    dag, states = study.workflow.dag, dict[str, State]()
    for name, job in graph_of(study).items():
        outcome, file = outcome_in(os.path.join(root, job.log[0])), study.files[name]
        if not dag.needrun(job):
            states[name] = State("done", notes=outcome.notes)
        elif waiting := [id_of(each) for each in dag.job_dependencies(job) if dag.needrun(each)]:
            failed = (each for each in waiting if each in states and states[each][0] == "failed")
            first = next(failed, min(waiting))
            states[name] = State("pending", f"waits for {first.replace('/', ' of ')}")
        elif outcome.error and not file.changed:
            states[name] = State("failed", outcome.error)
        elif outcome.started and not (outcome.done or outcome.error):
            states[name] = State("pending", "started and not finished")
        else:
            why = file.changed or file.damaged or ", ".join(dag.reason(job).get_names())
            states[name] = State("pending", why)
    return states


def build_graph(request: Request, folder: Path) -> OpenStudy:
    """Has Snakemake decide what must run in ``folder``, and runs nothing."""
    token, quiet = REQUEST.set(request), types.OutputSettings(quiet={types.Quietness.ALL})
    request.held.callback(REQUEST.reset, token)
    with redirect_stdout(io.StringIO()), SnakemakeApi(quiet) as api:
        workflow = api.workflow(
            types.ResourceSettings(cores=1), snakefile=SNAKEFILE, workdir=folder
        )
        workflow.dag(types.DAGSettings(force_incomplete=True)).list_changes(types.ChangeType.CODE)
    assert request.study
    return request.study


def look_at(inventory: Inventory) -> OpenStudy:
    """Needs no right to write: Snakemake writes wherever it works, so it gets a folder of links."""
    request = Request(say=lambda _: None, only_looks=True, locks=False, inventory=inventory)
    root = inventory.root
    with request.held as held:
        view = Path(held.enter_context(tempfile.TemporaryDirectory()))
        (view / ".snakemake").mkdir()
        records = [root / ".snakemake" / name for name in ("metadata", "incomplete")]
        # Snakemake lets only the group read its records. Without them, dates alone decide.
        readable = all(os.access(file, os.R_OK) for each in records for file in each.glob("*"))
        for path in [*root.iterdir(), *records * readable]:
            if path.name != ".snakemake" and path.exists():
                (view / path.relative_to(root)).symlink_to(path)
        held.callback(os.environ.update, XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", ""))
        os.environ["XDG_CACHE_HOME"] = str(view / ".snakemake")
        return build_graph(request, view)
