"""Voltage units, however they are spelled."""

from pathlib import Path

from aepflow.model.errors import InputError

# After the two Unicode signs: what is left of them when a program has mistaken the encoding.
_MICRO = ["u", "µ", "μ", "âµ", "î¼", "æ", "ƒê", "\x83ê", "?", "??", "\ufffd"]
_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_MICROVOLTS = {
    prefix + volt: scale
    for prefix, scale in (_PREFIXES | dict.fromkeys(_MICRO, 1.0)).items()
    for volt in ("v", "volt", "volts")
}


class UnitNeeded(InputError):
    """Only the settings can tell the unit of a recording's EEG."""


def microvolts_per(unit: str) -> float | None:
    """How many µV one ``unit`` is; None if it is no voltage."""
    return _MICROVOLTS.get(unit.strip().lower())


def require_voltage(path: Path, unit: str | None, setting: str) -> float:
    """`microvolts_per` for a unit that only ``setting`` can supply."""
    scale = microvolts_per(unit) if unit else None
    if scale is None:
        cause = f"'{unit}' is not a unit of voltage" if unit else "the file does not state its unit"
        raise UnitNeeded(path, cause, f"Set {setting} to V, mV, uV or nV.")
    return scale
