"""Latencies and amplitudes of named components.

The rows say where each peak and trough is. With EMD, the curves are ``times_ms`` and, for each
condition, ``denoised/<condition>``: (channels, times) in µV, NaN where nothing was picked on it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from aepflow.measures.waves import doubts, emd, held_out
from aepflow.measures.waves.components import Component, Search
from aepflow.measures.waves.extremes import fractional_area_position
from aepflow.measures.waves.peak_noise import DRAWS, Noise, noise_averages, residuals
from aepflow.measures.waves.picking import (
    MEANINGS,
    OWN_PICK,
    UNTESTED,
    Pick,
    Point,
    Wave,
    own_picks,
    pick_rows,
    wave_of,
)
from aepflow.model.errors import InputError, suggest
from aepflow.model.measure import Context, Design, Measure, Result
from aepflow.model.options import Options, Probability, as_list
from aepflow.model.quantities import as_rows, meanings
from aepflow.model.rows import Row
from aepflow.model.scatter import Scatter
from aepflow.model.trials import Array, Trials, to_sample

BASELINE = "baseline"
_SMALLEST_ALPHA = 2 / (DRAWS + 1)
_LEAST_BEFORE = 10


@dataclass(frozen=True)
class Peaks(Options):
    """Latencies and amplitudes of named components."""

    components: dict[str, Component]
    """By name: `{Pa: {window_ms: [22, 40], polarity: positive}}`."""
    peak_to_peak: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Complexes by name, each the first component's amplitude less the second's:
    `{P1-N1: [P1, N1], P1-base: [P1, baseline]}`. Each component's distance to its own next trough
    is always given."""
    alpha: Probability | None = 0.05
    """How often noise alone may pass for a component. `null` takes any local extreme."""
    area_fraction: Probability = 0.5
    """The share of a component's area that lies before its fractional-area latency."""
    denoise: emd.Emd | None = None
    """`{}` reads the peaks' latencies and amplitudes after denoising by EMD. The test against the
    noise, and all other rows, still use the plain average."""

    def __post_init__(self) -> None:
        if not self.components:
            raise ValueError("components is empty; name at least one")
        if BASELINE in self.components:
            raise ValueError(f"a component cannot be called {BASELINE}; rename it")
        if self.alpha and self.alpha < _SMALLEST_ALPHA:
            raise ValueError(f"alpha must be at least {_SMALLEST_ALPHA:g}")
        known = [*self.components, BASELINE]
        for label, ends in self.peak_to_peak.items():
            if label in self.components:
                raise ValueError(f"peak_to_peak.{label} has a component's name; rename it")
            for name in ends:
                if name not in known:
                    raise ValueError(
                        f"peak_to_peak.{label} names '{name}', which is not a component. "
                        + suggest(name, known)
                    )


def compute(trials: Trials, settings: Peaks, context: Context) -> Result:
    windows = {name: trials.window(each.window_ms) for name, each in settings.components.items()}
    measured = {name: _conditions(trials, name, each) for name, each in settings.components.items()}
    own = own_picks(trials, context, measured)
    rows: list[Row] = []
    shape = (len(trials.channels), trials.n_times)
    denoised = {name: np.full(shape, np.nan) for name in trials.averages if settings.denoise}
    for index, channel in enumerate(trials.channels):
        scatter = trials.scatter(index)
        means_uv = dict(zip(windows, scatter.means(list(windows.values())), strict=True))
        for condition in trials.averages:
            components = {n: c for n, c in settings.components.items() if condition in measured[n]}
            wave = wave_of(trials, condition, index)
            if why := trials.why_absent(condition, channel):
                picks = plain = dict.fromkeys(components, Pick(note=why, measurable=False))
            else:
                noise = None
                if settings.alpha and components:
                    searched = [windows[name] for name in components]
                    noise = _noise(scatter, trials, condition, index, searched, context)
                mine = {n: own[key] for n in components if (key := (condition, index, n)) in own}
                search = Search(wave, windows, mine, noise, settings.alpha or 1)
                picks = search.pick(components)
                if settings.alpha and noise is None:
                    picks = {n: _untested(p, trials, condition) for n, p in picks.items()}
                plain = picks
                if settings.denoise and components:
                    kept_uv = emd.on_its_baseline(wave.values_uv, trials, settings.denoise)
                    denoised[condition][index] = kept_uv
                    picks = search.pick_again(kept_uv, components, plain)
            if components:
                measuring = _Measuring(
                    trials, condition, index, scatter, means_uv, settings, context
                )
                rows += measuring.rows(components, picks, plain)
    curves = {f"denoised/{name}": waves_uv for name, waves_uv in denoised.items()}
    return Result(rows, curves and curves | {"times_ms": trials.times_ms}, doubts.warnings(rows))


@dataclass(frozen=True)
class _Measuring:
    """One average, once its peaks are picked."""

    trials: Trials
    condition: str
    index: int
    scatter: Scatter
    means_uv: Mapping[str, Array]
    """Each trial's mean, in each component's window."""
    settings: Peaks
    context: Context

    def rows(
        self,
        components: Mapping[str, Component],
        picks: Mapping[str, Pick],
        plain: Mapping[str, Pick],
    ) -> list[Row]:
        """``plain`` are the picks before any denoising."""
        trials, condition, index = self.trials, self.condition, self.index
        channel, wave = trials.channels[index], wave_of(trials, condition, index)
        why, rows = trials.why_absent(condition, channel), []
        if not why and trials.holds_averages(condition) and not wave.noise_uv:
            wave = wave._replace(noise_uv=_noise_before_the_sound(wave))
        if not why:
            halves = held_out.halves(trials, condition, index, self.scatter, self.context.random())
        for name, component in components.items():
            window, pick, sign = trials.window(component.window_ms), plain[name], component.sign
            own = list(pick_rows(condition, channel, name, picks[name]))
            values = _window_values(wave, window, component, self.settings, pick)
            if len(trials.condition):
                values.append(_sme(self.means_uv[name], trials, condition, index))
            own += [Row(condition, channel, each[0], name, *each[1:]) for each in values]
            if why:
                rows += own + as_rows(held_out.QUANTITIES, why, condition, channel, name)
                continue
            lag = to_sample(component.trough_within_ms or 0, trials.sampling_hz)
            own += held_out.rows(halves, window, sign, lag, pick, own[0])
            doubt = doubts.inverted(trials, channel, wave, window, sign, lag)
            rows += doubts.noted(
                own, doubt or doubts.made_by_filter(trials, wave, window, sign, lag)
            )
        return [*rows, *_complexes(condition, channel, self.settings, picks, rows)]


def _conditions(trials: Trials, name: str, component: Component) -> list[str]:
    for condition in as_list(component.conditions):
        if condition not in trials.averages:
            raise InputError(
                None,
                f"components.{name} names the condition '{condition}', which is not recorded",
                suggest(condition, trials.averages),
            )
    return as_list(component.conditions) or list(trials.averages)


def _noise(
    scatter: Scatter,
    trials: Trials,
    condition: str,
    channel: int,
    windows: list[slice],
    context: Context,
) -> Noise | None:
    """Averages of noise alone, or None without single trials to tell the noise from."""
    df = trials.averages[condition].df[channel]
    if not len(scatter.epochs) or not df > 0:
        return None
    residuals_uv = residuals(scatter, trials, condition, channel)
    if not np.isfinite(residuals_uv).all():
        return None
    return noise_averages(residuals_uv, df, context.seed, windows)


def _noise_before_the_sound(wave: Wave) -> float:
    """Too rough for a test, but it keeps noise from raising doubts. Without it, none is raised."""
    before = wave.values_uv[wave.times_ms < 0]
    return float(before.std()) if len(before) >= _LEAST_BEFORE else np.inf


def _untested(pick: Pick, trials: Trials, condition: str) -> Pick:
    if not pick.peak or pick.note:
        return pick
    if trials.holds_averages(condition) or trials.shares_trials(condition):
        why = trials.why_absent(condition, least=2) or "there is none"
        return pick._replace(note=f"{UNTESTED}: {why}")
    if len(trials.condition):
        return pick._replace(note=f"{UNTESTED}, which a single trial cannot tell")
    return pick._replace(note=f"{UNTESTED}: a grand average")


_Value = tuple[str, float | None, str, str]
"""The measure, value, unit and note."""


def _window_values(
    wave: Wave, window: slice, component: Component, settings: Peaks, pick: Pick
) -> list[_Value]:
    if not pick.measurable:
        return [
            ("mean_amplitude", None, "µV", pick.note),
            ("fractional_area_latency", None, "ms", pick.note),
        ]
    values_uv, times_ms = wave.values_uv[window], wave.times_ms[window]
    position = fractional_area_position(component.sign * values_uv, settings.area_fraction)
    if position is None:
        latency_ms, note = None, f"no {component.polarity} area in the window"
    else:
        latency_ms = float(np.interp(position, np.arange(len(times_ms)), times_ms))
        note = "" if pick.peak else "the peak is absent"
    return [
        ("mean_amplitude", float(values_uv.mean()), "µV", ""),
        ("fractional_area_latency", latency_ms, "ms", note),
    ]


def _sme(means_uv: Array, trials: Trials, condition: str, channel: int) -> _Value:
    """SD / √N of the trials' mean amplitudes, written so that it holds for unequal weights too."""
    if why := trials.why_absent(condition, trials.channels[channel], least=2):
        return "sme", None, "µV", why
    variance = 0.0
    for coefficient, members in trials.cells(condition):
        weights = trials.weights[channel, members]
        shares = weights / weights.sum()
        if shares.max() == 1:
            return "sme", None, "µV", "too few epochs of one polarity"
        deviations = means_uv[members] - shares @ means_uv[members]
        variance += np.sum((coefficient * weights * deviations) ** 2 / (1 - shares))
    return "sme", float(np.sqrt(variance)), "µV", ""


def _complexes(
    condition: str, channel: str, settings: Peaks, picks: Mapping[str, Pick], rows: list[Row]
) -> Iterator[Row]:
    sizes = {row.label: row for row in rows if row.measure == "component_amplitude"}
    sizes[BASELINE] = Row(condition, channel, "", value=0)
    ends = {**picks, BASELINE: Pick(Point(np.nan, 0))}
    for label, names in settings.peak_to_peak.items():
        if not set(names) <= set(ends):
            continue
        first, second = (ends[name] for name in names)
        if first.peak and second.peak:
            value = first.peak.amplitude_uv - second.peak.amplitude_uv
            note = OWN_PICK if OWN_PICK in (first.note, second.note) else ""
        else:
            value = None
            note = "; ".join(f"{name} {ends[name].note}" for name in names if not ends[name].peak)
        yield Row(condition, channel, "peak_to_peak", label, value, "µV", note)
        one, other = (sizes[name] for name in names)
        value = None if one.value is None or other.value is None else one.value - other.value
        note = one.note or other.note
        yield Row(condition, channel, "component_peak_to_peak", label, value, "µV", note)


def check(settings: Peaks, design: Design) -> None:
    for name, component in settings.components.items():
        design.require_window(f"components.{name}.window_ms", component.window_ms)
        design.require_conditions(f"components.{name}.conditions", as_list(component.conditions))


def methods(settings: Peaks) -> str:
    windows = ", ".join(
        f"{name} ({each.polarity}, {each.window_ms[0]:g} to {each.window_ms[1]:g} ms)"
        for name, each in settings.components.items()
    )
    text = (
        f"Peaks were the largest local extremes that kept their order in time: {windows}. "
        "Latencies were interpolated with a parabola through three samples. "
    )
    if minor := [name for name, each in settings.components.items() if each.minor]:
        text += f"The search for {' and '.join(minor)} came last, and moved no other peak. "
    if settings.alpha:
        text += (
            "A component counted as present if its height or its prominence exceeded that of the "
            f"largest peak in the same window of {DRAWS} simulated averages of the listener's own "
            f"noise (p ≤ {settings.alpha:g}, corrected for the two criteria). "
        )
    if settings.denoise:
        text += (
            f"{emd.describe(settings.denoise, 'peaks')} Those that were present in the plain "
            "average were measured on the denoised one; all else was measured on the plain one. "
        )
    return text + (
        "The mean amplitude, its standardised measurement error and the "
        f"{100 * settings.area_fraction:g}% area latency were taken over the same windows. "
        + held_out.METHODS
    )


MEASURE = Measure(
    settings=Peaks,
    compute=compute,
    methods=methods,
    stage="time_features",
    values={
        **MEANINGS,
        **meanings(held_out.QUANTITIES),
        "mean_amplitude": "The mean of the average over the component's window.",
        "fractional_area_latency": "The time that divides the area on the component's side of "
        "the baseline, in its window.",
        "sme": "The standardised measurement error of the mean amplitude: SD / √N over trials.",
    },
    check=check,
    uses_picks=True,
    on_grand_average=compute,
)
