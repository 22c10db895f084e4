"""A job's settings file, and the checksums that it leaves beside it."""

import importlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aepflow.model.options import restore
from aepflow.storage.files import read_json, write_text
from aepflow.storage.fingerprint import Signature, signature
from aepflow.study.layout import Layout, checksums_file


@dataclass(frozen=True)
class Order:
    """The content of a settings file. Whatever changes in it makes Snakemake run the job again."""

    id: str
    step: str
    """Its module in `aepflow.jobs`."""
    kind: str
    """The full name of the settings' type."""
    settings: Any
    key: str
    """The digest of the settings."""
    code: str
    layout: Layout
    pages: list[str]
    """Those that show what the job replaces."""
    ticket: str = ""
    """Changes when the job must run for a reason that Snakemake cannot see."""

    @classmethod
    def read(cls, path: Path) -> "Order":
        content = read_json(path)
        module, _, name = content["kind"].rpartition(".")
        settings = restore(getattr(importlib.import_module(module), name), content["settings"])
        return cls(**content | {"settings": settings, "layout": Layout(**content["layout"])})


@dataclass(frozen=True)
class Checksums:
    """Snakemake misses a source replaced by an older file, and a result that was damaged."""

    key: str
    code: str
    ticket: str
    ordered_ns: int
    """The date of the settings file that the job ran with."""
    ended_ns: int
    read: dict[str, Signature | None]
    """The files that no rule makes; None for one that would be read if it were there."""
    wrote: dict[str, Signature | None]
    """None for a file that people may edit."""

    @property
    def results(self) -> list[Path]:
        """What it wrote, without the files that people may edit."""
        return [Path(name) for name, recorded in self.wrote.items() if recorded]

    @classmethod
    def of(cls, job: str, root: Path = Path()) -> "Checksums | None":
        try:
            content = read_json(root / checksums_file(job))
            for key in ("read", "wrote"):
                content[key] = {name: s and Signature(*s) for name, s in content[key].items()}
            return cls(**content)
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def save(self, job: str) -> None:
        write_text(Path(checksums_file(job)), json.dumps(vars(self)))


@dataclass
class RunningJob:
    id: str
    layout: Layout
    threads: int = 1
    read: dict[str, Signature | None] = field(default_factory=dict)
    outputs: list[Path] = field(default_factory=list)
    """Beyond those of its rule: files whose names are not known ahead, such as figures."""
    editable: list[Path] = field(default_factory=list)
    """Its files in rawbids/."""
    notices: list[str] = field(default_factory=list)
    """Shown at the end of the run."""

    def watch(self, paths: Iterable[Path]) -> None:
        """Redo the job if any of these changes, appears or goes. Call it before reading them."""
        for path in paths:
            # Relative, so that moving the study changes nothing.
            name = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
            if name not in self.read:
                self.read[name] = signature(path)
