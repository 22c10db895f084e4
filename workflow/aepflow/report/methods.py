"""The Methods section, from the settings and the steps that ran."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from aepflow.model.errors import counted
from aepflow.model.options import restore
from aepflow.report.exceptions import Departure, exclusion_sentences, override_points
from aepflow.report.methods_sharing import told_once
from aepflow.report.methods_task import TaskMethods
from aepflow.report.methods_tests import WITHOUT_P, explanations
from aepflow.report.wording import joined, listed, sentence

_SOFTWARE = {
    "snakemake": "Snakemake",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "mne": "MNE-Python",
    "matplotlib": "Matplotlib",
}
_SOFTWARE_REFERENCES = (
    "Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7:267. doi:10.3389/fnins.2013.00267",
    "Harris CR, et al. (2020). Array programming with NumPy. Nature 585:357-362. "
    "doi:10.1038/s41586-020-2649-2",
    "Mölder F, et al. (2021). Sustainable data analysis with Snakemake. F1000Research 10:33. "
    "doi:10.12688/f1000research.29032.1",
    "Virtanen P, et al. (2020). SciPy 1.0: fundamental algorithms for scientific computing in "
    "Python. Nature Methods 17:261-272. doi:10.1038/s41592-019-0686-2",
)
_NO_OTHER = "Group tests had no correction for multiple comparisons beyond those named."
_AUTHOR = r"[^\W\d][\w' -]* [A-Z][A-Z-]{0,3}"
_AUTHORS = re.compile(rf"(?P<authors>{_AUTHOR}(, {_AUTHOR})*)(?P<year> \(\d{{4}}\))?\. ")
_MARKDOWN = re.compile(r"[\\`*\[\]$~|#]|(?<![^\W_])_|_(?![^\W_])|<(?!\s)|&(?=#?\w+;)|^[>+=-]")


@dataclass(frozen=True)
class Passage:
    heading: str
    paragraphs: list[str]
    points: list[str] = field(default_factory=list)


def methods_passages(
    study: Mapping[str, Any],
    tasks: Mapping[str, Mapping[str, Any]],
    overridden: Mapping[str, list[str]],
    excluded: Mapping[str, str],
    exceptions: Sequence[Departure],
    versions: Mapping[str, str],
    simulated: bool,
) -> list[Passage]:
    """``tasks`` has each task's ``title``, and its ``methods`` as a stored `TaskMethods`."""
    opening = ["These data were simulated by aepflow; no listener was recorded."] * simulated
    if excluded:
        reasons = "; ".join(
            f"sub-{subject}: {why.rstrip('.')}" for subject, why in excluded.items()
        )
        were = "was" if len(excluded) == 1 else "were"
        opening.append(f"{counted(len(excluded), 'listener')} {were} excluded ({reasons}).")
    opening += exclusion_sentences(exceptions)
    passages = [Passage("Data", [" ".join(opening)])] if opening else []
    references = set(_SOFTWARE_REFERENCES)
    methods = {label: restore(TaskMethods, own["methods"]) for label, own in tasks.items()}
    paragraphs = told_once({label: own.paragraphs for label, own in methods.items()})
    origins: dict[str, str] = {}
    for label, own in tasks.items():
        task = study["tasks"][label]
        passages.append(Passage(own["title"], paragraphs[label]))
        whose = f" of task {label}" * (len(tasks) > 1)
        if points := override_points(exceptions, label):
            passages.append(Passage("", [f"These recordings{whose} had other settings."], points))
        origin = partial(_provenance, task, overridden.get(label, []), bool(points))
        first = origins.setdefault(repr(origin("")), label)
        if first == label:
            passages += origin(whose)
        elif origin(""):
            same = f"The source and departures of task {first} also apply to task {label}."
            passages.append(Passage("", [same]))
        references.update(filter(None, [task["about"]["reference"], *methods[label].references]))
    passages += _statistics(methods.values())
    libraries = joined(
        f"{_SOFTWARE.get(name, name)} {version}"
        for name, version in versions.items()
        if name not in ("aepflow", "python")
    )
    software = (
        f"The analysis ran in aepflow {versions['aepflow']} on Python {versions['python']}, "
        f"installed with {libraries}. Random draws were seeded with {study['seed']}."
    )
    return [
        *passages,
        Passage("Software", [software]),
        Passage("References", [], sorted(references)),
    ]


def _statistics(tasks: Collection[TaskMethods]) -> list[Passage]:
    kinds = {kind for task in tasks for kind in task.tests}
    remarks = dict.fromkeys(text for task in tasks for text in task.remarks)
    sentences = [*explanations(kinds), *[_NO_OTHER] * bool(kinds - set(WITHOUT_P)), *remarks]
    return [Passage("Statistics", [" ".join(sentences)])] if sentences else []


def short_citation(reference: str) -> str:
    """``Garrett et al. (2019)``; the whole reference, if it does not start as ours do."""
    if not (found := _AUTHORS.match(reference)):
        return reference
    names = [author.rpartition(" ")[0] for author in found["authors"].split(", ")]
    who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    return who + (found["year"] or "")


def _provenance(
    task: Mapping[str, Any], overridden: Sequence[str], has_exceptions: bool, whose: str
) -> list[Passage]:
    """A preset's departures describe its defaults, so they are not claimed of other settings."""
    about, preset = task["about"], task["preset"]
    changed = [key for key in overridden if not key.startswith("about")]
    sentences = []
    if about["reference"]:
        verb = "was adapted from" if changed else "follows"
        subject = "Otherwise, the analysis" if has_exceptions and not changed else "The analysis"
        sentences.append(sentence(f"{subject}{whose} {verb} {short_citation(about['reference'])}"))
    if changed:
        keys = listed(changed)
        sentences.append(f"These settings{whose} differ from the preset {preset}: {keys}.")
    if about["departures"] and changed and "about.departures" not in overridden:
        sentences.append(
            f"Unchanged, the preset{whose} departs from its source as follows; where the two "
            "disagree, the description above is what ran."
        )
    elif about["departures"] and about["reference"] and not changed:
        said = sentences.pop()
        said = said if said.endswith(" et al.") else said.removesuffix(".")
        sentences.append(f"{said}, with these departures.")
    elif about["departures"] and about["reference"]:
        sentences.append(f"The departures{whose} are these.")
    if not (sentences or about["departures"]):
        return []
    return [Passage("", [" ".join(sentences)], about["departures"])]


def as_markdown(passages: Iterable[Passage]) -> str:
    def literal(text: str) -> str:
        return _MARKDOWN.sub(lambda found: f"\\{found[0]}", " ".join(text.split()))

    blocks = ["# Methods"]
    for passage in passages:
        blocks.append(passage.heading and f"## {literal(passage.heading)}")
        blocks += map(literal, passage.paragraphs)
        blocks.append("\n".join(f"- {literal(point)}" for point in passage.points))
    return "\n\n".join(filter(None, blocks)) + "\n"
