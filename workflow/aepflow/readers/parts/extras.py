"""Libraries that only some formats need."""

from importlib.util import find_spec
from pathlib import Path

from aepflow.model.errors import InputError

LIBRARIES = {"ant": "antio", "curry": "curryreader", "egi": "mffpy", "tdt": "neo"}


def require_extra(path: Path, extra: str) -> None:
    if find_spec(LIBRARIES[extra]) is None:
        raise InputError(
            path,
            f"reading this format needs the library {LIBRARIES[extra]}",
            f"Install it with: pip install 'aepflow[{extra}]'",
        )
