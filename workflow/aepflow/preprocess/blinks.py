"""Eye-blink correction. Each channel loses its regression on the blinks' time courses."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from aepflow.model.errors import InputError
from aepflow.model.trials import Array, Trials
from aepflow.preprocess.components import Component, idle_choices, judge
from aepflow.preprocess.epochs import Extremes
from aepflow.preprocess.ica import decompose
from aepflow.preprocess.iclabel import Labeller
from aepflow.preprocess.pops import is_large, made_worse, without_pops
from aepflow.preprocess.settings import Blinks
from aepflow.storage.epoch_store import EpochStore

_FIT_VALUES = 1 << 23
_BLOCK_VALUES = 1 << 21
_LABELLED_VALUES = 1 << 21
_LEAST_EPOCHS = 10
_ICA_SAMPLES = 200_000
_SHOWN_EPOCHS, _SHOWN_SAMPLES, _SHOWN_CONDITIONS = 12, 1200, 4
_SPOILT = 9
"""An epoch is rejected if the correction adds this many times a channel's usual variance."""
_UNSETTLED = (
    "ICA did not converge, so what it removed may hold brain activity, or only part of the blinks. "
    "Check the averages near the eyes. A high-pass near 1 Hz or more epochs may help; otherwise "
    "set preprocess.blinks.method to regression"
)


@dataclass(frozen=True)
class Fit:
    courses: Array
    """The (patterns, channels) weights that give the time courses which are removed."""
    slopes: Array
    """(channels, patterns)"""
    converged: bool | None = None
    """None without ICA."""
    components: list[Component] = field(default_factory=list)
    shown: dict[str, Array] = field(default_factory=dict)
    """What the figures of the components need."""


@dataclass(frozen=True)
class Corrected:
    fit: Fit
    reasons: list[str]
    """Why each epoch is to be rejected; "" if it is not."""
    warnings: list[str]
    store: EpochStore
    """The removed time courses follow its channels."""
    n_eyes: int

    @property
    def patterns(self) -> int:
        """How many regressors or components were removed."""
        return len(self.fit.courses)

    def taken_from(self, trials: Trials, kept: Array) -> dict[str, Array]:
        """What the first averages lost, as (conditions, channels, times), and their names."""
        names = [name for name in trials.recorded if trials.averages[name].n_trials]
        names, count = names[:_SHOWN_CONDITIONS], self.store.n_channels - self.n_eyes
        taken_uv = np.zeros((len(names), len(trials.channels), trials.n_times), np.float32)
        for index, slopes in enumerate(self.fit.slopes[:count].T):
            course = self.store.channel(self.store.n_channels + index)
            for name, own_uv in zip(names, taken_uv, strict=True):
                weights = trials.weights[:count, trials.condition == name]
                means = weights @ course[kept[trials.source[trials.condition == name]]]
                own_uv[:count] += slopes[:, None] * means
        return {"conditions": np.array(names, dtype=str), "taken_uv": taken_uv}


def correct_blinks(
    store: EpochStore,
    extremes: Extremes,
    conditions: Array,
    usable: Array,
    settings: Blinks,
    n_clusters: int = 0,
    labeller: Labeller | None = None,
) -> Corrected:
    """Correct the store's channels in place, from the eye channels, which are its last.

    ``usable`` marks the epochs to learn from. The clusters, which come just before the eye
    channels, have no say in the fit, and are corrected as their members are.
    """
    rows = np.flatnonzero(usable)
    if len(rows) < _LEAST_EPOCHS:
        cause = f"blink correction needs {_LEAST_EPOCHS} epochs, and there are {len(rows)}"
        raise InputError(None, cause, "Exclude the subject, or remove preprocess.blinks.")
    n_eyes = len(settings.channels)
    n_brain = store.n_channels - n_eyes
    clusters = slice(n_brain - n_clusters if n_clusters < n_brain else n_brain, n_brain)
    own = np.delete(np.arange(store.n_channels), clusters)
    epoch_values = len(own) * store.n_times
    rows = rows[:: max(1, min(len(rows) // _LEAST_EPOCHS, len(rows) * epoch_values // _FIT_VALUES))]
    sound = without_pops(_sample(store, own, rows, conditions, _median), n_eyes)
    fit = _fit(store, own, rows[sound], conditions, settings, labeller)
    courses, slopes = fit.courses, fit.slopes
    before, after = np.zeros((2, n_brain, store.n_epochs))
    with np.errstate(invalid="ignore"):
        ranges_uv = (extremes.highest_uv - extremes.lowest_uv)[own]
    # Only a large epoch can be spoilt.
    is_judged = is_large(ranges_uv[:, usable]).any()
    step = max(1, _BLOCK_VALUES // epoch_values)
    for start in range(0, store.n_epochs, step):
        some = slice(start, min(start + step, store.n_epochs))
        epochs = store.epochs(some.start, some.stop)
        with np.errstate(invalid="ignore"):
            blinks = np.zeros((len(courses), *epochs.shape[1:]))
            for index in np.flatnonzero(courses.any(axis=0)).tolist():
                blinks += courses[:, index, None, None] * epochs[index]
            # A channel at a time, which stays in the processor's cache.
            for index, channel in enumerate(epochs[:n_brain]):
                before[index, some] = _variances(channel) if is_judged else 0
                channel -= np.einsum("k,ket->et", slopes[index], blinks)
                after[index, some] = _variances(channel) if is_judged else 0
        store.write(start, epochs[:n_brain])
        store.write(start, blinks.astype(np.float32), store.n_channels)
        extremes.lowest_uv[:n_brain, some] = epochs[:n_brain].min(axis=2)
        extremes.highest_uv[:n_brain, some] = epochs[:n_brain].max(axis=2)
    spoilt = np.zeros(store.n_epochs, dtype=bool)
    before, after = (each[own[:-n_eyes]][:, usable] for each in (before, after))
    spoilt[usable] = made_worse(before, after, ranges_uv[:, usable], _SPOILT)
    warning = (
        f"blink correction would spread an artefact that is no blink, such as an electrode's pop, "
        f"in {spoilt.sum():,} of {usable.sum():,} epochs, which are rejected"
    )
    reasons = ["spoilt by blink correction" if each else "" for each in spoilt]
    warnings = [_UNSETTLED] * (fit.converged is False) + [warning] * bool(spoilt.any())
    return Corrected(fit, reasons, warnings + idle_choices(fit.components), store, n_eyes)


def _fit(
    store: EpochStore,
    own: Array,
    rows: Array,
    conditions: Array,
    settings: Blinks,
    labeller: Labeller | None,
) -> Fit:
    """Only the channels ``own`` have a part in the time courses.

    Regression is linear, so the mean of some channels becomes the mean of them corrected.
    """
    n_eyes, every = len(settings.channels), np.arange(store.n_channels)
    stride = 1 + len(rows) * store.n_times // _ICA_SAMPLES

    def sample() -> Array:
        data_uv = _sample(store, every, rows, conditions, _mean).reshape(len(every), -1)
        if not data_uv[-n_eyes:].any(axis=1).all():
            cause = "a channel of preprocess.blinks is flat or marked bad"
            raise InputError(None, cause, "Name another, or exclude the subject.")
        if settings.method == "ica":
            data_uv = np.ascontiguousarray(data_uv[:, ::stride])
            data_uv -= data_uv.mean(axis=1, keepdims=True)
        return data_uv

    data_uv = sample()
    if settings.method != "ica":
        return _regressed(np.eye(len(every))[-n_eyes:], data_uv)
    found, labels = decompose(data_uv, own, n_eyes), []
    if labeller:
        del data_uv  # ICLabel needs the room
        labels = labeller(found.maps_uv, _sources(store, found.unmixing, rows))
        data_uv = sample()
    components = judge(found, settings, labels)
    fit = _regressed(found.unmixing[[each.removed for each in components]], data_uv)
    shown = _excerpt(found.unmixing, data_uv, n_eyes, store.n_times / stride)
    shown["maps_uv"] = found.maps_uv[:, :-n_eyes].astype(np.float32)
    return replace(fit, converged=found.converged, components=components, shown=shown)


def _sources(store: EpochStore, unmixing: Array, rows: Array) -> Array:
    """(components, epochs, times) of some of the rows, with every sample."""
    some = rows[:: 1 + len(rows) * store.n_channels * store.n_times // _LABELLED_VALUES]
    epochs = store.picked(range(store.n_channels), some)
    return np.tensordot(unmixing, epochs - epochs.mean(axis=2, keepdims=True), axes=1)


def _regressed(courses: Array, data_uv: Array) -> Fit:
    blinks = courses @ data_uv
    return Fit(courses, np.linalg.lstsq(blinks @ blinks.T, blinks @ data_uv.T)[0].T)


def _excerpt(unmixing: Array, data_uv: Array, n_eyes: int, per_epoch: float) -> dict[str, Array]:
    """The stretch of the fitted epochs in which the eyes are most active."""
    length = min(data_uv.shape[1], round(_SHOWN_EPOCHS * per_epoch))
    stretches = data_uv[-n_eyes:, : data_uv.shape[1] // length * length].reshape(n_eyes, -1, length)
    start = length * int(np.abs(stretches).sum(axis=(0, 2)).argmax())
    at = np.arange(0, length, 1 + length // _SHOWN_SAMPLES)
    return {
        "in_epochs": at / per_epoch,
        "sources": (unmixing @ data_uv[:, start + at]).astype(np.float32),
        "eyes_uv": data_uv[-n_eyes:, start + at].astype(np.float32),
    }


def _sample(
    store: EpochStore,
    channels: Array,
    rows: Array,
    conditions: Array,
    average: Callable[[Array], Array],
) -> Array:
    """(channels, rows, times) without offset or response, which might pass for a blink."""
    members = [conditions[rows] == name for name in np.unique(conditions[rows])]
    sample = np.empty((len(channels), len(rows), store.n_times))
    for epochs, index in zip(sample, channels.tolist(), strict=True):
        epochs[:] = store.picked([index], rows)[0]
        epochs -= epochs.mean(axis=1, keepdims=True)
        for own in members:
            epochs[own] -= average(epochs[own])
        epochs -= epochs.mean(axis=1, keepdims=True)
    return sample


def _mean(epochs: Array) -> Array:
    return np.asarray(epochs.mean(axis=0))


def _median(epochs: Array) -> Array:
    """Sorting is several times quicker than `np.median`."""
    ordered = np.sort(np.ascontiguousarray(epochs.T))
    return np.asarray(ordered[:, [(len(epochs) - 1) // 2, len(epochs) // 2]].mean(axis=1))


def _variances(epochs: Array) -> Array:
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    return np.asarray(np.einsum("et,et->e", centred, centred) / epochs.shape[1])
