"""Keeps each job's settings file, whose date tells Snakemake of all that it cannot see itself.

``params`` would miss a change once .snakemake/ is lost, and no rule can see an upgrade, a source
replaced by an older file, or a damaged result.
"""

import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from aepflow.jobs.running import Checksums, Order
from aepflow.storage.files import write_text
from aepflow.storage.fingerprint import (
    Signature,
    digest_of,
    is_offline,
    is_unchanged,
    status_of,
)
from aepflow.study.layout import settings_file

NOT_RUN = "not run yet"


@dataclass(frozen=True)
class SettingsFile:
    """As it should be, for the study that is the working directory."""

    order: Order
    checksums: Checksums | None
    changed: str = ""
    """What differs from when the job last ran: its settings, its code or a file that it read."""
    damaged: str = ""
    """What has happened to a file that it wrote."""

    @property
    def text(self) -> str:
        return json.dumps(self.order, default=vars)

    def is_current(self, root: Path = Path()) -> bool:
        with suppress(OSError):
            return (root / settings_file(self.order.id)).read_bytes() == self.text.encode()
        return False

    def write(self, folder: Path = Path()) -> Path:
        path = folder / settings_file(self.order.id)
        write_text(path, self.text)
        if self.checksums and not (self.changed or self.damaged):
            # A change was undone before the job ran.
            os.utime(path, ns=(self.checksums.ordered_ns,) * 2)
        return path


def review(order: Order, root: Path = Path(), remember: bool = False) -> SettingsFile:
    """With ``remember``, files that had to be read to be trusted need not be read next time."""
    if (seen := Checksums.of(order.id, root)) is None:
        return SettingsFile(replace(order, ticket=str(time.time_ns())), None, NOT_RUN)
    changed, damaged, renewed = dict[str, object](), dict[str, object](), False
    for files, is_read in ((seen.read, True), (seen.wrote, False)):
        for name, recorded in files.items():
            status = status_of(os.path.join(root, name))
            if status == (recorded and recorded[:3]) and (is_read or status):
                continue
            path = root / name
            if is_offline(path) if is_read else status and not recorded:
                continue
            if not is_read and not status:
                damaged[f"{name} is missing"] = status
            elif is_unchanged(path, recorded, dated=is_read) and recorded and status:
                files[name], renewed = Signature(*status, recorded.digest), True
            elif is_read:
                changed[f"{name} changed"] = status
            else:
                damaged[f"{name} is not as it was written"] = status
    if renewed and remember:
        seen.save(order.id)
    why = [
        *["its settings or its list of recordings changed"] * (seen.key != order.key),
        *["aepflow or a library changed"] * (seen.code != order.code),
        *changed,
    ]
    ticket = digest_of([seen.ended_ns, changed, damaged]) if why or damaged else seen.ticket
    first = (next(iter(reasons), "") for reasons in (why, damaged))
    return SettingsFile(replace(order, ticket=ticket), seen, *first)
