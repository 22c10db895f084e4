"""ANT Neuro's .cnt, through MNE and antio."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne

from aepflow.model.recording import Recording, Samples
from aepflow.readers.parts.damage import damaged
from aepflow.readers.parts.extras import require_extra
from aepflow.readers.parts.mne_raw import from_raw, open_quietly, with_triggers
from aepflow.readers.settings import Source

_STANDARD_ERROR = 2
_COMPLAINT = re.compile(rb"^(raw3|cnt):", re.MULTILINE)


def open_recording(path: Path, source: Source) -> Recording:
    require_extra(path, "ant")
    _require_whole(path)
    warnings: list[str] = []
    with _heeding_complaints(path):
        raw = open_quietly(mne.io.read_raw_ant, path, warnings)
    units = zip(raw.ch_names, raw._raw_extras[0]["orig_ch_units"], strict=True)
    unscaled = {name: unit for name, unit in units if unit not in ("uv", "µv")}
    recording = from_raw(path, raw, warnings, unscaled=unscaled)

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        with _heeding_complaints(path):
            return recording.read(start, stop, picks)

    files = [path.with_suffix(".evt")]
    return with_triggers(
        replace(recording, read=read, files=files, manufacturer="ANT Neuro"), source
    )


def _require_whole(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(12)
    size_ends = 12 if head.startswith(b"RF64") else 8
    stated, held = int.from_bytes(head[4:size_ends], "little") + size_ends, path.stat().st_size
    if stated > held:
        raise damaged(path, f"the file is cut short: it holds {held:,} of {stated:,} bytes")


@contextmanager
def _heeding_complaints(path: Path) -> Iterator[None]:
    """On damaged samples, antio's C library only prints a line, and returns wrong values."""
    with tempfile.TemporaryFile() as printed:
        saved = os.dup(_STANDARD_ERROR)
        os.dup2(printed.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(saved, _STANDARD_ERROR)
            os.close(saved)
        printed.seek(0)
        if _COMPLAINT.search(printed.read(1 << 16)):
            raise damaged(path, "its compressed samples are damaged")
