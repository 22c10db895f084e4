"""The formats that are read through MNE, each with what MNE needs help with."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import mne

from aepflow.model import limits
from aepflow.model.errors import InputError
from aepflow.model.recording import Recording, Samples
from aepflow.readers.parts.companions import find_companion, in_any_case
from aepflow.readers.parts.damage import cut_short, damaged
from aepflow.readers.parts.extras import require_extra
from aepflow.readers.parts.frames import Frames
from aepflow.readers.parts.mat_file import require_whole
from aepflow.readers.parts.mne_raw import (
    as_far_as_readable,
    from_raw,
    open_quietly,
    shortened,
    with_triggers,
)
from aepflow.readers.settings import Source
from aepflow.sheets.text import decode

_CURRY_HEADERS = (".cdt.dpa", ".cdt.dpo", ".dap")
_CURRY_OTHERS = (".cdt.cef", ".cdt.ceo", ".rs3", ".cef", ".ceo")
_NEDF_PACKET_SAMPLES = 5
_EXACT_ONSET_SAMPLES = 1 << 23


def open_recording(path: Path, source: Source) -> Recording:
    opener = _OPENERS.get(path.suffix.lower(), _other)
    return with_triggers(opener(path, []), source)


def _eeglab(path: Path, warnings: list[str]) -> Recording:
    require_whole(path)
    namesake = path.with_suffix(".fdt")
    try:
        raw = open_quietly(mne.io.read_raw_eeglab, path, warnings)
    except FileNotFoundError:
        remedy = f"Put {namesake.name} beside it."
        raise InputError(path, "its file of samples is missing", remedy) from None
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        raise InputError(path, "the file holds epochs", "Save the continuous data.") from None
    recording = replace(from_raw(path, raw, warnings), format="EEGLAB")
    if not recording.files or len(recording.channels) < len(raw.ch_names):
        return as_far_as_readable(recording)
    data = find_companion(path, recording.files[0].name, ".fdt", True, warnings)
    frames = Frames(data.path or namesake, "<f4", [1] * len(raw.ch_names))
    if frames.held()[0] > recording.n_samples:
        raise damaged(frames.path, f"the file is longer than {path.name} states")
    recording = replace(recording, read=frames.read, files=data.candidates)
    return shortened(recording, frames.held()[0])


def _curry(path: Path, warnings: list[str]) -> Recording:
    require_extra(path, "curry")
    limits.require_size(path, limits.MAX_LOADED_BYTES, "a Curry file")
    headers = [path.with_suffix(suffix) for suffix in _CURRY_HEADERS]
    if (header := next(filter(None, map(in_any_case, headers)), None)) is None:
        expected = headers[0 if path.suffix.lower() == ".cdt" else -1].name
        raise InputError(path, "its Curry header is missing", f"Put {expected} beside it.")
    limits.require_size(header, limits.MAX_HEADER_BYTES, "a header")
    stated = dict(re.findall(r"^[ \t]*(\w+)[ \t]*=[ \t]*(\S+)", decode(header.read_bytes()), re.M))
    per_trial, count = int(stated.get("NumSamples", 0)), int(stated.get("NumChannels", 1))
    n_samples = per_trial * int(stated.get("NumTrials", 1))
    limits.require_count(path, count, limits.MAX_CHANNELS, "channels")
    least_bytes = 2 if stated.get("DataFormat") == "ASCII" else 4
    if (held := path.stat().st_size // (least_bytes * count)) < n_samples:
        rate = float(stated["SampleFreqHz"])
        raise damaged(path, cut_short(held / rate, n_samples / rate))
    raw = open_quietly(mne.io.read_raw_curry, path, warnings)
    unscaled = {name: unit for name, unit in raw._orig_units.items() if unit not in ("uV", "µV")}
    recording = from_raw(path, raw, warnings, unscaled=unscaled)
    return replace(
        recording,
        gaps=[*recording.gaps, *range(0, n_samples, max(1, per_trial))],
        files=[*headers, *(path.with_suffix(suffix) for suffix in _CURRY_OTHERS)],
        manufacturer="Compumedics Neuroscan",
    )


def _mff(path: Path, warnings: list[str]) -> Recording:
    require_extra(path, "egi")
    raw = open_quietly(mne.io.read_raw_egi, path, warnings)
    # Its trigger channels only repeat its markers.
    recording = as_far_as_readable(from_raw(path, raw, warnings, left_out=["stim"]))
    return replace(recording, format="EGI MFF", manufacturer="EGI", files=sorted(path.iterdir()))


def _nedf(path: Path, warnings: list[str]) -> Recording:
    recording = from_raw(path, open_quietly(mne.io.read_raw_nedf, path, warnings), warnings)

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        """MNE loses samples unless it starts on a packet."""
        lead = start % _NEDF_PACKET_SAMPLES
        return recording.read(start - lead, stop, picks)[:, lead:]

    aligned = replace(recording, read=read, format="NEDF", manufacturer="Neuroelectrics")
    return as_far_as_readable(aligned)


def _fif(path: Path, warnings: list[str]) -> Recording:
    raw = open_quietly(mne.io.read_raw_fif, path, warnings, allow_maxshield="yes")
    recording = as_far_as_readable(from_raw(path, raw, warnings))
    if any(e.sample + raw.first_samp > _EXACT_ONSET_SAMPLES for e in recording.read_events()):
        warnings.append(
            "FIF rounds the times of annotations, so late ones may be a few samples off"
        )
    return replace(recording, format="FIF")


def _other(path: Path, warnings: list[str]) -> Recording:
    nicolet = {"ch_type": "eeg"} if path.suffix.lower() == ".data" else {}
    recording = from_raw(path, open_quietly(mne.io.read_raw, path, warnings, **nicolet), warnings)
    namesakes = [other for other in path.parent.iterdir() if other.stem == path.stem]
    files = sorted({*recording.files, *namesakes} - {path})
    return as_far_as_readable(replace(recording, files=files))


_OPENERS: dict[str, Callable[[Path, list[str]], Recording]] = {
    ".set": _eeglab,
    ".cdt": _curry,
    ".dat": _curry,
    ".mff": _mff,
    ".nedf": _nedf,
    ".fif": _fif,
    ".gz": _fif,
}
