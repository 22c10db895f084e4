"""Writes epochs and averages as FIF, for MNE to open.

MNE's own writer holds all epochs in memory twice, in double precision, and importing it takes
longer than preprocessing a subject. This one streams. The tests read its files with MNE.
"""

import json
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from aepflow.model.electrodes import position
from aepflow.model.trials import Array
from aepflow.storage.files import atomic

SPLIT_BYTES = 1_900_000_000
_BLOCK_VALUES = 1 << 21
_INT, _FLOAT, _STRING, _CHANNEL, _ID, _POINT, _MATRIX = 3, 4, 10, 30, 31, 33, 1 << 30
_FIDUCIALS = [(-0.0825, 0, 0), (0, 0.114, 0), (0.0825, 0, 0)]


class Block(IntEnum):
    MEASUREMENT = 100
    INFO = 101
    PROCESSED = 103
    EVOKED = 104
    ASPECT = 105
    POINTS = 107
    CHANNEL = 113
    REFERENCE = 118
    BAD_CHANNELS = 359
    EVENTS = 361
    EPOCHS = 373


class Tag(IntEnum):
    FILE_ID = 100
    DIRECTORY = 101
    BLOCK_START = 104
    BLOCK_END = 105
    FREE_LIST = 106
    NOTHING = 108
    REFERENCE_ROLE = 115
    REFERENCE_NUMBER = 117
    REFERENCE_NAME = 118
    N_CHANNELS = 200
    SAMPLING_HZ = 201
    CHANNEL = 203
    COMMENT = 206
    N_AVERAGED = 207
    FIRST_SAMPLE = 208
    LAST_SAMPLE = 209
    ASPECT_KIND = 210
    POINT = 213
    LOWPASS = 219
    HIGHPASS = 223
    LINE_FREQUENCY = 235
    CHANNEL_NAME = 258
    DATA = 302
    NAME_LIST = 3507
    EVENT_LIST = 3561
    SELECTION = 3800
    DROP_LOG = 3801


@dataclass(frozen=True)
class Info:
    channels: Sequence[str]
    sampling_hz: float
    first_sample: int
    n_times: int
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    line_frequency_hz: float | None = None
    bad: Sequence[str] = field(default_factory=list)
    description: str = ""


class _Writer:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def head(self, tag: Tag, kind: int, size: int, following: int = 0) -> None:
        self.file.write(struct.pack(">4i", tag, kind, size, following))

    def put(self, tag: Tag, kind: int, content: bytes) -> None:
        self.head(tag, kind, len(content))
        self.file.write(content)

    def integers(self, tag: Tag, values: Any) -> None:
        self.put(tag, _INT, np.asarray(values, dtype=">i4").tobytes())

    def number(self, tag: Tag, value: float) -> None:
        self.put(tag, _FLOAT, struct.pack(">f", value))

    def text(self, tag: Tag, value: str) -> None:
        self.put(tag, _STRING, value.encode("latin-1", "backslashreplace"))

    def matrix(self, shape: Sequence[int], parts_uv: Iterator[Array] | list[Array]) -> None:
        self.head(Tag.DATA, _MATRIX | _FLOAT, 4 * (int(np.prod(shape)) + len(shape) + 1))
        for part in parts_uv:
            volts = np.empty(part.shape, dtype=">f4")
            self.file.write(np.multiply(part, 1e-6, out=volts, casting="unsafe").data)
        self.file.write(np.array([*reversed(shape), len(shape)], dtype=">i4").tobytes())

    @contextmanager
    def block(self, block: Block) -> Iterator[None]:
        self.integers(Tag.BLOCK_START, block)
        yield
        self.integers(Tag.BLOCK_END, block)

    def times(self, info: Info) -> None:
        self.integers(Tag.FIRST_SAMPLE, info.first_sample)
        self.integers(Tag.LAST_SAMPLE, info.first_sample + info.n_times - 1)


@contextmanager
def _measurement(path: Path, info: Info) -> Iterator[_Writer]:
    with atomic(path) as partial, partial.open("wb") as file:
        out = _Writer(file)
        out.put(Tag.FILE_ID, _ID, struct.pack(">5i", 0x10004, 0, 0, 0, 2**31 - 1))
        out.integers(Tag.DIRECTORY, -1)
        out.integers(Tag.FREE_LIST, -1)
        with out.block(Block.MEASUREMENT):
            with out.block(Block.INFO):
                _write_info(out, info)
            with out.block(Block.PROCESSED):
                yield out
        out.head(Tag.NOTHING, 0, 0, following=-1)


def _write_info(out: _Writer, info: Info) -> None:
    places = [position(name) for name in info.channels]
    if any(places):
        with out.block(Block.POINTS):
            for kind, points in ((1, _FIDUCIALS), (3, list(filter(None, places)))):
                for number, point in enumerate(points, 1):
                    out.put(Tag.POINT, _POINT, struct.pack(">2i3f", kind, number, *point))
    if info.bad:
        with out.block(Block.BAD_CHANNELS):
            out.text(Tag.NAME_LIST, ":".join(name.replace(":", "{COLON}") for name in info.bad))
    if info.description:
        out.text(Tag.COMMENT, info.description)
    out.integers(Tag.N_CHANNELS, len(info.channels))
    out.number(Tag.SAMPLING_HZ, info.sampling_hz)
    out.number(Tag.LOWPASS, info.lowpass_hz or info.sampling_hz / 2)
    out.number(Tag.HIGHPASS, info.highpass_hz or 0)
    if info.line_frequency_hz:
        out.number(Tag.LINE_FREQUENCY, info.line_frequency_hz)
    fits = [len(name) <= 15 and name.isascii() for name in info.channels]
    for number, (name, place, fit) in enumerate(zip(info.channels, places, fits, strict=True), 1):
        location = [*(place or [np.nan] * 3), 0, 0, 0, *[np.nan] * 6]
        short = (name if fit else f"channel-{number}").encode()
        # An EEG channel (2) with an EEG coil (1), in volts (107).
        fields = (number, number, 2, 1.0, 1.0, 1, *location, 107, 0, short)
        out.put(Tag.CHANNEL, _CHANNEL, struct.pack(">3i2fi12f2i16s", *fields))
    if not all(fits):
        for name in info.channels:
            with out.block(Block.CHANNEL):
                out.text(Tag.CHANNEL_NAME, name)


def write_averages(path: Path, info: Info, averages: Mapping[str, tuple[Array, int]]) -> None:
    """``averages`` holds each condition's (channels, times) in µV, and how many were averaged."""
    with _measurement(path, info) as out:
        for name, (mean_uv, count) in averages.items():
            with out.block(Block.EVOKED):
                out.text(Tag.COMMENT, name)
                out.times(info)
                with out.block(Block.ASPECT):
                    out.integers(Tag.ASPECT_KIND, 100)
                    out.integers(Tag.N_AVERAGED, count)
                    out.matrix(mean_uv.shape, [mean_uv])


def write_epochs(
    path: Path,
    info: Info,
    read_epochs: Callable[[int, int], Array],
    samples: Array,
    conditions: Sequence[str],
    reasons: Sequence[str],
    event_ids: Mapping[str, int],
    split_bytes: int = SPLIT_BYTES,
) -> list[Path]:
    """Write the epochs whose reason is "". ``read_epochs`` gives (channels, epochs, times) in µV.

    FIF ends at 2 GB, so further epochs go into ``split-`` files, which MNE follows from ``path``.
    """
    kept = np.flatnonzero([not reason for reason in reasons])
    epoch_values = len(info.channels) * info.n_times
    parts = np.array_split(kept, max(1, -(-len(kept) // max(1, split_bytes // (4 * epoch_values)))))
    stem = path.name.removesuffix("_epo.fif")
    paths = [
        path,
        *(path.with_name(f"{stem}_split-{n + 1:02}_epo.fif") for n in range(1, len(parts))),
    ]
    step = max(1, _BLOCK_VALUES // epoch_values)

    def blocks(rows: Array) -> Iterator[Array]:
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            for run in np.split(some, np.flatnonzero(np.diff(some) > step) + 1):
                yield read_epochs(run[0], run[-1] + 1).transpose(1, 0, 2)[run - run[0]]

    for number, (part_path, rows) in reversed(list(enumerate(zip(paths, parts, strict=True)))):
        with _measurement(part_path, info) as out, out.block(Block.EPOCHS):
            with out.block(Block.EVENTS):
                out.integers(
                    Tag.EVENT_LIST, [(samples[i], 0, event_ids[conditions[i]]) for i in rows]
                )
                present = {conditions[i] for i in kept.tolist()}
                ids = [f"{name}:{code}" for name, code in event_ids.items() if name in present]
                out.text(Tag.COMMENT, ";".join(ids))
            out.times(info)
            out.matrix((len(rows), len(info.channels), info.n_times), blocks(rows))
            log = [[reason] if reason else ["IGNORED"] for reason in reasons]
            for row in rows:
                log[row] = []
            out.text(Tag.DROP_LOG, json.dumps(log))
            out.integers(Tag.SELECTION, rows)
            if number + 1 < len(paths):
                with out.block(Block.REFERENCE):
                    out.integers(Tag.REFERENCE_ROLE, 2)
                    out.text(Tag.REFERENCE_NAME, paths[number + 1].name)
                    out.integers(Tag.REFERENCE_NUMBER, number + 1)
    return paths
