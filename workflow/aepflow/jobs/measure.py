"""One measure of one subject, session and task."""

from aepflow.jobs.results.cache import load_trials, save_arrays
from aepflow.jobs.running import RunningJob
from aepflow.measures import get_measure
from aepflow.model.errors import InputError
from aepflow.model.measure import Context
from aepflow.model.options import restore
from aepflow.model.rows import COLUMNS
from aepflow.storage.files import write_json
from aepflow.storage.fingerprint import digest_of
from aepflow.storage.tables import write_tsv
from aepflow.study.layout import cached


def run(job: RunningJob) -> None:
    settings, unit = job.settings, job.unit
    name = settings["measure"]
    measure = get_measure(name)
    seed = int(digest_of([settings["seed"], *unit]), 16)
    context = Context(seed, settings["line_frequency"], settings["picks"])
    try:
        result = measure.compute(
            load_trials(unit.name), restore(measure.settings, settings["settings"]), context
        )
    except InputError as error:
        where = f"tasks.{unit.task}.measures.{name}"
        raise InputError(error.where or where, error.cause, error.remedy) from None
    rows = [(*unit, *row.explained()) for row in result.rows]
    write_tsv(cached(unit.name, f"{name}.tsv"), list(COLUMNS), rows)
    write_json(cached(unit.name, f"{name}.json"), dict(measure.values))
    save_arrays(cached(unit.name, f"{name}.npz"), result.curves)
