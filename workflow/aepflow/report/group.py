"""One task's part of the index page."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from aepflow.report.blocks import Entry, Section, Table
from aepflow.report.figures.gallery import Gallery
from aepflow.report.measure_tables import measure_tables
from aepflow.report.methods import task_paragraphs
from aepflow.report.quality import Quality
from aepflow.report.quality_tables import listener_table
from aepflow.report.sections import figure_sections, meanings
from aepflow.report.view import TaskSettings, View
from aepflow.statistics.settings import Analysis


@dataclass(frozen=True)
class GroupResults:
    label: str
    task: TaskSettings
    views: Mapping[str, View]
    """By session; "" without sessions."""
    qualities: list[Quality]
    participants: Mapping[str, Mapping[str, str]]
    analyses: list[Analysis]
    statistics: list[dict[str, str]]
    details: list[dict[str, Any]]
    """One for each row of ``statistics``."""
    ranks: list[dict[str, str]]
    files: list[str]


@dataclass(frozen=True)
class TaskReport:
    simulated: bool
    findings: Section
    listeners: Table
    sections: list[Section]
    methods: list[str]


def task_report(results: GroupResults, gallery: Gallery) -> TaskReport:
    simulated = any(each.facts["simulated"] for each in results.qualities)
    sections = []
    if results.statistics:
        rows = [[Entry(text) for text in row.values()] for row in results.statistics]
        sections.append(
            Section("Statistics", tables=[Table("Tests", list(results.statistics[0]), rows)])
        )
    for session, view in results.views.items():
        stem = f"ses-{session}_" * bool(session) + f"task-{results.label}"
        tables = list(measure_tables(view.values, meanings(view.task), is_group=True))
        own = [
            *figure_sections(view, partial(gallery.save, stem, simulated=simulated)),
            Section("Measures", tables=tables, files=results.files),
        ]
        sections += [
            replace(s, title=f"{s.title}, session {session}") if session else s for s in own
        ]
    return TaskReport(
        simulated,
        Section(""),
        listener_table(results.qualities, results.participants, [], {}),
        sections,
        task_paragraphs(results.task, results.qualities, []),
    )
