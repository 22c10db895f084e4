"""What every reader says about a damaged file. No message quotes the file's content."""

from pathlib import Path

from aepflow.model.errors import InputError
from aepflow.storage.fingerprint import is_offline

REMEDY = "Check that it is whole, and copy or export it again."


def damaged(path: Path, cause: str) -> InputError:
    return InputError(path, cause, REMEDY)


def shrunk(path: Path) -> InputError:
    return damaged(path, "the file has become shorter while it was being read")


def cut_short(held_s: float, stated_s: float | None = None) -> str:
    """The warning for a file that ends early."""
    stated = "" if stated_s is None else f" of the {stated_s:.8g} s that its header states"
    return f"the file is cut short: it holds {held_s:.8g} s{stated}"


def require_online(*paths: Path) -> None:
    for path in filter(is_offline, paths):
        remedy = "Mount its archive, or fetch it with `datalad get`."
        raise InputError(path, "it is offline: its link leads nowhere", remedy)
