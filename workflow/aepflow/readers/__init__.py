"""Readers: one module per format, each with ``open_recording(path, source) -> Recording``."""

import importlib
from pathlib import Path

from aepflow.errors import InputError, listing
from aepflow.readers.channels import name_channels
from aepflow.readers.checks import clear_errors, guarded, require_sound, size_warnings
from aepflow.readers.damage import damaged
from aepflow.readers.settings import Source
from aepflow.recording import Recording

READERS = {
    ".vhdr": "brainvision",
    **dict.fromkeys([".bdf", ".edf", ".rec"], "edf"),
    **dict.fromkeys([".csv", ".tsv", ".txt"], "table"),
    **dict.fromkeys([".easy", ".info"], "easy"),
    **dict.fromkeys([".set", ".fif", ".cnt", ".gdf", ".cdt"], "through_mne"),
}
_HEAD_BYTES = 1 << 16


def is_streamed(path: Path) -> bool:
    """Whether reading it takes little memory, whatever its size."""
    return True


def reader_of(path: Path) -> str:
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(path, "this type of file is not known", f"Known: {listing(READERS, 60)}.")
    if reader == "table" and (Path(__file__).parent / "ihs.py").exists():
        with path.open("rb") as file:
            if importlib.import_module(f"{__name__}.ihs").recognises(file.read(_HEAD_BYTES)):
                return "ihs"
    return reader


def open_recording(path: Path, source: Source | None = None) -> Recording:
    """Open any supported file. Samples are read later, on demand."""
    source = source or Source()
    if not path.exists():
        raise InputError(path, "there is no such file", "Check the path.")
    with clear_errors(path):
        if path.is_file() and not path.stat().st_size:
            raise damaged(path, "the file is empty")
        reader = importlib.import_module(f"{__name__}.{reader_of(path)}")
        recording = reader.open_recording(path, source)
    require_sound(recording)
    recording = guarded(name_channels(recording, source), source.scale)
    recording.warnings.extend(size_warnings(recording))
    return recording
