"""Voltage units, however they are spelled."""

from pathlib import Path

from aepflow.errors import InputError

_MICROVOLTS = {
    **dict.fromkeys(["v", "volt", "volts"], 1e6),
    **dict.fromkeys(["mv", "millivolt", "millivolts"], 1e3),
    **dict.fromkeys(["uv", "µv", "μv", "microvolt", "microvolts"], 1.0),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts"], 1e-3),
}


def microvolts_per(unit: str) -> float | None:
    """How many µV one ``unit`` is; None if it is no voltage."""
    return _MICROVOLTS.get(unit.strip().lower())


def require_voltage(path: Path, unit: str | None, setting: str) -> float:
    """`microvolts_per` for a unit that only ``setting`` can supply."""
    scale = microvolts_per(unit) if unit else None
    if scale is None:
        cause = f"'{unit}' is not a unit of voltage" if unit else "the file does not state its unit"
        raise InputError(path, cause, f"Set {setting} to V, mV, uV or nV.")
    return scale
