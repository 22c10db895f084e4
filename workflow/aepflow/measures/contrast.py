"""Does this listener respond differently to two conditions?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from aepflow.measures.noise.detection import require_reachable
from aepflow.model.errors import InputError
from aepflow.model.measure import Context, Design, Measure, Result
from aepflow.model.options import Count, Options, Probability, Window
from aepflow.model.rows import ALL_CHANNELS, Row
from aepflow.model.trials import Array, Trials

_STEPS = 10
Pairs = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Contrast(Options):
    """A resampling test on the difference wave, in each listener."""

    conditions: tuple[str, str]
    """The two recorded conditions."""
    window_ms: Window | None = None
    """Default: the whole epoch."""
    resample: Literal["blocks", "trials"] = "blocks"
    """`blocks` swaps neighbouring blocks, and holds when the EEG drifts. Use `trials` only where
    each condition is one long block; a slow change can then pass for an effect."""
    draws: Count = 1999
    """How many random swaps."""
    alpha: Probability = 0.05
    """A difference is detected when p is at most this."""

    def __post_init__(self) -> None:
        if self.conditions[0] == self.conditions[1]:
            raise ValueError("conditions must be two different ones")
        require_reachable(self.draws, self.alpha)


def pair_up(condition: Array, first: str, second: str, resample: str) -> Pairs:
    """The trials of ``first`` and of ``second`` in each pair of neighbouring blocks."""
    if resample == "trials":
        members = [np.flatnonzero(condition == name) for name in (first, second)]
        count = min(map(len, members))
        return list(zip(*(np.array_split(m, count) for m in members), strict=True)) if count else []
    used = np.flatnonzero((condition == first) | (condition == second))
    blocks = np.split(used, np.flatnonzero(condition[used][1:] != condition[used][:-1]) + 1)
    return [
        (a, b) if condition[a[0]] == first else (b, a)
        for a, b in zip(blocks[::2], blocks[1::2], strict=False)
    ]


def _differences(epochs_uv: Array, weights: Array, pairs: Pairs) -> Array:
    """(pairs, times): each pair's difference wave, weighted by its precision."""
    differences = np.zeros((len(pairs), epochs_uv.shape[1]))
    for row, pair in zip(differences, pairs, strict=True):
        totals = [weights[side].sum() for side in pair]
        if all(totals):
            a, b = (
                weights[s] @ epochs_uv[s] / total for s, total in zip(pair, totals, strict=True)
            )
            row[:] = (a - b) / (1 / len(pair[0]) + 1 / len(pair[1]))
    return differences


def whiten(differences: Array) -> Array:
    """Spectra, as real vectors, in units of the noise and with equal weight for every octave.

    Otherwise slow waves and blinks drown a faster difference. The scale ignores the pairs'
    signs, so the test stays exact.
    """
    spectra = np.fft.rfft(differences)
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    # The floor keeps rounding error out: a baseline over the whole epoch leaves nothing at 0 Hz.
    floor = 1e-9 * power.max() or 1
    spectra /= np.sqrt((power + floor) * np.maximum(1, np.arange(len(power))))
    return np.concatenate([spectra.real, spectra.imag], axis=1)


def flipped_energies(differences: Array, signs: Array, steps: Array) -> Array:
    """(steps, draws): the energy of the summed difference wave, using the first pairs only.

    It is scaled to have a mean of 1 under random signs, so that channels can be added.
    """
    if differences.shape[1] > len(differences):
        # Only the inner products of the pairs matter, and a square factor has the same.
        differences = np.linalg.qr(differences.T)[1].T
    wave, energies = np.zeros((len(signs), differences.shape[1])), []
    for start, stop in zip([0, *steps], steps, strict=False):
        wave += signs[:, start:stop] @ differences[start:stop]
        scale = np.sum(differences[:stop] ** 2)
        energies.append(np.einsum("dt,dt->d", wave, wave) / (scale or 1))
    return np.array(energies)


def _p_values(energies: Array) -> Array:
    """(k + 1) / (B + 1), where draw 0 is the data as recorded."""
    return np.asarray((energies >= energies[:, :1] * (1 - 1e-9)).mean(axis=1))


def compute(trials: Trials, settings: Contrast, context: Context) -> Result:
    first, second = settings.conditions
    if derived := set(settings.conditions) & set(trials.derived):
        cause = f"{derived.pop()} is a derived condition, which has no trials to resample"
        raise InputError(None, cause, "Name two recorded conditions.")
    window, name = trials.window(settings.window_ms), f"{first}-{second}"
    pairs = pair_up(trials.condition, first, second, settings.resample)
    # With n pairs, the smallest possible p is 2 / 2^n.
    least = int(np.ceil(np.log2(2 / settings.alpha)))
    why = trials.why_absent(first) or trials.why_absent(second)
    if not why and len(pairs) < least:
        why = f"too few pairs of {settings.resample}: {len(pairs)}, and {least} are needed"
    if why:
        rows = [row for c in [*trials.channels, ALL_CHANNELS] for row in _absent(name, c, why)]
        return Result(rows)

    steps = np.unique(
        np.maximum(least, np.ceil(np.linspace(0, len(pairs), _STEPS + 1)).astype(int))
    )
    counts = np.cumsum([len(a) + len(b) for a, b in pairs])[steps - 1]
    signs = context.random().integers(0, 2, (settings.draws + 1, len(pairs)), np.int8) * 2 - 1
    signs[0] = 1
    rows, together = [], np.zeros((len(steps), len(signs)))
    for index, channel in enumerate(trials.channels):
        if why := trials.why_absent(first, channel):
            rows += _absent(name, channel, why)
            continue
        differences = _differences(
            trials.read_channel(index)[:, window], trials.weights[index], pairs
        )
        energies = flipped_energies(whiten(differences), signs, steps)
        together += energies
        rows += _verdict(name, channel, _p_values(energies), counts, settings.alpha)
    if together.any():
        rows += _verdict(name, ALL_CHANNELS, _p_values(together), counts, settings.alpha)
    else:
        rows += _absent(name, ALL_CHANNELS, "no channel is usable")
    return Result(rows)


def _absent(name: str, channel: str, why: str) -> list[Row]:
    measures = ("contrast_p", "contrast_detected", "contrast_trials_needed")
    return [Row(name, channel, measure, note=why) for measure in measures]


def _verdict(name: str, channel: str, p: Array, counts: Array, alpha: float) -> Iterator[Row]:
    detected = bool(p[-1] <= alpha)
    stays = np.logical_and.accumulate(p[::-1] <= alpha)[::-1]
    needed = int(counts[np.argmax(stays)]) if detected else None
    yield Row(name, channel, "contrast_p", "", p[-1])
    yield Row(name, channel, "contrast_detected", "", int(detected))
    yield Row(
        name,
        channel,
        "contrast_trials_needed",
        "",
        needed,
        "count",
        "" if detected else "not detected",
    )
    for count, value in zip(counts, p, strict=True):
        yield Row(name, channel, "contrast_p_by_trials", str(count), value)


def check(settings: Contrast, design: Design) -> None:
    design.require_window("window_ms", settings.window_ms)
    design.require_conditions("conditions", settings.conditions)


def methods(settings: Contrast) -> str:
    unit = "neighbouring blocks" if settings.resample == "blocks" else "trials"
    return (
        f"In each listener, {' and '.join(settings.conditions)} were compared by the energy of "
        "their difference wave (whitened by the noise, with equal weight per octave), against "
        f"{settings.draws} random exchanges of the conditions "
        f"within pairs of {unit}. The test was made for each channel, without correction, and "
        f"once for all channels together (α = {settings.alpha:g})."
    )


MEASURE = Measure(
    settings=Contrast,
    compute=compute,
    methods=methods,
    stage="time_features",
    values={
        "contrast_p": "p-value for a difference between the two conditions in this listener.",
        "contrast_detected": "Whether that p-value is at most alpha.",
        "contrast_trials_needed": "Trials (of both conditions) from which on p stayed that low.",
        "contrast_p_by_trials": "The p-value from only the first trials (label: how many).",
    },
    check=check,
)
