"""Montages, solved from recorded channels that may each have another reference.

Every recorded channel is a difference of two electrodes, and every wanted channel a weighted sum
of electrodes. It can be formed when that sum is a combination of the recorded differences.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aepflow.model.electrodes import find_channel, modern_names, name_key, position, tidy_name
from aepflow.model.errors import InputError, listing
from aepflow.model.options import Names, as_list
from aepflow.model.recording import MICROVOLT, Recording
from aepflow.model.trials import Array
from aepflow.preprocess.settings import Preprocess

UNNAMED_REFERENCE = "the recording's reference"


@dataclass(frozen=True)
class Derivation:
    """``matrix @ recording.read(start, stop, picks)`` gives the analysed channels.

    The eye channels of blink correction come last.
    """

    channels: list[str]
    picks: list[int]
    matrix: Array
    unusable: dict[str, str]
    """Channels that need a bad one which could not be replaced. Their rows are zero."""
    interpolated: list[str]


def named_channels(settings: Preprocess) -> list[str] | None:
    """The analysed channels, where the settings alone tell them."""
    extra = [
        f"{tidy_name(channel)}-{name}"
        for name, montage in (settings.montages or {}).items()
        for channel in montage.channels
    ] + list(settings.bipolar or {})
    if settings.channels is None and (settings.reference or not extra):
        return None
    return [tidy_name(name) for name in settings.channels or []] + extra


def solve_montage(
    recording: Recording,
    settings: Preprocess,
    recorded_reference: str | None = None,
    bad: Collection[str] = (),
) -> Derivation:
    """``bad`` names recorded channels, which are dropped or interpolated as the settings say."""
    graph = _Electrodes(recording, recorded_reference, bad, settings.bad_channels.action)
    wanted: dict[str, Array] = {}
    unusable = {}
    for name, (electrode, reference, setting) in _requests(settings, graph).items():
        try:
            wanted[name] = graph.channel(electrode, reference, setting)
        except InputError as error:
            if not settings.skip_missing:
                raise
            wanted[name] = np.zeros(len(recording.channels))
            unusable[name] = f"not recorded ({error.cause.partition(', which')[0]})"
    if not wanted:
        raise InputError(recording.path, "there is no EEG channel", "Set preprocess.channels.")
    for name in settings.blinks.channels if settings.blinks else []:
        wanted[f"{name} (eye)"] = graph.channel(name, None, "preprocess.blinks.channels")

    matrix = np.array(list(wanted.values()))
    interpolated = []
    for index, replacement in graph.replacements.items():
        if matrix[:, index].any():
            matrix += np.outer(matrix[:, index], replacement)
            matrix[:, index] = 0
            interpolated.append(recording.names[index])
    for name, row in zip(wanted, matrix, strict=True):
        if needed := [recording.names[index] for index in graph.bad if row[index]]:
            unusable[name] = f"left out: {listing(needed)} is marked bad"
            row[:] = 0
        elif not row.any():
            unusable.setdefault(name, "the reference itself")
    picks = np.flatnonzero(matrix.any(axis=0)).tolist()
    if not picks:
        raise InputError(
            recording.path,
            "no channel is left: " + "; ".join(f"{n} is {why}" for n, why in unusable.items()),
            f"The file has {listing(recording.names, 80)}. Analyse other channels, or use "
            "source.rename, or exclude this subject.",
        )
    return Derivation(list(wanted), picks, matrix[:, picks], unusable, interpolated)


def _requests(
    settings: Preprocess, graph: "_Electrodes"
) -> dict[str, tuple[str, Names | None, str]]:
    """Each analysed channel's electrode and reference, and the setting that asks for it."""
    names = settings.channels
    if names is None and (settings.reference or not (settings.bipolar or settings.montages)):
        # One name for an electrode, whatever each subject's file calls it.
        names = modern_names(graph.default_channels(settings.reference))
    requests = {tidy_name(n): (n, settings.reference, "preprocess.channels") for n in names or []}
    for title, montage in (settings.montages or {}).items():
        for name in montage.channels:
            setting = f"preprocess.montages.{title}"
            requests[f"{tidy_name(name)}-{title}"] = (name, montage.reference, setting)
    for name, (positive, negative) in (settings.bipolar or {}).items():
        requests[name] = (positive, [negative], f"preprocess.bipolar.{name}")
    return requests


class _Electrodes:
    """The recorded channels as links between electrodes."""

    def __init__(
        self, recording: Recording, reference: str | None, bad: Collection[str], action: str
    ) -> None:
        self.recording = recording
        self.common = tidy_name(reference) if reference else UNNAMED_REFERENCE
        self.bad = [i for i, name in enumerate(recording.names) if name in bad]
        self.names: list[str] = []
        self.links: dict[int, tuple[str, str]] = {}
        for index, channel in enumerate(recording.channels):
            if channel.unit == MICROVOLT and channel.kind != "trigger":
                ends = [tidy_name(part) for part in channel.name.split("-")]
                # Cz-A1 is a pair of electrodes, and EXG-1 is not.
                paired = (
                    len(ends) == 2 and channel.kind == "eeg" and all(e[:1].isalpha() for e in ends)
                )
                positive, negative = ends if paired else (channel.name, self.common)
                self.links[index] = (self._node(positive), self._node(negative))
        self.replacements = self._interpolations() if action == "interpolate" else {}

    def _node(self, name: str) -> str:
        """One spelling for each electrode."""
        for known in self.names:
            if known.lower() == name.lower():
                return known
        self.names.append(name)
        return name

    def _eeg(self) -> list[int]:
        return [index for index in self.links if self.recording.channels[index].kind == "eeg"]

    def default_channels(self, reference: Names | None) -> list[str]:
        if reference is None:
            return [self.recording.names[index] for index in self._eeg()]
        electrodes = dict.fromkeys(self.links[index][0] for index in self._eeg())
        only = [name_key(name) for name in as_list(reference)]
        return [name for name in electrodes if only != [name_key(name)]]

    def channel(self, name: str, reference: Names | None, setting: str) -> Array:
        """Weights on the recorded channels that give ``name`` against ``reference``."""
        if reference is None:
            from_electrode = [
                i for i, (top, _) in self.links.items() if find_channel(name, [top]) == 0
            ]
            unnamed = find_channel(name, self.recording.names) is None and len(from_electrode) == 1
            index = from_electrode[0] if unnamed else self.recording.index(name, setting)
            if index not in self.links:
                cause = f"'{name}', which {setting} names, is a trigger or holds no voltage"
                raise InputError(self.recording.path, cause, f"Take it out of {setting}.")
            return np.eye(1, len(self.recording.channels), index).ravel()
        against = self._reference(reference, setting)
        start = self._electrode(name, setting)
        paths = self._paths(start)
        if apart := [electrode for electrode in against if electrode not in paths]:
            raise InputError(
                self.recording.path,
                f"{name} against {listing(as_list(reference))} cannot be formed: no recorded "
                f"channel links {apart[0]} to {start}, or to any of {listing(paths)}",
                f"It needs a channel such as {start}-{apart[0]}. If one is recorded under another "
                "name, use source.rename; source.reference names the amplifier's reference.",
            )
        row = np.mean([paths[electrode] for electrode in against], axis=0)
        return np.where(np.abs(row) < 1e-12, 0, row)

    def _reference(self, reference: Names, setting: str) -> list[str]:
        if as_list(reference) != ["average"]:
            return [
                self._electrode(name, f"the reference of {setting}") for name in as_list(reference)
            ]
        usable = [i for i in self._eeg() if i not in self.bad or i in self.replacements]
        electrodes = [self.links[index][0] for index in usable]
        # A named reference on the scalp is an electrode like the others.
        if position(self.common) and self.common in self.names:
            electrodes.append(self.common)
        if not electrodes:
            raise InputError(self.recording.path, "no good channel is left", "Exclude the subject.")
        return list(dict.fromkeys(electrodes))

    def _electrode(self, name: str, setting: str) -> str:
        found = find_channel(name, self.names)
        if found is None:
            raise InputError(
                self.recording.path,
                f"there is no electrode '{name}', which {setting} names",
                f"The file has {listing(self.recording.names, 80)}. Correct the setting, or set "
                f"source.reference if the amplifier recorded against {name}.",
            )
        return self.names[found]

    def _paths(self, start: str) -> dict[str, Array]:
        """For each linked electrode, the weights that give ``start`` less that electrode."""
        paths = {start: np.zeros(len(self.recording.channels))}
        good = {i: link for i, link in self.links.items() if i not in self.bad}
        # Bad channels serve only where nothing else does.
        for links in (good, self.links):
            while self._extend(paths, links):
                pass
        return paths

    @staticmethod
    def _extend(paths: dict[str, Array], links: Mapping[int, tuple[str, str]]) -> bool:
        known = len(paths)
        for index, (positive, negative) in links.items():
            for near, far, sign in ((positive, negative, 1), (negative, positive, -1)):
                if near in paths and far not in paths:
                    paths[far] = paths[near].copy()
                    paths[far][index] += sign
        return len(paths) > known

    def _interpolations(self) -> dict[int, Array]:
        replacements = {}
        for index in set(self.bad) & set(self._eeg()):
            electrode, reference = self.links[index]
            donors = [
                i
                for i in self._eeg()
                if i not in self.bad
                and self.links[i][1] == reference
                and position(self.links[i][0])
            ]
            if position(electrode) and len(donors) >= 3:
                row = np.zeros(len(self.recording.channels))
                row[donors] = spline_weights([self.links[i][0] for i in donors], electrode)
                replacements[index] = row
        return dict(sorted(replacements.items()))


def spline_weights(donors: Sequence[str], target: str) -> Array:
    """MNE's spherical-spline weights, found by interpolating unit signals."""
    import mne

    names = [*donors, target]
    places = {name: np.array(position(name)) for name in names}
    info = mne.create_info(names, 1, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    info["bads"] = [target]
    evoked = mne.EvokedArray(np.eye(len(names), len(donors)), info, verbose="error")
    evoked.interpolate_bads(origin=(0, 0.015, 0.045), verbose="error")
    return np.asarray(evoked.data[-1])
