"""Named components, and the search for their peaks in one average."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from aepflow.measures.waves.extremes import best_in_order, local_maxima
from aepflow.measures.waves.peak_noise import Noise, peak_p_values
from aepflow.measures.waves.picking import OwnPick, Pick, Wave
from aepflow.model.options import Names, Options, Positive, Window, as_list, require_ordered
from aepflow.model.trials import Array

_NEIGHBOURHOOD = 0.05
"""The share of its window, to each side, in which nothing may be higher than a peak."""


@dataclass(frozen=True)
class Component(Options):
    """A wave to look for."""

    window_ms: Window
    """Where its peak may be, and where its mean amplitude is taken."""
    polarity: Literal["positive", "negative"] = "positive"
    """Which way it points."""
    conditions: Names | None = None
    """The conditions that have it. Default: all, derived ones included. Components keep their
    order in time among those with the same `conditions`."""
    trough_within_ms: Positive | None = None
    """How long after the peak its trough may come. Default: until the wave recovers."""
    minor: bool = False
    """Picked last, in the room that the others leave, so that it never displaces one of them."""

    def __post_init__(self) -> None:
        require_ordered("window_ms", self.window_ms)

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "positive" else -1


@dataclass(frozen=True)
class Search:
    wave: Wave
    windows: Mapping[str, slice]
    own: Mapping[str, OwnPick]
    noise: Noise | None
    """Without it, any true peak counts."""
    alpha: float

    def pick(self, components: Mapping[str, Component]) -> dict[str, Pick]:
        series: dict[frozenset[str], dict[str, Component]] = {}
        for name, component in sorted(components.items(), key=lambda item: sum(item[1].window_ms)):
            series.setdefault(frozenset(as_list(component.conditions)), {})[name] = component
        picks: dict[str, Pick] = {}
        for ordered in series.values():
            major = {n: each for n, each in ordered.items() if n in self.own or not each.minor}
            picks |= self._pick_in_order(ordered, self._pick_in_order(major, {}))
        return picks

    def pick_again(
        self, values_uv: Array, components: Mapping[str, Component], picks: Mapping[str, Pick]
    ) -> dict[str, Pick]:
        """On a denoised wave, whose noise is unknown: only those that ``picks`` has as present."""
        search = replace(self, wave=self.wave._replace(values_uv=values_uv), noise=None)
        again = search.pick({name: each for name, each in components.items() if picks[name].peak})
        return dict(picks) | {
            name: own._replace(note=picks[name].note if own.peak else f"{own.note}, once denoised")
            for name, own in again.items()
        }

    def _pick_in_order(
        self, components: Mapping[str, Component], settled: Mapping[str, Pick]
    ) -> dict[str, Pick]:
        names, picks = list(components), dict(settled)
        picks |= {
            name: self.wave.manual(self.own[name], each.sign, each.trough_within_ms)
            for name, each in components.items()
            if name in self.own
        }
        fixed = {
            n: self.wave.nearest(pick.peak.latency_ms) for n, pick in picks.items() if pick.peak
        }
        candidates: dict[str, dict[int, float]] = {}
        for place, (name, component) in enumerate(components.items()):
            if name in picks:
                continue
            merits, why = self._candidates(self.windows[name], component.sign)
            first = max((fixed[n] for n in names[:place] if n in fixed), default=-1)
            last = min(
                (fixed[n] for n in names[place:] if n in fixed), default=len(self.wave.times_ms)
            )
            candidates[name] = {at: merit for at, merit in merits.items() if first < at < last}
            picks[name] = Pick(note=f"absent: {why}")
        for name, sample in zip(candidates, best_in_order(list(candidates.values())), strict=True):
            if sample is not None:
                component = components[name]
                picks[name] = self.wave.automatic(
                    sample, component.sign, component.trough_within_ms
                )
        return picks

    def _candidates(self, window: slice, sign: int) -> tuple[dict[int, float], str]:
        """The peaks that stand out, each with its merit, and what to say if none is chosen."""
        upright = sign * self.wave.values_uv
        peaks = local_maxima(upright, round(_NEIGHBOURHOOD * (window.stop - window.start)))
        peaks = peaks[(peaks > window.start) & (peaks < window.stop - 1)]
        if not len(peaks):
            return {}, "no local extreme in the window"
        if self.noise is not None:
            p_values = peak_p_values(upright, peaks, self.noise, sign, window, self.alpha)
            peaks = peaks[p_values <= self.alpha]
            if not len(peaks):
                return {}, f"no peak stands out of the noise (p = {p_values.min():.2g})"
        merits = upright[peaks] - np.min(upright[window])
        return dict(zip(peaks.tolist(), merits, strict=True)), "no peak in order with the others"
