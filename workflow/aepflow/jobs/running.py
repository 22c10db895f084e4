"""What a job is given, and what it tells its receipt."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aepflow.bids.publish import publish
from aepflow.model.labels import Unit
from aepflow.storage.fingerprint import Signature, signature
from aepflow.study.layout import BACKUPS, RAWBIDS, Layout, ledger


@dataclass
class RunningJob:
    id: str
    settings: dict[str, Any]
    layout: Layout
    threads: int = 1
    watched: dict[str, Signature | None] = field(default_factory=dict)
    outputs: list[Path] = field(default_factory=list)
    """Those beyond what the plan says that the job owns."""
    notices: list[str] = field(default_factory=list)
    """Shown at the end of the run."""

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]

    @property
    def unit(self) -> Unit:
        return Unit(*self.settings["unit"])

    @property
    def units(self) -> list[Unit]:
        return [Unit(*unit) for unit in self.settings["units"]]

    def watch(self, paths: Iterable[Path]) -> None:
        """Redo the job if any of these changes, appears or goes. Call it before reading them."""
        for path in paths:
            # Relative, so that moving the study changes nothing.
            name = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
            if name not in self.watched:
                self.watched[name] = signature(path)

    @contextmanager
    def writing_rawbids(self) -> Iterator[Path]:
        """A hidden copy of rawbids/ to write in. Its files are published if the block succeeds."""
        title = self.id.replace("/", "_")
        folder = RAWBIDS / f".partial-{title}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        try:
            yield folder
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            staged = {RAWBIDS / path.relative_to(folder): path for path in files}
            self.notices += publish(staged, ledger(title), BACKUPS)
            self.outputs += staged
        finally:
            shutil.rmtree(folder, ignore_errors=True)
