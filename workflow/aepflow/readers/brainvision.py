"""BrainVision with binary samples. Other variants go through MNE."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aepflow.errors import InputError
from aepflow.readers.brainvision_writer import Layout, copy_brainvision
from aepflow.readers.channels import guess_kind
from aepflow.readers.settings import Source
from aepflow.readers.units import microvolts_per
from aepflow.recording import MICROVOLT, SIMULATED_MARK, Channel, Event, Recording, Samples
from aepflow.text import decode

_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def open_recording(path: Path, source: Source) -> Recording:
    text = decode(path.read_bytes())
    header = _sections(text)
    if "common infos" not in header:
        raise InputError(path, "this is not a BrainVision header", "Copy or export it again.")
    common = header["common infos"]
    binary_format = header.get("binary infos", {}).get("binaryformat", "")
    if binary_format not in _TYPES or common.get("dataorientation") != "MULTIPLEXED":
        from aepflow.readers import through_mne

        return through_mne.open_recording(path, source)

    data_path = path.with_name(common["datafile"])
    marker_path = path.with_name(common.get("markerfile", path.with_suffix(".vmrk").name))
    n_channels = int(common["numberofchannels"])
    entries = [_channel(header["channel infos"][f"ch{n + 1}"]) for n in range(n_channels)]
    scales = np.array([scale for _, scale in entries], dtype=np.float32)
    dtype = np.dtype(_TYPES[binary_format])
    frame_bytes = n_channels * dtype.itemsize
    events, gaps = _markers(marker_path)

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        frames = np.fromfile(
            data_path, dtype, (stop - start) * n_channels, offset=start * frame_bytes
        ).reshape(-1, n_channels)
        samples = np.empty((len(picks), stop - start), dtype=np.float32)
        for row, pick in zip(samples, picks, strict=True):
            np.multiply(frames[:, pick], scales[pick], out=row, casting="unsafe")
        return samples

    layout = Layout(binary_format, [scale for _, scale in entries])
    return Recording(
        path=path,
        sampling_hz=_rate(float(common["samplinginterval"])),
        n_samples=data_path.stat().st_size // frame_bytes,
        channels=[channel for channel, _ in entries],
        read=read,
        read_events=lambda: events,
        gaps=gaps,
        files=[data_path, marker_path],
        format="BrainVision",
        simulated=SIMULATED_MARK in text,
        copy=lambda stem, recording: copy_brainvision(stem, recording, data_path, layout),
    )


def _rate(interval_us: float) -> float:
    """Headers round the interval, so 52.0833333 µs means exactly 19,200 Hz."""
    rate = 1e6 / interval_us
    sixteenths = round(rate * 16) / 16
    return sixteenths if abs(sixteenths - rate) < 1e-9 * rate else rate


def _sections(text: str) -> dict[str, dict[str, str]]:
    sections: dict[str, dict[str, str]] = {}
    current: dict[str, str] = {}
    for line in text.split("\n"):
        if title := re.fullmatch(r"\[(.+)\]\s*", line):
            current = sections.setdefault(title[1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower()] = value.strip()
    return sections


def _channel(entry: str) -> tuple[Channel, float]:
    name, _reference, resolution, unit = [*entry.split(","), "", "", ""][:4]
    name, microvolts = name.replace(r"\1", ","), microvolts_per(unit or MICROVOLT)
    unit = MICROVOLT if microvolts else unit
    return Channel(name, guess_kind(name, unit), unit), float(resolution or 1) * (microvolts or 1)


def _markers(path: Path) -> tuple[list[Event], list[int]]:
    events, gaps = [], []
    for entry in _sections(decode(path.read_bytes())).get("marker infos", {}).values():
        kind, description, position, size = [*entry.split(","), ""][:4]
        sample, description = int(position) - 1, description.replace(r"\1", ",")
        if kind == "New Segment":
            gaps.append(sample)
            continue
        # Responses keep their R, so that a button press never passes for a stimulus.
        if numbered := re.fullmatch(r"([SR])\s*(\d+)", description):
            description = numbered[1].replace("S", "") + str(int(numbered[2]))
        duration = int(size or 0)
        events.append(Event(sample, description or kind, duration if duration > 1 else 0))
    return events, gaps
