"""The files that a whole dataset shares."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aepflow import __version__
from aepflow.bids.participants import write_participants
from aepflow.model.recording import SIMULATED_MARK
from aepflow.storage.files import write_json, write_text

BIDS_VERSION = "1.10.0"


def description(name: str, kind: str, authors: Sequence[str], simulated: bool) -> dict[str, Any]:
    return {
        "Name": f"{name} (simulated)" if simulated and "simulated" not in name.lower() else name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": kind,
        **({"Authors": list(authors)} if authors else {}),
        "GeneratedBy": [{"Name": "aepflow", "Version": __version__}],
    }


def write_shared_files(
    folder: Path,
    name: str,
    authors: Sequence[str],
    simulated: bool,
    participants: Mapping[str, Mapping[str, str]],
) -> list[Path]:
    """``participants`` holds every subject, with its columns."""
    write_json(folder / "dataset_description.json", description(name, "raw", authors, simulated))
    origin = f"{SIMULATED_MARK}: no person was recorded.\n\n" if simulated else ""
    write_text(
        folder / "README",
        f"{name}\n\n{origin}EEG recordings, converted to BIDS by aepflow. The samples are those of "
        "the source files, unfiltered.\nIn each events table, trial_type is a trial's condition, "
        "and value is the original code.\nEdits to the events and channels tables take effect at "
        "the next run of aepflow.\n",
    )
    write_participants(folder / "participants.tsv", participants)
    names = ("dataset_description.json", "README", "participants.tsv", "participants.json")
    return [folder / name for name in names]
