"""The researcher's own peak picks."""

from collections.abc import Sequence
from pathlib import Path

from aepflow.study.layout import Unit
from aepflow.tables import read_tsv


def read_picks(path: Path, units: Sequence[Unit]) -> dict[Unit, list[dict[str, str]]]:
    """Each unit's rows."""
    rows = list(read_tsv(path))
    return {unit: [row for row in rows if row["subject"] == unit.subject] for unit in units}
