"""A stack of averages for each series of sound levels, with its waves and its threshold."""

import math
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from aepflow.measures.levels.settings import WAVES
from aepflow.measures.waves.picking import OWN_PICK
from aepflow.model.trials import Array
from aepflow.report.figures.colours import GREY, INK, PALETTE
from aepflow.report.figures.marks import band, thinned
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, Style, limits_of
from aepflow.report.figures.stack_layout import draw_scale
from aepflow.report.figures.waves import TIME, whose
from aepflow.report.hearing import Reading, median_of, readings, stimulus_and_ear
from aepflow.report.threshold_tables import entry
from aepflow.report.view import View
from aepflow.report.wording import exact

_MOST_PANELS = 4
_MOST_GAPS = 6
_REACH_ROWS = 2.4
"""How many rows the largest wave spans. Neighbouring levels rise and fall together."""
_THRESHOLD: Style = {"color": "#f0e442", "alpha": 0.45, "linewidth": 0}


class _Stack(NamedTuple):
    series: str
    channel: str
    title: str
    threshold: Reading | None


def wave_styles(view: View) -> dict[str, Style]:
    """Waves I to V keep their marks everywhere."""
    labels = view.values.levels("peak_latency", "label")
    looks = zip(dict.fromkeys([*WAVES, *labels]), cycle(PALETTE), cycle("os^Dv"))
    return {name: {"color": c, "marker": m} for name, c, m in looks if name in labels}


def level_stacks(view: View, n_channels: int = 3, most: int = _MOST_PANELS) -> Iterator[Drawing]:
    """Each ear and channel has its own figures, unless all fit into one."""
    if not view.has_thresholds:
        return
    channels, sets = view.main_channels(n_channels), dict[str, list[_Stack]]()
    is_small = len(channels) * len(view.series) <= most
    for channel in channels:
        for series in sorted(view.series, key=lambda name: stimulus_and_ear(name)[::-1]):
            stimulus, ear = stimulus_and_ear(series)
            site = channel * (len(channels) > 1)
            title = ", ".join(filter(None, [stimulus.title, ear, site])) or channel
            own = list(readings(view, series, channel).values())
            found = median_of(own) if own else None
            if found and view.is_group:
                found = found._replace(is_conclusive=True)
            stack = _Stack(series, channel, title, found)
            side = "" if is_small else ", ".join(filter(None, [ear, site]))
            sets.setdefault(side, []).append(stack)
    for side, stacks in sets.items():
        scale_uv = _row_uv(view, stacks)
        size = math.ceil(len(stacks) / math.ceil(len(stacks) / most))
        for start in range(0, len(stacks), size):
            sheet, caption = _draw(view, stacks[start : start + size], scale_uv)
            title = ("Averages by level" if view.is_group else "Peaks") + f", {side}" * bool(side)
            yield Drawing(f"peaks {side}", title, caption + view.which_channels(channels), sheet)


def _waves_uv(view: View, stack: _Stack) -> Array:
    row = view.row(stack.channel)
    waves = np.array([view.drawn_averages[name].mean_uv[row] for name in view.series[stack.series]])
    return np.asarray(waves - waves.mean(axis=1, keepdims=True))


def _row_uv(view: View, stacks: list[_Stack]) -> float:
    """The distance between rows. Noise fits into one, and a single wild average may spill over."""
    ranges = np.concatenate([np.ptp(_waves_uv(view, stack), axis=1) for stack in stacks])
    ranges = np.sort(ranges[ranges > 0])
    if not len(ranges):
        return 1
    largest_uv = min(ranges[-1], 1.5 * ranges[-2:][0])
    return float(max(largest_uv / _REACH_ROWS, ranges[len(ranges) // 8]))


def _draw(view: View, stacks: list[_Stack], row_uv: float) -> tuple[Sheet, str]:
    own_levels = [list(view.series[stack.series].values()) for stack in stacks]
    every = sorted({db for own in own_levels for db in own}, reverse=True)
    # Rows line up across the panels, unless their levels have little in common.
    is_shared = len(every) <= max(map(len, own_levels)) + _MOST_GAPS
    rows = [every if is_shared else own for own in own_levels]
    count, styles = max(map(len, rows)), wave_styles(view)
    top_uv = max(_waves_uv(view, stack)[0].max() for stack in stacks)
    low, high = -count * row_uv, float(np.clip(top_uv / row_uv + 0.3, 1, _REACH_ROWS)) * row_uv
    height = (high - low) / row_uv * float(np.clip(3.4 / count, 0.14, 0.34))
    grid = Grid(_MOST_PANELS, height, 2.2, 0.5, gap_x=0.16 if is_shared else 0.48, right=0.68)
    keys = {name: style | {"linewidth": 0} for name, style in styles.items()}
    titles = [f"{stack.title}\n{_verdict(stack.threshold, view.is_group)}" for stack in stacks]
    sheet = Sheet(titles, grid, TIME, keys=keys if view.on_waves.has("peak_latency") else None)
    sheet.share_x(limits_of([view.trials.times_ms], 0))
    sheet.share_y((low, high), {})
    has_noise = False
    for at, (panel, stack, levels_db) in enumerate(zip(sheet.panels, stacks, rows, strict=True)):
        offsets = {db: -row * row_uv for row, db in enumerate(levels_db)}
        panel.spines["left"].set_visible(False)
        if not (at and is_shared):
            panel.set_yticks(list(offsets.values()), [f"{exact(db)}dB" for db in offsets])
        has_noise |= _draw_stack(panel, view, stack, offsets, row_uv, styles)
    draw_scale(sheet, high, _REACH_ROWS * row_uv / 1.5)
    caption = whose(view, [name for stack in stacks for name in view.series[stack.series]])
    caption += " The groups are pooled." * bool(view.is_group and view.groups)
    whom = "listeners' median " * view.is_group
    caption += f" Yellow is the {whom}threshold, if there is one; averages below it are grey."
    name = "band of the listeners' scatter" if view.is_group else "noise band"
    caption += f" The {name} is two standard errors to each side of zero." * has_noise
    if view.on_waves.has("peak_latency"):
        caption += " Points are peaks (open for your own picks), and ticks their troughs."
    if any(stack.threshold and not stack.threshold.is_conclusive for stack in stacks):
        caption += " With ?, the threshold is inconclusive."
    return sheet, caption


def _verdict(threshold: Reading | None, is_group: bool) -> str:
    if threshold is None:
        return "not tested"
    if is_group:
        return f"median {entry(threshold).text} dB"
    doubt = "?" * (not threshold.is_conclusive)
    if threshold.may_be_higher:
        return f"none up to {exact(threshold.db)} dB{doubt}"
    return f"{'≤ ' * threshold.may_be_lower}{exact(threshold.db)} dB threshold{doubt}"


def _draw_stack(
    panel: Axes,
    view: View,
    stack: _Stack,
    offsets: Mapping[float, float],
    row_uv: float,
    styles: Mapping[str, Style],
) -> bool:
    """Returns whether any average has a noise band."""
    times, levels, found = view.trials.times_ms, view.series[stack.series], stack.threshold
    lowest_db = math.inf if found is None or found.may_be_higher else found.db
    if math.isfinite(lowest_db):
        at = float(np.interp(lowest_db, list(offsets)[::-1], list(offsets.values())[::-1]))
        panel.axhspan(at - row_uv / 2, at + row_uv / 2, zorder=0, **_THRESHOLD)
    waves, has_noise = {}, False
    for (name, db), wave in zip(levels.items(), _waves_uv(view, stack), strict=True):
        waves[name] = offsets[db] + wave
        noise = 2 * view.trials.averages[name].standard_error_uv[view.row(stack.channel)]
        band(panel, times, offsets[db] - noise, offsets[db] + noise, GREY, 40)
        has_noise |= bool(np.isfinite(noise).any())
        colour = INK if db >= lowest_db else GREY
        panel.plot(*thinned(times, waves[name], 300), color=colour, linewidth=0.7)
    for label, style in styles.items():
        _mark_wave(panel, view, waves, stack.channel, label, style)
    return has_noise


def _mark_wave(
    panel: Axes, view: View, waves: Mapping[str, Array], channel: str, label: str, style: Style
) -> None:
    def points(measure: str) -> Array:
        ms = [view.on_waves.mean(measure, name, channel, label) for name in waves]
        pairs = zip(ms, waves.values(), strict=True)
        return np.array([ms, [np.interp(at, view.trials.times_ms, wave) for at, wave in pairs]])

    peaks = points("peak_latency")
    if np.isnan(peaks[0]).all():
        return
    is_own = [OWN_PICK in view.on_waves.note("peak_latency", n, channel, label) for n in waves]
    panel.plot(*peaks, linewidth=0.4, markersize=2.8, zorder=3, **style)
    panel.plot(*points("trough_latency"), "|", color=style["color"], markersize=3.5, mew=0.6)
    if any(is_own):
        panel.plot(*peaks[:, is_own], linewidth=0, markersize=4, mfc="white", zorder=4, **style)
