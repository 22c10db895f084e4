"""The files that a whole dataset shares."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from mne_bids import make_dataset_description

from aepflow import __version__
from aepflow.bids.participants import write_participants
from aepflow.model.recording import SIMULATED_MARK
from aepflow.storage.files import read_json, write_json, write_text


def write_description(
    folder: Path, name: str, kind: str, authors: Sequence[str], simulated: bool
) -> str:
    """Returns the dataset's name."""
    name = f"{name} (simulated)" if simulated and "simulated" not in name.lower() else name
    with tempfile.TemporaryDirectory() as scratch:
        make_dataset_description(
            path=scratch,
            name=name,
            dataset_type=kind,
            authors=list(authors),
            generated_by=[{"Name": "aepflow", "Version": __version__}],
            verbose="error",
        )
        content = read_json(Path(scratch, "dataset_description.json"))
    if not authors:
        content.pop("Authors", None)  # not MNE-BIDS's placeholder
    write_json(folder / "dataset_description.json", content)
    return name


def write_shared_files(
    folder: Path,
    name: str,
    authors: Sequence[str],
    simulated: bool,
    participants: Mapping[str, Mapping[str, str]],
) -> None:
    """``participants`` holds every subject, with its columns."""
    write_description(folder, name, "raw", authors, simulated)
    origin = f"{SIMULATED_MARK}: no person was recorded.\n\n" if simulated else ""
    write_text(
        folder / "README",
        f"{name}\n\n{origin}EEG recordings, converted to BIDS by aepflow. The samples are those of "
        "the source files, unfiltered.\nIn each events table, trial_type is a trial's condition, "
        "and value is the original code.\nEdits to the events and channels tables take effect at "
        "the next run of aepflow.\n",
    )
    write_participants(folder / "participants.tsv", participants)
