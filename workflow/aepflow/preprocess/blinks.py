"""Eye-blink correction. MNE fits a spatial filter, which is then applied to every epoch."""

from typing import Any

import numpy as np

from aepflow.model.errors import InputError
from aepflow.model.trials import Array
from aepflow.preprocess.epochs import Extremes
from aepflow.preprocess.settings import Blinks
from aepflow.storage.epoch_store import EpochStore

_FIT_VALUES = 1 << 23
_BLOCK_VALUES = 1 << 21
_LEAST_EPOCHS = 10
_ICA_SAMPLES = 200_000


def correct_blinks(
    store: EpochStore, extremes: Extremes, conditions: Array, usable: Array, settings: Blinks
) -> int:
    """Correct the store's channels in place, from the eye channels, which are its last.

    ``usable`` marks the epochs to learn from. Returns how many patterns were removed.
    """
    rows = np.flatnonzero(usable)
    if len(rows) < _LEAST_EPOCHS:
        cause = f"blink correction needs {_LEAST_EPOCHS} epochs, and there are {len(rows)}"
        raise InputError(None, cause, "Exclude the subject, or remove preprocess.blinks.")
    epoch_values = store.n_channels * store.n_times
    rows = rows[:: max(1, min(len(rows) // _LEAST_EPOCHS, len(rows) * epoch_values // _FIT_VALUES))]
    sample = np.array([store.channel(c)[rows] for c in range(store.n_channels)], dtype=float)
    # Without the response, whatever of it reaches the eye channels is not taken for a blink.
    for name in set(conditions[rows]):
        own = conditions[rows] == name
        sample[:, own] -= sample[:, own].mean(axis=1, keepdims=True)
    sample -= sample.mean(axis=2, keepdims=True)
    n_eyes = len(settings.channels)
    flat = sample.reshape(store.n_channels, -1)
    if not flat[-n_eyes:].any(axis=1).all():
        cause = "a channel of preprocess.blinks is flat or marked bad"
        raise InputError(None, cause, "Name another, or exclude the subject.")
    fit = _regression if settings.method == "regression" else _ica
    matrix, removed = fit(flat, n_eyes, settings)
    step = max(1, _BLOCK_VALUES // epoch_values)
    for start in range(0, store.n_epochs, step):
        stop = min(start + step, store.n_epochs)
        corrected = np.tensordot(matrix, store.epochs(start, stop), axes=1)
        store.write(start, corrected)
        extremes.lowest_uv[: len(matrix), start:stop] = corrected.min(axis=2)
        extremes.highest_uv[: len(matrix), start:stop] = corrected.max(axis=2)
    return removed


def _raw(data_uv: Array, kinds: list[str]) -> Any:
    import mne

    info = mne.create_info(len(kinds), 1000, kinds)
    raw = mne.io.RawArray(data_uv * 1e-6, info, verbose="error")
    return raw.set_eeg_reference([], verbose="error")


def _regression(data_uv: Array, n_eyes: int, settings: Blinks) -> tuple[Array, int]:
    from mne.preprocessing import EOGRegression

    n_brain = len(data_uv) - n_eyes
    model = EOGRegression(proj=False).fit(_raw(data_uv, ["eeg"] * n_brain + ["eog"] * n_eyes))
    return np.hstack([np.eye(n_brain), -model.coef_]), n_eyes


def _ica(data_uv: Array, n_eyes: int, settings: Blinks) -> tuple[Array, int]:
    """Removes the component most like each eye channel, if it is like it at all."""
    from mne.preprocessing import ICA

    data_uv = data_uv[:, :: 1 + data_uv.shape[1] // _ICA_SAMPLES]
    count = len(data_uv)
    variances = np.linalg.eigvalsh(np.cov(data_uv))
    rank = int(np.sum(variances > 1e-8 * variances.max()))
    if rank < 4:
        cause = f"ICA needs at least 4 independent channels, and there are {rank}"
        raise InputError(None, cause, "Set preprocess.blinks.method to regression.")
    raw = _raw(data_uv, ["eeg"] * count)
    ica = ICA(min(rank, 20), rng=0, verbose="error").fit(raw, verbose="error")
    r = np.abs(np.corrcoef(data_uv[-n_eyes:], ica.get_sources(raw).get_data())[:n_eyes, n_eyes:])
    blinks = sorted({int(row.argmax()) for row in r if row.max() >= settings.least_correlation})
    # The correction is affine, so unit signals and a zero signal give its matrix.
    probe = _raw(np.eye(count, count + 1), ["eeg"] * count)
    mapped = ica.apply(probe, exclude=blinks, verbose="error").get_data() * 1e6
    return (mapped[:, :-1] - mapped[:, -1:])[:-n_eyes], len(blinks)
