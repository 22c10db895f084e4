"""XDF, as Lab Streaming Layer records it: one stream of EEG, and markers on their own clocks."""

import io
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from aepflow.model import limits
from aepflow.model.recording import Channel, Event, Recording, Samples
from aepflow.readers.parts.channels import assumed_microvolts, guess_kind, with_units
from aepflow.readers.parts.damage import cut_short, damaged
from aepflow.readers.parts.privacy import without_personal
from aepflow.readers.parts.streams import choose_stream
from aepflow.readers.parts.triggers import (
    channel_events,
    merged,
    number_code,
    trigger_channel_events,
)
from aepflow.readers.parts.units import microvolts_per
from aepflow.readers.settings import Source
from aepflow.readers.xdf.clock import find_gaps, samples_at

Stream = dict[str, Any]
_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_MARKER_TYPES = ("marker", "markers", "event", "events", "trigger", "triggers", "stim")
_RATE_TOLERANCE = 0.01


def open_recording(path: Path, source: Source) -> Recording:
    streams, is_whole = _load(path)
    sampled = [each for each in streams if _is_sampled(each) and len(each["time_stamps"])]
    names = [_info(each, "name") for each in sampled]
    likely = [_info(each, "name") for each in sampled if _info(each, "type").lower() == "eeg"]
    stream = sampled[choose_stream(path, names, likely, source.stream)]
    values, stamps, rate = stream["time_series"], stream["time_stamps"], _rate(stream)
    if not np.isfinite(stamps).all():
        raise damaged(path, "the samples' timestamps are damaged")
    warnings = [] if is_whole else [cut_short(len(stamps) / rate)]
    if names.count(name := _info(stream, "name")) > 1:
        warnings.append(f"{names.count(name)} streams are called {name}; only the first was read")
    channels, scales = _channels(path, stream, source, warnings)
    gains, gaps = np.array(scales), find_gaps(stamps, rate)
    steps = np.delete(np.diff(stamps), np.array(gaps, int) - 1)
    if len(steps) > 10 * rate and abs(steps.mean() * rate - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"the stream states {rate:g} Hz, which is used, and its timestamps give "
            f"{1 / steps.mean():.5g} Hz; samples may have been lost"
        )

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        rows = values[start:stop].T[list(picks)] * gains[list(picks), None]
        return np.asarray(rows, np.float32, order="C")

    def read_events() -> list[Event]:
        marks = [mark for each in streams if not _is_sampled(each) for mark in _marks(each)]
        samples = samples_at(np.array([time for time, _ in marks]), stamps, gaps, rate).tolist()
        events = [Event(at, code) for at, (_, code) in zip(samples, marks, strict=True) if at >= 0]
        if lost := len(marks) - len(events):
            warnings.append(f"{lost} markers lie where there are no samples, and were left out")
        personal = [text for each in streams for text in _texts(_desc(each).get("subject"))]
        by_channel = trigger_channel_events(recording, source.trigger_mask)
        return merged(without_personal(events, personal, warnings), by_channel)

    recording = Recording(
        path, rate, len(stamps), channels, read, read_events, gaps, warnings=warnings, format="XDF"
    )
    return recording


def _load(path: Path) -> tuple[list[Stream], bool]:
    limits.require_size(path, limits.MAX_LOADED_BYTES, "an XDF file")
    content = path.read_bytes()
    if not content.startswith(_MAGIC):
        raise damaged(path, "the file does not begin with an XDF header")
    whole_bytes = _whole_chunks(path, content)
    # pyxdf's log quotes the headers. Its way with jitter would spread a short gap over the file.
    logger = logging.getLogger("pyxdf.pyxdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        streams, _ = pyxdf.load_xdf(io.BytesIO(content[:whole_bytes]), dejitter_timestamps=False)
    finally:
        logger.disabled = was_disabled
    return streams, whole_bytes == len(content)


def _whole_chunks(path: Path, content: bytes) -> int:
    """Where the sound chunks end. pyxdf would make room for whatever a chunk claims."""

    def number(at: int) -> tuple[int, int]:
        width = content[at] if at < len(content) else 0
        value = int.from_bytes(content[at + 1 : at + 1 + width], "little")
        return value if width in (1, 4, 8) else len(content), at + 1 + width

    counts: dict[bytes, int] = {}
    end = len(_MAGIC)
    while end < len(content):
        size, body = number(end)
        if size < 2 or body + size > len(content):
            break
        tag, stream = content[body], content[body + 2 : body + 6]
        if tag == _STREAM_HEADER:
            limits.require_count(path, size, limits.MAX_HEADER_BYTES, "bytes of header")
            stated = re.findall(rb"<channel_count>\s*(\d{1,18})", content[body : body + size])
            counts[stream] = max(map(int, stated), default=0)
            limits.require_count(path, counts[stream], limits.MAX_CHANNELS, "channels")
        elif tag == _SAMPLES and number(body + 6)[0] * (1 + counts.get(stream, size)) > size:
            break
        end = body + size
    return end


def _first(node: Any, key: str) -> Any:
    """pyxdf keeps each XML element as a list, and an empty one as None."""
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _info(stream: Stream, key: str) -> str:
    return str(_first(stream["info"], key) or "").strip()


def _desc(stream: Stream) -> dict[str, Any]:
    desc = _first(stream["info"], "desc")
    return desc if isinstance(desc, dict) else {}


def _texts(node: Any) -> list[str]:
    if isinstance(node, dict | list):
        children = node.values() if isinstance(node, dict) else node
        return [text for child in children for text in _texts(child)]
    return [node] if isinstance(node, str) else []


def _rate(stream: Stream) -> float:
    return float(_info(stream, "nominal_srate"))


def _is_sampled(stream: Stream) -> bool:
    is_marker = _info(stream, "type").lower() in _MARKER_TYPES
    return _rate(stream) > 0 and _info(stream, "channel_format") != "string" and not is_marker


def _marks(stream: Stream) -> list[tuple[float, str]]:
    """Times and codes, from the first channel of a stream of markers."""
    times, rows = stream["time_stamps"].tolist(), stream["time_series"]
    if _info(stream, "channel_format") == "string":
        marks = ((time, row[0].strip()) for time, row in zip(times, rows, strict=True))
        return [(time, text) for time, text in marks if text]
    if not times or (_info(stream, "type").lower() not in _MARKER_TYPES and rows.shape[1] > 1):
        return []
    if _rate(stream) > 0:
        return [(times[event.sample], event.code) for event in channel_events([rows[:, 0]])]
    return [(time, number_code(row[0])) for time, row in zip(times, rows.tolist(), strict=True)]


def _channels(
    path: Path, stream: Stream, source: Source, warnings: list[str]
) -> tuple[list[Channel], list[float]]:
    count = stream["time_series"].shape[1]
    listed = _first(_desc(stream), "channels")
    entries = [*(listed.get("channel", []) if isinstance(listed, dict) else []), *[None] * count]
    names, units, types = (
        [str(_first(entry, key) or "").strip() for entry in entries[:count]]
        for key in ("label", "unit", "type")
    )
    if not any(map(microvolts_per, units)):
        source = assumed_microvolts(source, warnings)
    channels, scales = with_units(path, names, units, source, warnings)
    for index, stated in enumerate(types):
        if channels[index].kind == "eeg" and stated.lower() not in ("", "eeg"):
            kind = guess_kind(stated)
            channels[index] = channels[index]._replace(kind="misc" if kind == "eeg" else kind)
    return channels, scales
