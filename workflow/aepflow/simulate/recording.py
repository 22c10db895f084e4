"""One simulated recording, streamed to a vendor's format."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aepflow.model.recording import Channel, Event, Recording, Samples
from aepflow.model.trials import Array
from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.simulate.bdf import write_bdf
from aepflow.simulate.noise import background
from aepflow.simulate.recipe import Recipe, Size
from aepflow.simulate.responses import Planted
from aepflow.simulate.sequence import Schedule

EXTENSIONS = {"brainvision": ".vhdr", "bdf": ".bdf"}
ANALOG_CHANNELS = ("Trigger", "Stim-L", "Stim-R")
_PULSE_UV, _PULSE_S = 5000, 0.003
_TONE_UV, _TONE_S, _TONE_HZ = 2000, 0.018, 500


@dataclass(frozen=True)
class Stamps:
    """One waveform (rows, samples), added at sorted onsets with a factor each."""

    wave: Array
    onsets: Array
    factors: Array

    def add_to(self, chunk: Samples, start: int) -> None:
        length, stop = self.wave.shape[1], start + chunk.shape[1]
        near = slice(*np.searchsorted(self.onsets, [start - length + 1, stop]))
        for onset, factor in zip(self.onsets[near], self.factors[near], strict=True):
            first, last = max(onset, start), min(onset + length, stop)
            chunk[:, first - start : last - start] += (
                factor * self.wave[:, first - onset : last - onset]
            )


def recorded_channels(recipe: Recipe, electrodes: list[str]) -> dict[str, Array]:
    """Each channel's weights on the electrodes."""
    unit = dict(zip(electrodes, np.eye(len(electrodes), dtype=np.float32), strict=True))
    hidden = {recipe.reference, *(negative for _, negative in recipe.bipolar)}
    common = unit[recipe.reference] if recipe.reference else 0
    channels = {name: unit[name] - common for name in electrodes if name not in hidden}
    return channels | {f"{a}-{b}": unit[a] - unit[b] for a, b in recipe.bipolar}


def write_recording(
    stem: Path,
    recipe: Recipe,
    size: Size,
    plan: Schedule,
    planted: Mapping[str, list[Planted]],
    noisiness: float,
    random: np.random.Generator,
) -> Path:
    rate, electrodes = size.sampling_hz, [*recipe.electrodes, *size.spare_electrodes]
    channels = recorded_channels(recipe, electrodes)
    montage = np.array(list(channels.values()))
    settings = recipe.noise if size.movements else replace(recipe.noise, movements_per_minute=0)
    noise = background(settings, electrodes, rate, plan.n_samples, size.noise * noisiness, random)
    responses = list(_responses(recipe, plan, planted, rate))
    chunks: Iterable[Samples] = (montage @ chunk for chunk in _stamped(noise, responses))
    names, events = list(channels), []
    if recipe.sequence.triggers == "analog":
        chunks = _with_analog(chunks, list(_analog(recipe, plan, rate, random)), random)
        names += ANALOG_CHANNELS
    elif recipe.sequence.triggers == "codes":
        codes = (str(recipe.conditions[name].code) for name in plan.conditions)
        events = [Event(int(onset), code) for onset, code in zip(plan.onsets, codes, strict=True)]
    stem.parent.mkdir(parents=True, exist_ok=True)
    recording = Recording(
        path=stem,
        sampling_hz=rate,
        n_samples=plan.n_samples,
        channels=[Channel(name) for name in names],
        read=lambda start, stop, picks: np.empty((len(picks), 0), dtype=np.float32),
        read_events=lambda: events,
        simulated=True,
    )
    write = write_bdf if recipe.format == "bdf" else write_brainvision
    return write(stem, recording, chunks)[0]


def _stamped(chunks: Iterable[Samples], stamps: list[Stamps]) -> Iterator[Samples]:
    start = 0
    for chunk in chunks:
        for each in stamps:
            each.add_to(chunk, start)
        start += chunk.shape[1]
        yield chunk


def _responses(
    recipe: Recipe, plan: Schedule, planted: Mapping[str, list[Planted]], rate: float
) -> Iterator[Stamps]:
    delay_ms = recipe.sequence.delay_ms
    for condition, responses in planted.items():
        own = plan.conditions == condition
        for follows, factors in ((False, np.ones(own.sum())), (True, plan.polarity[own])):
            if some := [each for each in responses if each.response.follows_polarity == follows]:
                length = int(np.ceil((delay_ms + max(each.end_ms for each in some)) / 1000 * rate))
                times_ms = np.arange(length) * 1000 / rate - delay_ms
                wave = np.sum([each.wave_uv(times_ms) for each in some], axis=0)
                yield Stamps(wave.astype(np.float32), plan.onsets[own], factors.astype(np.float32))


def _analog(
    recipe: Recipe, plan: Schedule, rate: float, random: np.random.Generator
) -> Iterator[Stamps]:
    """Trigger pulses, false ones at the start and between trials, and the two stimulus channels."""
    following = random.choice(plan.onsets, max(1, len(plan.onsets) // 25), replace=False)
    lag_s = random.uniform(0.1, 0.8, len(following)) * recipe.sequence.interval_ms[0] / 1000
    false = np.r_[random.uniform(0.1, 0.9, 3) * rate, following + lag_s * rate].astype(int)
    onsets = np.sort(np.r_[plan.onsets, false])
    pulse = np.outer([_PULSE_UV, 0, 0], np.ones(round(_PULSE_S * rate)))
    yield Stamps(pulse, onsets, random.uniform(0.9, 1.1, len(onsets)))
    n = round(_TONE_S * rate)
    tone = _TONE_UV * np.blackman(n) * np.sin(2 * np.pi * _TONE_HZ * np.arange(n) / rate)
    signs = [
        1 if recipe.conditions[name].stimulus_phase == "same" else -1 for name in plan.conditions
    ]
    yield Stamps(np.outer([0, 1, 0], tone), plan.onsets, np.ones(len(signs)))
    yield Stamps(np.outer([0, 0, 1], tone), plan.onsets, np.array(signs))


def _with_analog(
    chunks: Iterable[Samples], stamps: list[Stamps], random: np.random.Generator
) -> Iterator[Samples]:
    start = 0
    for chunk in chunks:
        extra = 30 * random.standard_normal((3, chunk.shape[1]), dtype=np.float32)
        for each in stamps:
            each.add_to(extra, start)
        start += chunk.shape[1]
        yield np.concatenate([chunk, extra])
