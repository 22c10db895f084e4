"""Readers: one module per format, each with ``open_recording(path, source) -> Recording``."""

import importlib
from pathlib import Path

from aepflow.errors import AepflowError, InputError, listing
from aepflow.readers.channels import name_channels
from aepflow.readers.settings import Source
from aepflow.recording import Recording

READERS = {
    ".vhdr": "brainvision",
    **dict.fromkeys([".csv", ".tsv", ".txt"], "table"),
    **dict.fromkeys([".bdf", ".edf", ".set", ".fif", ".cnt", ".gdf", ".cdt"], "through_mne"),
}


def is_streamed(path: Path) -> bool:
    """Whether reading it takes little memory, whatever its size."""
    return READERS.get(path.suffix.lower()) != "table"


def open_recording(path: Path, source: Source | None = None) -> Recording:
    """Open any supported file. Samples are read later, on demand."""
    source = source or Source()
    if not path.exists():
        raise InputError(path, "there is no such file", "Check the path.")
    if (reader := READERS.get(path.suffix.lower())) is None:
        raise InputError(path, "this type of file is not known", f"Known: {listing(READERS, 60)}.")
    try:
        recording = importlib.import_module(f"{__name__}.{reader}").open_recording(path, source)
    except AepflowError:
        raise
    except Exception as error:
        raise InputError(
            path,
            f"the file cannot be read ({type(error).__name__}: {error})",
            "Check that it is whole, and copy or export it again.",
        ) from error
    return name_channels(recording, source)
