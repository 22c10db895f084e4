"""Moves new files into rawbids/ without losing a person's edits, or any data."""

import filecmp
import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

from aepflow.storage.files import read_json_or, write_json
from aepflow.storage.fingerprint import SMALL_BYTES, Signature, file_digest, is_unchanged, signature


def publish(staged: Mapping[Path, Path], ledger_path: Path, backups: Path) -> list[str]:
    """Move each staged file to its target (the key). Returns what a person should be told.

    The ledger says what was last written. A target that differs from it was edited. The edit
    stays if aepflow has nothing new to say in that file; otherwise it is moved to ``backups``.
    """
    ledger = {
        name: Signature(*entry) for name, entry in read_json_or(ledger_path, {}).items() if entry
    }
    notices = []
    folder = backups / time.strftime("%Y-%m-%dT%H%M%S")

    def set_aside(path: Path, why: str) -> None:
        saved = folder / path.name
        while saved.exists():
            saved = saved.with_name(f"again-{saved.name}")
        folder.mkdir(parents=True, exist_ok=True)
        shutil.move(path, saved)
        notices.append(f"{path} {why}. It is kept as {saved}.")

    for target, new in staged.items():
        before = ledger.get(str(target))
        if target.exists():
            small = new.stat().st_size <= SMALL_BYTES
            ours = is_unchanged(target, before)
            if (small or not ours) and filecmp.cmp(target, new, shallow=False):
                ledger[str(target)] = _signature(target)
                continue
            if not ours and before and small and file_digest(new) == before.digest:
                notices.append(f"{target} has been edited, and is left as it is.")
                continue
            if not ours:
                set_aside(target, "had been edited, and was replaced by a new version")
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(new, target)
        ledger[str(target)] = _signature(target)
    for name in set(ledger) - set(map(str, staged)):
        if Path(name).exists():
            set_aside(Path(name), "no longer belongs to the dataset")
        del ledger[name]
    write_json(ledger_path, ledger)
    return notices


def _signature(path: Path) -> Signature:
    found = signature(path)
    assert found
    return found
