"""Rejection of epochs, each with its reason."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from aepflow.model.trials import Array
from aepflow.preprocess.epochs import Extremes
from aepflow.preprocess.settings import Reject

_BINS = 1000
_BLOCK_VALUES = 1 << 20


def joint_probability_z(epochs_uv: Array) -> Array:
    """z over epochs of J = -Σ ln p(sample), with p from a histogram of all (epochs, times)."""
    lowest, highest = float(epochs_uv.min()), float(epochs_uv.max())
    if len(epochs_uv) < 3 or lowest == highest:
        return np.zeros(len(epochs_uv))

    def bins(block: Array) -> Array:
        scaled = (block.astype(float) - lowest) * (_BINS / (highest - lowest))
        return np.asarray(np.minimum(scaled.astype(np.intp), _BINS - 1))

    blocks = np.array_split(epochs_uv, min(len(epochs_uv), 1 + epochs_uv.size // _BLOCK_VALUES))
    counts = np.sum([np.bincount(bins(b).ravel(), minlength=_BINS) for b in blocks], axis=0)
    surprise = -np.log(np.maximum(counts, 1) / epochs_uv.size)
    joint = np.concatenate([surprise[bins(block)].sum(axis=1) for block in blocks])
    spread = joint.std(ddof=1)
    return np.asarray((joint - joint.mean()) / spread) if spread > 0 else np.zeros(len(joint))


def reject_epochs(
    reasons: list[str],
    settings: Reject,
    extremes: Extremes,
    read_channel: Callable[[int], Array],
    channels: Sequence[str],
) -> list[str]:
    """``reasons`` ("" for an epoch still kept), with those of the failing epochs filled in."""
    reasons = list(reasons)

    def drop(failed: Array, what: str) -> None:
        for epoch in np.flatnonzero(failed.any(axis=0)):
            culprits = " ".join(compress(channels, failed[:, epoch]))
            reasons[epoch] = reasons[epoch] or f"{what}: {culprits}"

    if limit := settings.absolute_uv:
        drop(np.maximum(extremes.highest_uv, -extremes.lowest_uv) > limit, "absolute amplitude")
    if limit := settings.peak_to_peak_uv:
        drop(extremes.highest_uv - extremes.lowest_uv > limit, "peak to peak")
    kept = np.array([not reason for reason in reasons])
    if (limit := settings.joint_probability_sd) and kept.any():
        improbable = np.zeros((len(channels), len(reasons)), dtype=bool)
        for index in range(len(channels)):
            improbable[index, kept] = np.abs(joint_probability_z(read_channel(index)[kept])) > limit
        drop(improbable, "joint probability")
    return reasons
