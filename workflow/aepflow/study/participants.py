"""The participants sheet."""

from collections.abc import Sequence
from pathlib import Path

from aepflow.labels import same_subject
from aepflow.tables import read_tsv


def read_participants(
    path: Path, subjects: Sequence[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The columns of each of ``subjects`` that has a row, and what a person should be told."""
    rows = {}
    for row in read_tsv(path):
        for label in same_subject(row.pop("participant_id"), list(subjects)):
            rows[label] = row
    return rows, [f"sub-{label} has no row in {path}." for label in subjects if label not in rows]
