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
    is_offline,
    is_unchanged,
    signature,
    status_of,
)
from aepflow.study.layout import settings_file

_COARSEST_DATE_NS = 2 * 10**9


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

    def write(self, folder: Path) -> Path:
        path = folder / settings_file(self.order.id)
        write_text(path, self.text)
        if self.checksums and not (self.changed or self.damaged):
            # A change was undone before the job ran.
            os.utime(path, ns=(self.checksums.ordered_ns,) * 2)
        return path

    def make_results_older(self) -> None:
        """Than this file, also where clocks disagree or dates are coarse."""
        own_ns = os.stat(settings_file(self.order.id)).st_mtime_ns
        for path in self.checksums.results if self.checksums else []:
            with suppress(OSError):
                if path.stat().st_mtime_ns >= own_ns:
                    os.utime(path, ns=(own_ns - _COARSEST_DATE_NS,) * 2)

    def accept(self) -> None:
        """After ``--touch``, the results count as made from what is there now."""
        if seen := self.checksums:
            order, ordered_ns = self.order, os.stat(settings_file(self.order.id)).st_mtime_ns
            read = {
                n: s if is_offline(Path(n)) else signature(Path(n)) for n, s in seen.read.items()
            }
            ran_with = (order.key, order.code, order.ticket, ordered_ns)
            Checksums(*ran_with, seen.ended_ns, read, seen.wrote).save(order.id)


def review(order: Order, root: Path = Path(), remember: bool = False) -> SettingsFile:
    """With ``remember``, files that had to be read to be trusted need not be read next time."""
    again = replace(order, ticket=str(time.time_ns()))
    if (seen := Checksums.of(order.id, root)) is None:
        return SettingsFile(again, None, "not run yet")
    changed = ["its settings or its list of recordings changed"] * (seen.key != order.key)
    changed += ["aepflow or a library changed"] * (seen.code != order.code)
    damaged, renewed = [], False
    for files, is_read in ((seen.read, True), (seen.wrote, False)):
        for name, recorded in files.items():
            status = status_of(os.path.join(root, name))
            if not (status or is_read):
                damaged.append(f"{name} is missing")
            elif status == (recorded and recorded[:3]) or not (recorded or is_read):
                continue
            elif status and recorded and is_unchanged(root / name, recorded, dated=is_read):
                files[name], renewed = Signature(*status, recorded.digest), True
            elif not is_read:
                damaged.append(f"{name} is not as it was written")
            elif not is_offline(root / name):
                changed.append(f"{name} changed")
    if renewed and remember:
        seen.save(order.id)
    if changed or damaged:
        return SettingsFile(again, seen, "".join(changed[:1]), "".join(damaged[:1]))
    return SettingsFile(replace(order, ticket=seen.ticket), seen)
