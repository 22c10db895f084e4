"""Tells electrode pops and other huge artefacts from blinks, which may be just as large.

Blinks reach the scalp in fixed proportions. An artefact breaks those, so correcting it as a blink
leaves a large remainder, or even makes its epoch worse.
"""

import numpy as np

from aepflow.model.trials import Array

_LEAST_ARTEFACT_UV = 300
"""Smaller ranges may be eye movements, whose proportions are not those of blinks."""
_PLAIN_BLINK_UV = 250
_LARGEST_BLINK_UV = 1000
_STANDS_OUT = 4
"""Times the median epoch's range."""
_WORSE = 4
_HUGE = 25
"""Both in times a channel's usual variance."""
_ROUNDS = 30
_TINY = 1e-6


def without_pops(epochs_uv: Array, n_eyes: int) -> Array:
    """Which of the epochs to learn blinks from.

    They are (channels, epochs, times), without response or offset. The eye channels come last.
    """
    brain, eyes = epochs_uv[:-n_eyes], epochs_uv[-n_eyes:]
    ranges_uv = np.ptp(epochs_uv, axis=2)
    votes, giant = _votes(ranges_uv[-n_eyes:])
    before = np.einsum("cet,cet->ce", brain, brain) / brain.shape[2]
    after, removed = _robust_regression(brain, eyes, before, votes)
    # Large blinks are never removed exactly, so some of what was removed may remain.
    remainder = (after / (_usual(after) + 0.01 * removed)).max(axis=0)
    huge = (remainder > max(_HUGE, np.median(remainder))) & is_large(ranges_uv)
    # Epochs too large for blinks may be blinks yet, if they are the rule and reach the scalp.
    if votes[giant].sum() > votes[~giant].sum():
        giant &= (after > before / 2).all(axis=0)
    sound = ~(huge | giant | made_worse(before, after, ranges_uv, _WORSE))
    # Where nearly every epoch is faulty, there is nothing better to learn from.
    return np.asarray(sound | (sound.mean() < 0.25))


def made_worse(before: Array, after: Array, ranges_uv: Array, factor: float) -> Array:
    """The large epochs in which a correction adds variance to half the channels or more, and to
    one ``factor`` times what is usual. The arrays are (channels, epochs), and ``ranges_uv`` ends
    with the eye channels."""
    # Less will do where the eye channel's size already speaks against a blink.
    least = np.where(ranges_uv[len(before) :].max(axis=0) > _LARGEST_BLINK_UV, 1, factor)
    added = after - before
    mostly = (added > 0).sum(axis=0) >= (added < 0).sum(axis=0)
    return np.asarray(mostly & (added > least * _usual(after)).any(axis=0) & is_large(ranges_uv))


def is_large(ranges_uv: Array) -> Array:
    return np.asarray(ranges_uv.max(axis=0) > _LEAST_ARTEFACT_UV)


def _usual(variances: Array) -> Array:
    """Over the epochs in which a channel has a signal."""
    alive = [row[row > _TINY] for row in variances]
    return np.array([[np.median(row) if len(row) else _TINY] for row in alive])


def _votes(ranges_uv: Array) -> tuple[Array, Array]:
    """Each epoch's say in the proportions, and whether it is too large for a blink.

    Every eye event has one vote whatever its size. Quiet epochs have almost none, since their
    proportions are the brain's.
    """
    plain = _STANDS_OUT * np.median(ranges_uv, axis=1, keepdims=True) + _TINY
    votes = np.minimum(ranges_uv / np.minimum(plain, _PLAIN_BLINK_UV), 1).max(axis=0) ** 4
    giant = (ranges_uv > np.maximum(plain, _LARGEST_BLINK_UV)).any(axis=0)
    return np.where(giant, 0.1, votes), giant


def _robust_regression(
    brain: Array, eyes: Array, before: Array, votes: Array
) -> tuple[Array, Array]:
    """The variances that remain and that are removed, as (channels, epochs).

    It minimises the sum over epochs of vote * RMS remainder / RMS of the eyes, which for one eye
    channel is like the median of the epochs' slopes.
    """
    own = np.einsum("iet,jet->eij", eyes, eyes) / eyes.shape[2]
    shared = np.einsum("cet,iet->cei", brain, eyes) / eyes.shape[2]
    say = votes / np.sqrt(np.einsum("eii->e", own) + _TINY)
    after = before
    for _ in range(_ROUNDS):
        weights = say / np.sqrt(after + _TINY)
        inverse = np.linalg.pinv(np.tensordot(weights, own, axes=1), 1e-10, hermitian=True)
        slopes = np.einsum("cij,cj->ci", inverse, np.einsum("ce,cei->ci", weights, shared))
        removed = np.einsum("ci,eij,cj->ce", slopes, own, slopes)
        after = np.maximum(before - 2 * np.einsum("ci,cei->ce", slopes, shared) + removed, 0)
    return after, removed
