"""Channel names and kinds, made the same for every format."""

import re
from collections import Counter
from dataclasses import replace

from aepflow.electrodes import find_channel, tidy_name
from aepflow.errors import InputError, listing
from aepflow.readers.settings import Source
from aepflow.recording import MICROVOLT, Channel, ChannelKind, Recording

_KIND_BY_NAME: list[tuple[ChannelKind, str]] = [
    ("trigger", r"status|trig(ger)?s?\b|trig(ger)?\d|sti \d|markers?\b"),
    ("eog", r"[hv]?eog|[hv]eo[lru]?$"),
    ("ecg", r"e[ck]g"),
    ("emg", r"emg"),
    ("misc", r"stim|audio|acc|gyr|aux|erg\d|gsr|resp|plet|temp"),
]


def guess_kind(name: str, unit: str = MICROVOLT) -> ChannelKind:
    """For formats that do not store channel types."""
    for kind, pattern in _KIND_BY_NAME:
        if re.match(pattern, name.strip(), re.IGNORECASE):
            return kind
    return "eeg" if unit == MICROVOLT else "misc"


def name_channels(recording: Recording, source: Source) -> Recording:
    """Apply the settings' names and types, and the usual spelling of electrode names."""
    channels = list(recording.channels)
    given = source.channel_names or []
    if len(given) > len(channels):
        raise InputError(
            recording.path,
            f"source.channel_names has {len(given)} names, and the file {len(channels)} channels",
            "Give one name per channel, in the file's order.",
        )
    for index, name in enumerate(given):
        channels[index] = _renamed(channels[index], name)
    names = [channel.name for channel in channels]
    for old, new in (source.rename or {}).items():
        if (found := find_channel(old, names)) is not None:
            channels[found] = _renamed(channels[found], new)
    channels = [channel._replace(name=tidy_name(channel.name)) for channel in channels]
    names = [channel.name for channel in channels]
    for name in source.not_eeg or []:
        if (found := find_channel(name, names)) is not None and channels[found].kind == "eeg":
            channels[found] = channels[found]._replace(kind="misc")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            recording.path,
            f"more than one channel is called {listing(repeated)}",
            "Tell them apart with source.channel_names.",
        )
    return replace(recording, channels=channels)


def _renamed(channel: Channel, name: str) -> Channel:
    kind = guess_kind(name, channel.unit) if channel.kind == "eeg" else channel.kind
    return channel._replace(name=name, kind=kind)
