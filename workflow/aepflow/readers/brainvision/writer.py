"""Streams a recording into BrainVision files, which keep any sampling rate exactly."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aepflow.model.recording import SIMULATED_MARK, Recording, Samples
from aepflow.readers.parts.damage import shrunk

_COPY_BYTES = 16 << 20


class Layout(NamedTuple):
    binary_format: str
    resolutions: Sequence[float]


def write_brainvision(
    stem: Path, recording: Recording, chunks: Iterable[Samples] | None = None
) -> list[Path]:
    """Write 32-bit floats, from ``chunks`` if given. Returns the files, the header first."""
    if chunks is None:
        chunks = recording.chunks(range(len(recording.channels)))
    with _beside(stem, ".eeg").open("wb") as data:
        for chunk in chunks:
            data.write(np.ascontiguousarray(chunk.T, dtype="<f4").data)
    return _write_headers(stem, recording, Layout("IEEE_FLOAT_32", [1] * len(recording.channels)))


def copy_brainvision(stem: Path, recording: Recording, data: Path, layout: Layout) -> list[Path]:
    """Copy multiplexed samples as they are, under new headers."""
    width = int(layout.binary_format[-2:]) // 8
    _beside(stem, ".eeg").write_bytes(b"")
    append_bytes(
        _beside(stem, ".eeg"), data, 0, recording.n_samples * len(recording.channels) * width
    )
    return _write_headers(stem, recording, layout)


def append_bytes(target: Path, source: Path, first: int, count: int) -> None:
    """Add part of ``source`` to the end of ``target``, inside the kernel where it can."""
    with source.open("rb", buffering=0) as origin, target.open("r+b", buffering=0) as copy:
        copy.seek(0, os.SEEK_END)
        in_kernel, end = sys.platform == "linux", first + count
        while first < end:
            size = min(end - first, _COPY_BYTES)
            if in_kernel:
                try:
                    done = os.sendfile(copy.fileno(), origin.fileno(), first, size)
                except OSError:  # Not on every file system. A true fault recurs below.
                    in_kernel = False
                    continue
            else:
                done = copy.write(os.pread(origin.fileno(), size, first))
            if not done:
                raise shrunk(source)
            first += done


def _beside(stem: Path, suffix: str) -> Path:
    return stem.with_name(stem.name + suffix)


def _field(text: str) -> str:
    return " ".join(text.splitlines()).replace(",", r"\1")


def _write_headers(stem: Path, recording: Recording, layout: Layout) -> list[Path]:
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={stem.name}.eeg"]
    scaled = zip(recording.channels, layout.resolutions, strict=True)
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"; {SIMULATED_MARK if recording.simulated else 'Written by aepflow'}",
        "",
        *common,
        f"MarkerFile={stem.name}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(recording.channels)}",
        f"SamplingInterval={1e6 / recording.sampling_hz!r}",
        "",
        "[Binary Infos]",
        f"BinaryFormat={layout.binary_format}",
        "",
        "[Channel Infos]",
        *(
            f"Ch{number}={_field(channel.name)},,{float(resolution)!r},{_field(channel.unit)}"
            for number, (channel, resolution) in enumerate(scaled, 1)
        ),
    ]
    marks = [(start, "New Segment", "", 1) for start, _ in recording.segments]
    for event in recording.read_events():
        numbered = event.code.isascii() and event.code.isdigit()
        kind, text = ("Stimulus", f"S{event.code:>3}") if numbered else ("Comment", event.code)
        marks.append((event.sample, kind, _field(text), max(1, event.duration)))
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "",
        *common,
        "",
        "[Marker Infos]",
        *(
            f"Mk{number}={kind},{text},{sample + 1},{size},0"
            for number, (sample, kind, text, size) in enumerate(
                sorted(marks, key=lambda mark: mark[0]), 1
            )
        ),
    ]
    for suffix, lines in ((".vhdr", header), (".vmrk", markers)):
        _beside(stem, suffix).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [_beside(stem, suffix) for suffix in (".vhdr", ".vmrk", ".eeg")]
