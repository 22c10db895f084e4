"""Triggers from an analog channel, and conditions from the phase of the stimulus."""

from dataclasses import dataclass

import numpy as np

from aepflow.errors import InputError
from aepflow.preprocess.settings import Analog, InterauralPhase
from aepflow.recording import Recording
from aepflow.trials import Array, to_sample

_BIN_S = 0.005
_NOISE_FACTOR = 8
_LEAST_CORRELATION = 0.3


@dataclass(frozen=True)
class Pulses:
    accepted: list[int]
    too_early: list[int]
    too_soon: list[int]
    threshold: float
    envelope: Array
    """The channel's greatest value in each step of ``envelope_step_s``."""
    envelope_step_s: float


def find_pulses(recording: Recording, settings: Analog) -> Pulses:
    """Rising edges, sorted into true and false ones."""
    channel = recording.index(settings.channel, "events.analog.channel")
    rate = recording.sampling_hz
    width = max(1, round(_BIN_S * rate))
    lows, highs = _envelope(recording, channel, width)
    earliest = round(settings.ignore_before_s * rate)
    rest, pulse = _levels(lows[earliest // width :], highs[earliest // width :])
    if not pulse > rest:
        raise InputError(
            recording.path,
            f"the channel {settings.channel} has no pulses that stand out of its noise",
            "Check events.analog.channel, or set events.codes if the file has markers.",
        )
    threshold, rearm = rest + (pulse - rest) / 2, rest + (pulse - rest) / 4
    pulses = Pulses([], [], [], threshold, highs, width / rate)
    shortest = settings.min_interval_ms / 1000 * rate
    for edge in _rising_edges(recording, channel, threshold, rearm):
        if edge < earliest:
            pulses.too_early.append(edge)
        elif pulses.accepted and edge - pulses.accepted[-1] < shortest:
            pulses.too_soon.append(edge)
        else:
            pulses.accepted.append(edge)
    return pulses


def _envelope(recording: Recording, channel: int, width: int) -> tuple[Array, Array]:
    """The least and greatest value in each bin of ``width`` samples."""
    lows, highs = [], []
    for (chunk,) in recording.chunks([channel], length=width * max(1, 2**17 // width)):
        starts = np.arange(0, len(chunk), width)
        lows.append(np.fmin.reduceat(chunk, starts))
        highs.append(np.fmax.reduceat(chunk, starts))
    return np.concatenate(lows), np.concatenate(highs)


def _levels(lows: Array, highs: Array) -> tuple[float, float]:
    """The resting level and a typical pulse's height; equal when there are no pulses.

    The height is a median over pulses, so that a few huge spikes cannot raise the threshold.
    """
    if not np.isfinite(highs).any():
        return 0, 0
    # The quietest fifth, because a trigger may be high for most of the time.
    quiet = highs <= np.nanquantile(highs, 0.2)
    rest = float(np.nanmedian((lows[quiet] + highs[quiet]) / 2))
    noise = float(np.nanmedian(highs[quiet] - lows[quiet]))
    if noise == 0:
        noise = float(np.nanquantile(highs, 0.2) - np.nanquantile(highs, 0.02))
    top = float(np.sort(highs[np.isfinite(highs)])[-1])
    # Mains and crosstalk can stand out of the noise too, but not up to a tenth of the pulses.
    floor = rest + _NOISE_FACTOR * noise / 2
    heights = _pulse_heights(highs, floor)
    if top <= floor or not len(heights):
        return rest, rest
    tall = np.sort(heights)[-min(len(heights), max(1, min(20, len(heights) // 2 + 1)))]
    heights = _pulse_heights(highs, max(floor, rest + (tall - rest) / 3))
    return rest, float(np.median(heights))


def _pulse_heights(highs: Array, floor: float) -> Array:
    above = highs > floor
    starts = np.flatnonzero(above & ~np.r_[False, above[:-1]])
    return np.fmax.reduceat(highs, starts) if len(starts) else np.empty(0)


def _rising_edges(recording: Recording, channel: int, threshold: float, rearm: float) -> list[int]:
    """A Schmitt trigger: after an edge, the signal must fall below ``rearm`` before the next."""
    edges: list[int] = []
    offset, was_high = 0, True
    for (chunk,) in recording.chunks([channel]):
        decided = np.flatnonzero((chunk > threshold) | (chunk < rearm))
        high = np.r_[was_high, chunk[decided] > threshold]
        edges += (offset + decided[high[1:] & ~high[:-1]]).tolist()
        offset, was_high = offset + len(chunk), bool(high[-1])
    return edges


def phase_conditions(
    recording: Recording, onsets: list[int], settings: InterauralPhase
) -> list[str | None]:
    """Each onset's condition; None where the two channels carry no common tone."""
    picks = [
        recording.index(settings.left, "events.interaural_phase.left"),
        recording.index(settings.right, "events.interaural_phase.right"),
    ]
    first, last = (to_sample(time, recording.sampling_hz) for time in settings.window_ms)
    conditions: list[str | None] = []
    for onset in onsets:
        start, stop = max(0, onset + first), min(recording.n_samples, onset + last + 1)
        r = _correlation(*recording.read(start, stop, picks)) if stop - start > 2 else 0
        name = settings.in_phase if r > 0 else settings.out_of_phase
        conditions.append(name if abs(r) >= _LEAST_CORRELATION else None)
    return conditions


def _correlation(left: Array, right: Array) -> float:
    left, right = left - left.mean(dtype=float), right - right.mean(dtype=float)
    scale = np.sqrt((left @ left) * (right @ right))
    return float(left @ right / scale) if scale > 0 else 0
