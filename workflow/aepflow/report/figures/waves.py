"""Averages, overlaid on each channel."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from aepflow.electrodes import tidy_name
from aepflow.options import as_list
from aepflow.report.figures.colours import INK, condition_colour
from aepflow.report.figures.marks import band, rule, thinned
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, Style, limits_of
from aepflow.report.view import View
from aepflow.report.wording import counted, joined
from aepflow.trials import Array, Average

TIME = "Time after the sound (ms)"
AMPLITUDE = "Amplitude (µV)"
MOST_OVERLAID = 6
_MOST_BANDS = 3
_MOST_PANELS = 72
_MOST_POINTS = 30_000
"""In all of a figure's curves together."""
_WILD = 8
_DASHES = ("-", "--", ":", "-.")


def colour(view: View, condition: str) -> str:
    return condition_colour(view.task, condition, list(view.trials.averages))


def condition_keys(view: View, conditions: list[str]) -> dict[str, Style]:
    return {name: {"color": colour(view, name)} for name in conditions}


def channel_grid(count: int) -> Grid:
    if count <= 4:
        return Grid(columns=3 if count == 3 else 2, height=2.1 if count == 1 else 1.6)
    if count <= 20:
        return Grid(columns=3 if count in (5, 6, 9) else 4, height=1.15 if count <= 12 else 0.9)
    return Grid(columns=8, height=0.6, gap_x=0.14, gap_y=0.22)


def shown_times(view: View) -> tuple[slice, str]:
    """The samples to draw, as many cycles would be a blur, and a caption's remarks on the waves."""
    times = view.trials.times_ms
    remark = " Each wave is drawn less its mean, as the offsets are large." * view.has_offsets
    for name in ("steady_state", "bootstrap"):
        settings = view.task.measures.get(name) or {}
        if frequencies := settings.get("frequencies_hz"):
            length_ms = max(3000 / min(frequencies), 12_000 / max(frequencies))
            start_ms = (settings["window_ms"] or times)[0]
            start, stop = np.searchsorted(times, [start_ms, start_ms + length_ms]).tolist()
            if 8 < stop - start < 0.7 * len(times):
                return slice(start, stop + 1), f"{remark} Showing {length_ms:.0f} ms of the epoch."
    return slice(None), remark


def whose(view: View, conditions: list[str]) -> str:
    counts = [view.trials.averages[name].n_trials for name in conditions]
    noun = "listener" if view.is_group else "epoch"
    spread = f"{min(counts):,} to " * (min(counts) < max(counts))
    text = f"Of {spread}{counted(max(counts), noun)}{' each' * (len(counts) > 1)}."
    if (sweeps := view.trials.sweeps).max(initial=1) > 1:
        text += f" An epoch is itself an average, of {np.median(sweeps):,.0f} sweeps as a rule."
    return text


def waveforms(view: View) -> Iterator[Drawing]:
    channels = view.main_channels(_MOST_PANELS)
    title = "Grand averages" if view.is_group else "Averages"
    if channels and 0 < len(view.recorded) <= MOST_OVERLAID and not view.series:
        yield overlaid(view, view.recorded, channels, channel_grid(len(channels)), title)
    if channels and (derived := view.derived[:MOST_OVERLAID]):
        formulas = joined(f"{name} = {view.task.average.derive[name]}" for name in derived)
        drawing = overlaid(view, derived, channels, channel_grid(len(channels)), "Derived waves")
        yield drawing._replace(caption=f"{formulas}. {drawing.caption}")


def overlaid(
    view: View, conditions: list[str], channels: list[str], grid: Grid, title: str
) -> Drawing:
    part, remark = shown_times(view)
    sheet = Sheet(channels, grid, TIME, AMPLITUDE, condition_keys(view, conditions))
    points = min(int(150 * sheet.panel_in), _MOST_POINTS // (len(channels) * len(conditions)))
    drawn = {
        channel: _draw_channel(panel, view, conditions, channel, points)
        for panel, channel in zip(sheet.panels, channels, strict=True)
    }
    wild = _wild_channels({channel: own.values for channel, own in drawn.items()})
    sheet.share_x(limits_of([view.trials.times_ms[part]], 0))
    sheet.share_y(limits_of(own.values for channel, own in drawn.items() if channel not in wild))
    caption = whose(view, conditions)
    caption += f" Bands are {view.band_meaning}." * any(own.has_band for own in drawn.values())
    caption += f" Off the scale: {joined(wild)}." * bool(wild)
    return Drawing(title, title, caption + remark + view.which_channels(channels), sheet)


class _Drawn(NamedTuple):
    values: list[Array]
    has_band: bool


def _draw_channel(
    panel: Axes, view: View, conditions: list[str], channel: str, points: int
) -> _Drawn:
    part, row, has_band = shown_times(view)[0], view.row(channel), False
    values: list[Array] = []
    times = view.trials.times_ms[part]
    rule(panel, 0)
    for condition in conditions:
        average, shade = view.drawn_averages[condition], colour(view, condition)
        own = Average(
            average.mean_uv[[row], part],
            average.standard_error_uv[[row], part],
            average.n_trials,
            average.df[[row]],
        )
        # Two listeners give an interval of 13 standard errors, which would flatten the waves.
        if len(conditions) <= _MOST_BANDS and average.df[row] >= 2:
            (low,), (high,) = own.interval_uv()
            band(panel, times, low, high, shade, points // 2)
            values, has_band = [*values, low, high], True
        values.append(own.mean_uv[0])
        panel.plot(*thinned(times, values[-1], points), color=shade, linewidth=0.9)
    return _Drawn(values, has_band)


def _wild_channels(drawn: Mapping[str, list[Array]]) -> list[str]:
    """Those that would flatten all the others, if they set the scale."""
    ranges = np.ptp([limits_of(own, 0) for own in drawn.values()], axis=1)
    usual = np.quantile(ranges, 0.75, method="lower")
    return [name for name, own in zip(drawn, ranges, strict=True) if own > _WILD * usual]


def subgroups(view: View) -> Iterator[Drawing]:
    """A panel per group of listeners, since their pooled average may resemble neither."""
    if len(view.subgroups) < 2 or not (view.recorded and view.channels):
        return
    (channel,), conditions = view.main_channels(1), view.recorded[:12]
    groups = {
        f"{name} (n = {max(each.n_trials for each in grand.averages.values())})": replace(
            view, trials=grand
        )
        for name, grand in view.subgroups.items()
        if channel in grand.channels and channel not in grand.unusable
    }
    if not groups:
        return
    sheet = Sheet(
        list(groups), channel_grid(len(groups)), TIME, AMPLITUDE, condition_keys(view, conditions)
    )
    drawn, has_band = [], False
    for panel, own in zip(sheet.panels, groups.values(), strict=True):
        curves = _draw_channel(
            panel, own, [c for c in conditions if c in own.conditions], channel, 400
        )
        drawn += curves.values
        has_band |= curves.has_band
    part, remark = shown_times(view)
    sheet.share_x(limits_of([view.trials.times_ms[part]], 0))
    sheet.share_y(limits_of(drawn))
    caption = f"At {channel}." + f" Bands are {view.band_meaning}." * has_band
    yield Drawing("by group", "Grand averages by group", caption + remark, sheet)


def montages(view: View) -> Iterator[Drawing]:
    """Electrodes that are in several montages."""
    settings = dict(list((view.task.preprocess.montages or {}).items())[: len(_DASHES)])
    electrodes: dict[str, dict[str, str]] = {}
    for title, montage in settings.items():
        for name in map(tidy_name, montage.channels):
            if f"{name}-{title}" in view.channels:
                electrodes.setdefault(name, {})[title] = f"{name}-{title}"
    shared = [name for name, channels in electrodes.items() if len(channels) > 1][:20]
    if not (shared and (conditions := view.recorded[:_MOST_BANDS])):
        return
    dashes = dict(zip(settings, _DASHES, strict=False))
    keys = condition_keys(view, conditions)
    keys |= {
        f"montage {t}": {"color": INK, "ls": dash, "linewidth": 1} for t, dash in dashes.items()
    }
    sheet, levels = Sheet(shared, channel_grid(len(shared)), TIME, AMPLITUDE, keys), []
    for panel, electrode in zip(sheet.panels, shared, strict=True):
        rule(panel, 0)
        for condition in conditions:
            for title, channel in electrodes[electrode].items():
                levels.append(view.drawn_averages[condition].mean_uv[view.row(channel)])
                line = thinned(view.trials.times_ms, levels[-1], 300)
                panel.plot(*line, dashes[title], color=colour(view, condition))
    sheet.share_x(limits_of([view.trials.times_ms], 0))
    sheet.share_y(limits_of(levels))
    references = "; ".join(f"{t}: {joined(as_list(own.reference))}" for t, own in settings.items())
    caption = f"The same electrodes against each montage's reference ({references})."
    yield Drawing("montages", "Montages side by side", caption, sheet)
