# The file names that the rules use, and what they ask of the study.

from aepflow.measures import get_measure, measure_names
from aepflow.model.labels import Unit
from aepflow.study.layout import CACHE, conversion_file

RESULTS = study.layout
RUN_JOB = "{params.runner} {input.settings:q} {threads} {output:q} 2> {log:q}"


wildcard_constraints:
    subject="[A-Za-z0-9]+",
    session="[A-Za-z0-9]+" if len(study.sessions) == 1 else "(_ses-[A-Za-z0-9]+)?",
    session_folder="(ses-[A-Za-z0-9]+/)?",
    task="[A-Za-z0-9]+",
    run="(_acq-[A-Za-z0-9]+)?(_run-[0-9]+)?",


class WithOrWithoutSession(Unit):
    """For a study in which only some tasks have sessions."""

    name = "sub-{subject}{session}_task-{task}"
    folder = "sub-{subject}/{session_folder}eeg"


LISTENER = (Unit if len(study.sessions) == 1 else WithOrWithoutSession)(
    "{subject}", "{session}" if any(study.sessions) else None, "{task}"
)
JOB_NAMES = {
    "simulate": "sourcedata",
    "convert": f"{LISTENER.name}{{run}}",
    **dict.fromkeys(["describe_dataset", "list_scans"], "rawbids"),
    "provenance": "derivatives",
    **dict.fromkeys(["preprocess", "subject_table"], LISTENER.name),
    **{get_measure(name).stage: f"{LISTENER.name}_{{measure}}" for name in measure_names()},
    "subject_report": "sub-{subject}",
    "report": "index",
}


def listener(suffix, place=RESULTS):
    return str(place.unit(LISTENER, suffix))


def of_task(suffix, place=RESULTS):
    return str(place.group("{task}", suffix))


def job_name(rule):
    return JOB_NAMES.get(rule, "task-{task}")


def job(rule, wildcards):
    return f"{rule}/{job_name(rule)}".format(**wildcards)


def log_file(rule, suffix="log"):
    # Snakemake wants all of a rule's wildcards in each of its files' names.
    needs_folder = "{session_folder}" in LISTENER.folder and "{session}" in job_name(rule)
    folder = "{session_folder}" if needs_folder else ""
    return f"{RESULTS.logs}/{rule}/{folder}{job_name(rule)}.{suffix}"


def benchmark_file(rule):
    return log_file(rule, "benchmark.tsv")


def planned():
    """The study, once its recordings are there."""
    if study.awaits_simulation:
        checkpoints.simulate.get()
        study.plan()
    return study


def settings(rule):
    return lambda wildcards: planned().settings_file(job(rule, wildcards))


def memory_and_time(rule):
    def sized(resource):
        return lambda wildcards, attempt: study.resource(job(rule, wildcards), resource, attempt)

    return {resource: sized(resource) for resource in ("mem_mb", "runtime")}


def submitted_as(name):
    """On a cluster, jobs of one name go together. A local dry run would spend its time on that."""
    return name if workflow.resource_settings.nodes or not workflow.is_main_process else None


def runner(wildcards, input):
    """Takes the input, as Snakemake then does not rerun a job when this command changes."""
    return study.runner


def measures_of(stage):
    return "|".join(name for name in measure_names() if get_measure(name).stage == stage)


def from_settings(rule, files):
    """Inputs that depend on the study: ``files`` gets the job's settings."""

    def inputs(wildcards):
        own = planned().settings(job(rule, wildcards))
        return list(map(str, files(own))) if own else []

    return inputs


def of_listeners(rule, *suffixes, place=RESULTS):
    return from_settings(rule, lambda own: [place.unit(u, s) for u in own.units for s in suffixes])


def of_selecting_tasks(rule, suffix):
    return from_settings(rule, lambda own: [RESULTS.group(task, suffix) for task in own.selecting])


def curves(units, task):
    return [CACHE.unit(unit, f"{name}.npz") for unit in units for name in task.measures]


def all_results(wildcards):
    """The end of each branch."""
    ends = {
        "describe_dataset": lambda own: CACHE.top("dataset.json"),
        "list_scans": lambda own: CACHE.top("scans.json"),
        "provenance": lambda own: RESULTS.top("settings.json"),
        "subject_table": lambda own: RESULTS.unit(own.unit, "measures.tsv"),
        "subject_report": lambda own: RESULTS.subject_page(own.subject),
        "grand_average": lambda own: RESULTS.group(own.task, "ave.fif"),
        "group_statistics": lambda own: RESULTS.group(own.task, "statistics.tsv"),
        "report": lambda own: RESULTS.top("index.html"),
    }
    return [str(ends[j.rule](j.settings)) for j in planned().wanted if j.rule in ends]
