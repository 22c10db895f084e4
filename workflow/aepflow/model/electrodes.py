"""Electrode names and template positions."""

import re
from collections.abc import Sequence
from functools import cache

from aepflow.model.bundle import RESOURCES

Position = tuple[float, float, float]
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[\s_:-]+|[\s_-]+ref$|\.+$", re.IGNORECASE)


@cache
def _template() -> dict[str, tuple[str, Position]]:
    rows = map(str.split, (RESOURCES / "electrodes.tsv").read_text("ascii").splitlines()[1:])
    return {name.lower(): (name, (float(x), float(y), float(z))) for name, x, y, z in rows}


def tidy_name(name: str) -> str:
    """The usual spelling of a 10-5 name: ``EEG CZ-Ref`` is ``Cz``. Other names are left alone."""
    parts = [part.strip().lower() for part in _DECORATION.sub("", name.strip()).split("-")]
    if len(parts) <= 2 and all(part in _template() for part in parts):
        return "-".join(_template()[part][0] for part in parts)
    return name.strip()


def modern_names(names: Sequence[str]) -> list[str]:
    """T7 for T3 and so on, unless both are among ``names``."""
    renamed = [tidy_name(name_key(name)) if _has_old_part(name) else name for name in names]
    return [
        new if renamed.count(new) == 1 else old for old, new in zip(names, renamed, strict=True)
    ]


def _has_old_part(name: str) -> bool:
    parts = name.lower().split("-")
    return (
        len(parts) <= 2 and all(p in _template() for p in parts) and bool(_OLD_NAMES.keys() & parts)
    )


def name_key(name: str) -> str:
    """Equal for all spellings of one channel, old and new (T3 and T7) included."""
    parts = _DECORATION.sub("", name.strip()).lower().split("-")
    return "-".join(_OLD_NAMES.get(part.strip(), part.strip()) for part in parts)


def position(channel: str) -> Position | None:
    """Template position in metres, in MNE's head frame. ``Fz-ears`` sits at Fz."""
    entry = _template().get(name_key(channel).split("-")[0])
    return entry[1] if entry else None


def find_channel(name: str, channels: Sequence[str]) -> int | None:
    """The index of ``name`` among ``channels``, under any spelling; its own spelling first."""
    if name in channels:
        return channels.index(name)
    for spell in (tidy_name, name_key):
        spelled = [spell(channel) for channel in channels]
        if spell(name) in spelled:
            return spelled.index(spell(name))
    return None
