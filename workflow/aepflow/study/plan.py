"""The jobs that a study calls for. Each gets only the settings that it uses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from aepflow.measures import get_measure
from aepflow.model.labels import Unit, same_subject
from aepflow.model.options import plain
from aepflow.readers import is_streamed
from aepflow.storage.fingerprint import digest_of
from aepflow.study.inventory import Inventory
from aepflow.study.layout import RAWBIDS, cached
from aepflow.study.load import overridden_keys
from aepflow.study.sources import SourceFile
from aepflow.study.versions import LIBRARIES, code_fingerprint, library_version

REPORT_RULES = ("subject_report", "group_report", "report")


@dataclass(frozen=True)
class Job:
    rule: str
    name: str
    settings: dict[str, Any]
    needs: list[str] = field(default_factory=list)
    owns: list[Path] = field(default_factory=list)
    """Files and folders that are removed once they are out of date. Never any in rawbids/."""
    subject: str | None = None
    work_mb: float = 0
    """The size of the data that it handles, which sets its time limit."""
    held_mb: float = 0
    """How much of that it may hold in memory at once."""
    measure: str | None = None

    @property
    def id(self) -> str:
        return f"{self.rule}/{self.name}"

    @property
    def step(self) -> str:
        """Its module in `aepflow.jobs`."""
        return "measure" if self.measure else self.rule

    @property
    def code(self) -> str:
        return code_fingerprint(self.step, self.measure)

    @cached_property
    def key(self) -> str:
        return digest_of([self.settings, self.needs, list(map(str, self.owns))])

    @property
    def mem_mb(self) -> int:
        return 100 * math.ceil((700 + self.held_mb) / 100)

    @property
    def runtime_min(self) -> int:
        return 5 + math.ceil(self.work_mb / 200)


def plan_jobs(inventory: Inventory) -> dict[str, Job]:
    """By id, each after those that it needs."""
    return {job.id: job for job in _Planner(inventory).jobs()}


class _Planner:
    def __init__(self, inventory: Inventory) -> None:
        self.inventory = inventory
        self.study, self.layout = inventory.settings, inventory.layout
        self.tasks = {label: plain(task) for label, task in self.study.tasks.items()}
        self.analysed = {
            label: units
            for label, task in self.study.tasks.items()
            if task.preprocess.epoch_ms and (units := inventory.units(label))
        }
        self.simulated = self.study.simulation is not None

    def jobs(self) -> Iterator[Job]:
        files = [f for some in self.inventory.files.values() for f in some if f.sidecars is None]
        conversions = [self._convert(file) for file in files]
        yield from conversions
        if files:
            yield from self._dataset(conversions)
        if not self.analysed:
            return
        yield self._provenance()
        by_subject: dict[str, list[Unit]] = {}
        for unit in (unit for units in self.analysed.values() for unit in units):
            by_subject.setdefault(unit.subject, []).append(unit)
            yield from self._unit(unit)
        for subject, units in by_subject.items():
            yield self._subject_report(subject, units)
        for task in self.analysed:
            yield from self._group_tables(task)
        for task in self.analysed:
            yield from self._group_results(task)
        yield self._report()

    def _convert(self, file: SourceFile) -> Job:
        task = self.tasks[file.unit.task]
        settings = {
            "path": str(file.path),
            "fields": file.fields,
            "stem": str(RAWBIDS / file.unit.folder / file.name),
            "task": file.unit.task,
            "condition": file.condition,
            "source": task["source"] | {"files": None},
            "events": task["events"] | {"delay_ms": 0},
            "line_frequency": self.study.line_frequency,
            "shift_dates_days": self.study.shift_dates_days,
        }
        size_mb = file.size_bytes / 1e6
        held_mb = size_mb / 20 if is_streamed(file.path) else 6 * size_mb
        return Job("convert", file.name, settings, [], [], file.unit.subject, size_mb, held_mb)

    def _dataset(self, conversions: list[Job]) -> Iterator[Job]:
        rows = self.inventory.participants
        settings = {
            "name": self.study.name,
            "authors": self.study.authors,
            "simulated": self.simulated,
            "participants": {s: rows.get(s, {}) for s in self.inventory.converted_subjects},
        }
        yield Job("describe_dataset", "rawbids", settings)
        yield Job("list_scans", "rawbids", {}, [job.id for job in conversions])

    def _provenance(self) -> Job:
        settings = {
            "study": plain(self.study),
            "versions": {name: library_version(name) for name in LIBRARIES},
        }
        return Job("provenance", "derivatives", settings, owns=[self.layout.top("settings.json")])

    def _unit(self, unit: Unit) -> Iterator[Job]:
        task, files = self.tasks[unit.task], self.inventory.files[unit]
        size_mb = sum(file.size_bytes for file in files) / 1e6
        listed = task["preprocess"]["bad_channels"]["subjects"]
        subjects = self.inventory.subjects if listed else []
        converted = files[0].sidecars is None
        settings = {
            "unit": unit,
            "recordings": [
                {"name": f.name, "path": None if converted else str(f.path), "sidecars": f.sidecars}
                for f in files
            ],
            "source": None if converted else task["source"],
            "reference": task["source"]["reference"],
            "events": task["events"],
            "preprocess": _without_listed_channels(task["preprocess"]),
            "average": task["average"],
            "conditions": self.inventory.conditions[unit.task],
            "named_by_file": files[0].condition is not None,
            "bad_channels": [
                channel
                for written, channels in listed.items()
                if unit.subject in same_subject(written, subjects)
                for channel in channels
            ],
            "line_frequency": self.study.line_frequency,
            "simulated": self.simulated,
        }
        public = ("epo.fif", "ave.fif", "ci95-ave.fif", "epochs.tsv", "epochs.json", "quality.json")
        private = ("epochs.f32", "trials.npz", "survey.npz")
        owns = [
            *(self.layout.unit(unit, s) for s in public),
            *(cached(unit.name, s) for s in private),
        ]
        needs = [f"convert/{file.name}" for file in files if converted]
        first = Job(
            "preprocess", unit.name, settings, needs, owns, unit.subject, size_mb, size_mb / 2
        )
        yield first
        measures = [self._measure(unit, name, first) for name in task["measures"]]
        yield from measures
        yield Job(
            "subject_table",
            unit.name,
            {"unit": unit, "measures": list(task["measures"])},
            [first.id, *(job.id for job in measures)],
            [self.layout.unit(unit, suffix) for suffix in ("measures.tsv", "measures.json")],
            unit.subject,
        )

    def _measure(self, unit: Unit, name: str, preprocess: Job) -> Job:
        measure = get_measure(name)
        settings = {
            "unit": unit,
            "measure": name,
            "settings": self.tasks[unit.task]["measures"][name],
            "seed": self.study.seed,
            "line_frequency": self.study.line_frequency,
            "picks": self.inventory.picks.get(unit, []) if measure.uses_picks else [],
        }
        owns = [cached(unit.name, f"{name}{suffix}") for suffix in (".tsv", ".json", ".npz")]
        return Job(
            measure.stage,
            f"{unit.name}_{name}",
            settings,
            [preprocess.id],
            owns,
            unit.subject,
            preprocess.work_mb,
            preprocess.held_mb,
            name,
        )

    def _shown(self, task: str) -> dict[str, Any]:
        """What a subject's page and the group figures need of a task's settings."""
        settings = self.tasks[task]
        keys = ("about", "events", "average", "measures", "attributes")
        return {key: settings[key] for key in keys} | {
            "preprocess": _without_listed_channels(settings["preprocess"]),
            "conditions": self.inventory.conditions[task],
        }

    def _subject_report(self, subject: str, units: list[Unit]) -> Job:
        settings = {
            "study": self.study.name,
            "subject": subject,
            "units": units,
            "tasks": {unit.task: self._shown(unit.task) for unit in units},
            "line_frequency": self.study.line_frequency,
        }
        owns = [self.layout.subject_page(subject), self.layout.subject_figures(subject)]
        needs = [f"subject_table/{unit.name}" for unit in units]
        return Job("subject_report", f"sub-{subject}", settings, needs, owns, subject)

    def _group(
        self, rule: str, task: str, settings: dict[str, Any], needs: list[str], *owns: str | Path
    ) -> Job:
        paths = [self.layout.group(task, own) if isinstance(own, str) else own for own in owns]
        scale = len(self.analysed[task])
        settings = {"task": task, **settings}
        return Job(rule, f"task-{task}", settings, needs, paths, None, 2 * scale, 300 + scale)

    def _group_tables(self, task: str) -> Iterator[Job]:
        units, measures = self.analysed[task], self.tasks[task]["measures"]
        yield self._group(
            "group_table",
            task,
            {"units": units},
            [f"subject_table/{u.name}" for u in units],
            "measures.tsv",
            "measures.json",
        )
        summarised = {n: s for n, s in measures.items() if get_measure(n).on_grand_average}
        yield self._group(
            "grand_average",
            task,
            {"units": units, "measures": summarised},
            [f"preprocess/{unit.name}" for unit in units],
            "ave.fif",
            "grandaverage.tsv",
            "grandaverage.json",
            cached(f"task-{task}", "grand.npz"),
        )
        if regions := self._regions(task):
            settings = {"regions": regions, "conditions": self.inventory.conditions[task]}
            yield self._group(
                "channel_selection",
                task,
                settings,
                [f"group_table/task-{task}"],
                "ranks.tsv",
                "ranks.json",
                "selection.json",
            )

    def _regions(self, task: str) -> dict[str, list[str]]:
        """A task with regions has its channels selected."""
        return dict(self.tasks[task]["measures"].get("correlation", {}).get("regions", {}))

    def _tables(self, tasks: list[str]) -> list[str]:
        selecting = [t for t in tasks if self._regions(t)]
        return [
            *(f"group_table/task-{task}" for task in tasks),
            *(f"channel_selection/task-{task}" for task in selecting),
        ]

    def _group_results(self, task: str) -> Iterator[Job]:
        analyses = self.study.tasks[task].statistics
        named = [other for analysis in analyses for other in analysis.tasks]
        tasks = [label for label in dict.fromkeys([task, *named]) if label in self.analysed]
        settings = {
            "statistics": self.tasks[task]["statistics"],
            "attributes": {label: self.tasks[label]["attributes"] for label in tasks},
            "participants": self.inventory.participants,
            "seed": self.study.seed,
        }
        statistics = self._group(
            "group_statistics",
            task,
            settings,
            self._tables(tasks),
            "statistics.tsv",
            "statistics.json",
            "details.json",
        )
        yield statistics
        shown = {
            "settings": self._shown(task) | {"statistics": self.tasks[task]["statistics"]},
            "units": self.analysed[task],
            "participants": self.inventory.participants,
            "line_frequency": self.study.line_frequency,
        }
        needs = [statistics.id, f"grand_average/task-{task}", *self._tables([task])]
        yield self._group(
            "group_report",
            task,
            shown,
            needs,
            self.layout.group_figures(task),
            cached(f"task-{task}", "report.json"),
            "quality.tsv",
            "quality.json",
        )

    def _report(self) -> Job:
        settings = {
            "study": plain(self.study),
            "units": self.analysed,
            "excluded": self.inventory.excluded,
            "participants": self.inventory.participants,
            "notices": self.inventory.notices,
            "overridden": {
                label: overridden_keys(label, self.study.tasks[label], self.inventory.root)
                for label in self.analysed
            },
        }
        needs = ["provenance/derivatives", *(f"group_report/task-{task}" for task in self.analysed)]
        owns = [self.layout.top(name) for name in ("index.html", "methods.md")]
        return Job("report", "index", settings, needs, owns, held_mb=300)


def _without_listed_channels(preprocess: dict[str, Any]) -> dict[str, Any]:
    """So that listing one subject's bad channel redoes only that subject."""
    return preprocess | {"bad_channels": preprocess["bad_channels"] | {"subjects": {}}}
