"""The ``preprocess`` and ``average`` settings."""

import re
from dataclasses import dataclass, field
from typing import Literal

from aepflow.model.electrodes import find_channel, name_key, tidy_name
from aepflow.model.options import (
    Count,
    Names,
    Options,
    Positive,
    Probability,
    Window,
    as_list,
    require_ordered,
)
from aepflow.model.rows import ALL_CHANNELS
from aepflow.model.trials import DSS

DEFAULT = "default"
MARK_LETTERS = 6
"""In a component's name."""
Limit = Positive | dict[str, Positive | None] | None
"""For every channel, or by channel."""


@dataclass(frozen=True)
class Filter(Options):
    """A pass band, notches, or both. It has zero phase, unless it is `causal`."""

    highpass_hz: Positive | None = None
    """The lower edge."""
    lowpass_hz: Positive | None = None
    """The upper edge."""
    method: Literal["fir", "butterworth"] | None = None
    """`fir` is MNE's default design. `butterworth` runs forward and backward. Default: `fir`, or
    `butterworth` with `causal`."""
    order: Count = 4
    """Of the Butterworth filter's pass band, for one direction."""
    notch_hz: Positive | list[Positive] | None = None
    """Frequencies to take out, such as the mains and its harmonics: `[50, 100]`."""
    causal: bool = False
    """Run the Butterworth filter forward only. Nothing is then smeared to before its onset, but
    peaks are delayed and change their shape."""

    def __post_init__(self) -> None:
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz")
        if self.causal and self.method == "fir":
            raise ValueError("causal is for Butterworth filters. Write method: butterworth")
        object.__setattr__(self, "method", self.method or ("butterworth" if self.causal else "fir"))

    @property
    def notches_hz(self) -> list[float]:
        given = self.notch_hz or []
        return sorted(set(given)) if isinstance(given, list) else [given]

    @property
    def is_active(self) -> bool:
        return bool(self.highpass_hz or self.lowpass_hz or self.notch_hz)


@dataclass(frozen=True)
class Reject(Options):
    """An epoch that fails on any analysed channel is dropped on all. Each limit is a number, or is
    given by channel: `{default: 150, Fp1: 300, Fp2: null}`, where `null` exempts one. Without
    `default`, the other channels keep the preset's number for that limit, or else have none."""

    absolute_uv: Limit = None
    """The largest size of any sample, after the baseline is taken off."""
    peak_to_peak_uv: Limit = None
    """The largest range."""
    joint_probability_sd: Limit = None
    """The largest |z| of an epoch's joint probability."""
    flat_uv: Limit = None
    """The smallest range, both of the finished epoch and as it was recorded."""
    autoreject: bool = False
    """After those limits, let autoreject choose a peak-to-peak limit for each listener. Channels
    that `peak_to_peak_uv` names are spared. It needs the extra `cleaning`."""

    def __post_init__(self) -> None:
        for key in vars(self):
            _require_distinct(key, list(self.by_channel(key)))

    def by_channel(self, key: str) -> dict[str, float | None]:
        """The channels that have their own limit of this kind."""
        limit = getattr(self, key)
        return {n: v for n, v in limit.items() if n != DEFAULT} if isinstance(limit, dict) else {}

    def default(self, key: str) -> float | None:
        """The limit of the other channels."""
        limit: Limit = getattr(self, key)
        return limit.get(DEFAULT) if isinstance(limit, dict) else limit

    @property
    def channels(self) -> list[str]:
        """All that are named."""
        return [name for key in vars(self) for name in self.by_channel(key)]


def _require_distinct(key: str, channels: list[str]) -> None:
    spelled = [tidy_name(name).lower() for name in channels]
    if twice := [name for name in channels if spelled.count(tidy_name(name).lower()) > 1]:
        raise ValueError(f"{key} names {twice[0]} twice. Keep one")


@dataclass(frozen=True)
class BadChannels(Options):
    """Flat, clipped and very noisy channels are always flagged."""

    action: Literal["drop", "interpolate"] = "drop"
    """For channels that are listed here or marked bad in BIDS. Dropped ones give `n/a`."""
    automatic: bool = False
    """Treat flagged channels in the same way."""
    subjects: dict[str, list[str]] = field(default_factory=dict)
    """Each subject's bad channels."""
    pyprep: bool = False
    """Also flag what fails the criteria of the PREP pipeline. It needs 16 scalp channels, and the
    extra `cleaning`."""


@dataclass(frozen=True)
class Iclabel(Options):
    """Labels each independent component. `{}` removes none. It needs a whole cap with positions,
    and the extra `cleaning`."""

    remove: list[Literal["eye", "muscle", "heart", "line_noise", "channel_noise"]] = field(
        default_factory=list
    )
    """The classes that are removed too."""
    least_probability: Probability = 0.8
    """How sure ICLabel must be of such a class."""


@dataclass(frozen=True)
class Blinks(Options):
    """Corrects the epochs for eye blinks, before rejection."""

    channels: list[str]
    """Recorded channels near the eyes, such as `[VEOG]` or `[Fp1, Fp2]`, or channels of `bipolar`,
    which then serve only this and are not analysed."""
    method: Literal["regression", "ica"] = "regression"
    """`regression` also removes what brain activity reaches those channels. `ica` spares more,
    but needs many channels and a high-pass filter near 1 Hz."""
    least_correlation: Probability = 0.6
    """ICA removes the component most like each of those channels, if |r| is at least this."""
    remove: list[str] | None = None
    """In an override for one listener: further components to remove, as the listener's page names
    them: `[3-kqzrtb]`."""
    keep: list[str] | None = None
    """In the same way: components to keep, whatever they are like."""
    iclabel: Iclabel | None = None

    def __post_init__(self) -> None:
        if not self.channels:
            raise ValueError("channels is empty; name at least one")
        for key in ("remove", "keep", "iclabel"):
            if getattr(self, key) and self.method != "ica":
                raise ValueError(f"{key} is for independent components. Write method: ica")
        names = [*(self.remove or []), *(self.keep or [])]
        numbers = [name.partition("-")[0] for name in names]
        for name, number in zip(names, numbers, strict=True):
            if not re.fullmatch(rf"[1-9][0-9]?-[a-z]{{{MARK_LETTERS}}}", name):
                raise ValueError(
                    f"'{name}' is no component's name. Copy it from the listener's page, with "
                    "the letters that tell whether it is still the same one, as in 3-kqzrtb"
                )
            if numbers.count(number) > 1:
                raise ValueError(f"remove and keep name component {number} twice. Name it once")


@dataclass(frozen=True)
class Montage(Options):
    """One of several montages of a recording."""

    channels: list[str]
    """Its electrodes."""
    reference: Names
    """As `preprocess.reference`."""


@dataclass(frozen=True)
class Dss(Options):
    """A further channel `DSS`: the mix of channels in which the response stands out most. It is
    cross-validated, so that tests on it hold. `{}` is enough."""

    conditions: Names | None = None
    """Whose responses it is aimed at; they may be pooled or derived. The same filters serve every
    condition. Default: all recorded ones, which suits a weak derived wave best."""
    frequencies_hz: list[Positive] | None = None
    """Aim at steady-state responses; with `[]`, at the waveform. Default: the frequencies of the
    measure `steady_state` or `bootstrap`, or else the waveform."""
    window_ms: Window | None = None
    """Where the response is. Default: the window of that measure, or of `snr` for the waveform,
    or else the whole epoch."""
    channels: list[str] | None = None
    """The analysed channels that go in. Default: all."""
    sign_of: Names | None = None
    """`DSS` has the polarity of this channel, or of the mean of several. They go in too. Default:
    the mean of all, or against an average reference the top of the head."""

    def __post_init__(self) -> None:
        require_ordered("window_ms", self.window_ms)
        _require_distinct("channels", self.channels or [])
        if self.channels is not None and len(self.channels) < 2:
            raise ValueError("channels needs at least two. Name more, or leave it out")
        for key in ("conditions", "sign_of"):
            if getattr(self, key) == []:
                raise ValueError(f"{key} is empty. Name one, or leave it out")


@dataclass(frozen=True)
class Preprocess(Options):
    """The steps run in this order: blank, montage, resample, filter, epoch, baseline, blinks,
    reject, DSS."""

    channels: list[str] | None = None
    """The channels to analyse. Default: every EEG channel, or none if `bipolar` or `montages` is
    given without `reference`. By default T3 to T6 are called T7, T8, P7 and P8."""
    reference: Names | None = None
    """An electrode, several (their mean), or `average` (of the live scalp channels).
    Default: as recorded."""
    bipolar: dict[str, tuple[str, str]] | None = None
    """Further channels, each the first electrode less the second: `{E1-E5: [E1, E5]}`."""
    montages: dict[str, Montage] | None = None
    """Several montages side by side. Fz of the montage `ears` is the channel `Fz-ears`."""
    skip_missing: bool = False
    """Give `n/a` for a channel that a recording cannot form, instead of an error."""
    bad_channels: BadChannels = field(default_factory=BadChannels)
    blank_ms: Window | None = None
    """The stimulus artefact, which is bridged by a straight line so that no filter smears it.
    With `events.delay_ms`, it comes that long before time 0."""
    resample_hz: Positive | None = None
    """Default: the recording's own rate."""
    filter: Filter | None = None
    epoch_ms: Window | None = None
    """Both ends are included. Without it, the task is only converted to BIDS."""
    baseline_ms: Window | None = None
    """Each epoch's mean over this window is subtracted."""
    blinks: Blinks | None = None
    drop_after: dict[str, Names] | None = None
    """Drops trials by what came just before: `{standard: deviant}`."""
    reject: Reject | None = None
    clusters: dict[str, list[str]] | None = None
    """Further channels, each the mean of its members: `{front: [Fz, FCz, Cz]}`. A member need not
    be in `channels`, and may be a bipolar or montage channel."""
    dss: Dss | None = None

    def __post_init__(self) -> None:
        require_ordered("blank_ms", self.blank_ms)
        require_ordered("epoch_ms", self.epoch_ms)
        require_ordered("baseline_ms", self.baseline_ms)
        for name, members in (self.clusters or {}).items():
            self._check_cluster(name, members)
        if self.dss:
            self._check_dss(self.dss)

    def _check_dss(self, dss: Dss) -> None:
        clusters = self.clusters or {}
        named = {
            "channels": self.channels or [],
            "bipolar": list(self.bipolar or {}),
            "clusters": [*clusters, *(name for members in clusters.values() for name in members)],
            "reject": self.reject.channels if self.reject else [],
            "dss": [*(dss.channels or []), *as_list(dss.sign_of)],
        }
        for key, names in named.items():
            if find_channel(DSS, names) is not None:
                raise ValueError(f"{key} names {DSS}, which dss adds after it. Take it out there")

    def _check_cluster(self, name: str, members: list[str]) -> None:
        key, clusters = f"clusters.{name}", self.clusters or {}
        if not members:
            raise ValueError(f"{key} is empty; name its channels")
        _require_distinct(key, members)
        if nested := [member for member in members if member in clusters and member != name]:
            raise ValueError(f"{key} names the cluster {nested[0]}. List its channels instead")
        taken = [ALL_CHANNELS, DEFAULT, "", *(self.channels or []), *(self.bipolar or {}), *members]
        taken += [f"{n}-{title}" for title, m in (self.montages or {}).items() for n in m.channels]
        if name_key(name) in map(name_key, [*taken, *(each for each in clusters if each != name)]):
            raise ValueError(f"{key}: the name '{name}' is taken. Give the cluster another")

    @property
    def eye_pairs(self) -> dict[str, tuple[str, str]]:
        """The channels of blink correction that are bipolar, as `blinks` spells them."""
        names, pairs = list(self.bipolar or {}), list((self.bipolar or {}).values())
        found = {n: find_channel(n, names) for n in (self.blinks.channels if self.blinks else [])}
        return {name: pairs[index] for name, index in found.items() if index is not None}

    @property
    def analysed_pairs(self) -> dict[str, tuple[str, str]]:
        """The other bipolar channels."""
        eyes = list(self.eye_pairs)
        return {
            n: pair for n, pair in (self.bipolar or {}).items() if find_channel(n, eyes) is None
        }


@dataclass(frozen=True)
class Averaging(Options):
    """How trials become averages."""

    weighting: Literal["none", "noise", "blocks"] = "none"
    """`noise` weighs each trial by its own noise, and `blocks` each block of trials by the inverse
    of its variance. Both give no weight to trials in which the channel was dead."""
    block_trials: Count = 50
    """For `blocks`, the fewest consecutive trials in one. For `noise`, how many neighbours help
    to judge a trial's noise."""
    derive: dict[str, str] = field(default_factory=dict)
    """Further conditions as linear combinations: `{bic: both - (left + right)}`."""
    pool: dict[str, list[str]] = field(default_factory=dict)
    """Further conditions of all the trials of others, each counted once:
    `{all: [standard, deviant]}`. `derive` and later pools may use them."""
    polarities: bool = False
    """Adds `NAME-sum` and `NAME-difference` for each recorded or pooled condition: half the sum
    and half the difference of its two stimulus polarities. `derive` may use them."""

    def __post_init__(self) -> None:
        if self.block_trials < 10:
            raise ValueError("block_trials must be at least 10")
