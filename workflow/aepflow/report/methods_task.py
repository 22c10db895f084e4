"""One task's part of the Methods, before it is set beside the other tasks'."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from aepflow.measures import get_measure
from aepflow.model.options import restore
from aepflow.report import differences, verdicts
from aepflow.report.condition_sets import set_methods
from aepflow.report.group_results import GroupResults
from aepflow.report.methods_analyses import Ran, analysis_sentences, remarks
from aepflow.report.methods_cleaning import cleaning_references
from aepflow.report.methods_sharing import Step
from aepflow.report.methods_steps import preprocessing_steps, recording_steps
from aepflow.report.names import measure_title
from aepflow.report.thresholds import threshold_methods
from aepflow.report.wording import listed, sentences_of
from aepflow.statistics.clusters import methods as clusters


@dataclass(frozen=True)
class TaskMethods:
    paragraphs: list[list[Step]]
    tests: list[str]
    """The kinds of test that ran. They are explained once for all tasks, as are `remarks`."""
    remarks: list[str]
    references: list[str]


def task_methods(results: GroupResults) -> TaskMethods:
    """Of the analyses, only those that gave a result are told."""
    task, qualities = results.task, results.qualities
    analyses = [] if results.is_one_listener else results.analyses
    ran = [Ran(each.settings, each.outcomes) for each in analyses if each.has_result]
    general = [text for each in ran for text in remarks(each)]
    general += [differences.METHODS] * any(map(differences.paired_values, analyses))
    found = (each for view in results.views.values() for each in verdicts.detections(view))
    combines = any(verdict.is_combined for each in found for verdict in each.verdicts)
    references = [each for name in task.measures for each in get_measure(name).references]
    references += cleaning_references(qualities)
    references += [verdicts.REFERENCE] * combines
    references += [clusters.REFERENCE] * any(each.kind == "cluster" for each in ran)
    paragraphs: list[Iterable[Step]] = [
        [*recording_steps(task, qualities), *preprocessing_steps(task, qualities)],
        *([step] for step in _measure_steps(results)),
        [
            Step("rule for overall verdicts", [verdicts.METHODS] * combines),
            *_summary_steps(results),
        ],
        [Step("group statistics", analysis_sentences(ran))],
    ]
    told = [[step for step in steps if step.sentences] for steps in paragraphs]
    return TaskMethods(
        [steps for steps in told if steps], [each.kind for each in ran], general, references
    )


def _measure_steps(results: GroupResults) -> Iterator[Step]:
    for name, content in results.task.measures.items():
        measure = get_measure(name)
        text = measure.methods(restore(measure.settings, content))
        topic = f"{measure_title(name).removesuffix('s').replace(' ', '-')} analysis"
        yield Step(topic, sentences_of(text), in_parts=True)


def _summary_steps(results: GroupResults) -> Iterator[Step]:
    views = results.views.values()
    yield Step("summary of thresholds", list(threshold_methods(results.hearing, views)), True)
    sets = dict.fromkeys(text for view in views for text in set_methods(view))
    yield Step("summary of conditions", list(sets))
    if channels := results.selection["channels"]:
        yield Step("selected channels", [f"The selected channels were {listed(channels)}."])
