"""Clusters shaded on the waves, and the channels that they cover."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from aepflow.report.analyses import Analysed
from aepflow.report.clusters import EDGES, channels_of, extent, extent_ms, runs_of, tests_of, where
from aepflow.report.figures.colours import GREY, INK, PALE, nth_colour
from aepflow.report.figures.marks import band, rule, strokes, t_quantile, thinned
from aepflow.report.figures.scalp import LEAST_FOR_MAP, Places
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, limits_of
from aepflow.report.figures.ticks import named_ticks, room_in
from aepflow.report.figures.waves import AMPLITUDE, TIME, channel_grid
from aepflow.report.outcomes import Outcome

_MOST_PANELS = 12
_MOST_BANDS = 3
_NAME_IN = 0.9
_NEGATIVE, _POSITIVE = "#2166ac", "#b2182b"


class _Panel(NamedTuple):
    title: str
    drawn: Mapping[str, Any]
    shaded: list[Outcome]


def _panels(analysis: Analysed) -> list[_Panel]:
    """One for each test, or for each of its clear clusters where they differ in their channels."""
    panels = []
    for rows in tests_of(analysis):
        place, found = analysis.place(rows[0]), [row for row in rows if row.is_significant]
        for row in found or rows[:1]:
            if not row.cluster or "waves" not in row.cluster:
                continue
            alike = [each for each in found if channels_of(each) == channels_of(row)]
            if not alike or alike[0] is row:
                every = row.cluster["channels"]
                channels = where(row) or (every[0] if len(every) == 1 else "all channels")
                title = ", ".join(dict.fromkeys(filter(None, [place, channels])))
                panels.append(_Panel(title, row.cluster, alike))
    return panels


def _half_sample_ms(drawn: Mapping[str, Any]) -> float:
    count = len(next(iter(drawn["waves"].values()))["mean"])
    return float(np.ptp(drawn["span_ms"]) / max(1, count - 1) / 2)


def cluster_waves(
    analysis: Analysed, colour: Callable[[str], str], grid: Grid | None = None
) -> Iterator[Drawing]:
    """With ``grid``, only the clearest."""
    if not (every := _panels(analysis)):
        return
    clearest = sorted(every, key=lambda own: own.shaded[0].p if own.shaded else 1)
    chosen = set(map(id, clearest[: 1 if grid else _MOST_PANELS]))
    panels = [own for own in every if id(own) in chosen]
    names = list(dict.fromkeys(name for own in panels for name in own.drawn["waves"]))
    shades = {name: colour(name) if name else INK for name in names}
    if GREY in shades.values():
        shades = {name: nth_colour(number, len(names)) for number, name in enumerate(names)}
    first = panels[0].drawn
    y = f"{' − '.join(first['within'])} (µV)" if first["within"] and first["between"] else AMPLITUDE
    keys = {name: {"color": shade} for name, shade in shades.items() if name}
    sheet = Sheet([own.title for own in panels], grid or channel_grid(len(panels)), TIME, y, keys)
    has_bands = len(names) <= _MOST_BANDS
    heights = []
    for axes, own in zip(sheet.panels, panels, strict=True):
        rule(axes, 0)
        for row in own.shaded:
            (start, end), pad = extent_ms(row), _half_sample_ms(own.drawn)
            axes.axvspan(start - pad, end + pad, color=PALE, alpha=0.7, linewidth=0.5, zorder=0)
        for name, wave in own.drawn["waves"].items():
            mean = np.array(wave["mean"])
            start, end = own.drawn["span_ms"]
            times, half = np.linspace(start, end, len(mean)), 0 * mean
            if has_bands and wave["n"] > 2:
                half = t_quantile(wave["n"] - 1) * np.array(wave["error"])
                band(axes, times, mean - half, mean + half, shades[name])
            axes.plot(*thinned(times, mean, 600), color=shades[name], linewidth=0.9)
            heights += [mean - half, mean + half]
    sheet.share_x(limits_of([first["span_ms"]], 0))
    sheet.share_y(limits_of(heights))
    caption = "No cluster had p ≤ 0.05, so none is shaded."
    if any(own.shaded for own in panels):
        caption = f"Shaded: clusters with p ≤ 0.05. {EDGES}"
    if len(first["channels"]) > 1:
        caption += (
            " A panel is the mean over its cluster's channels; as the test chose them, it "
            "overstates the effect."
        )
    caption += " Bands, for three listeners or more, are pointwise 95% intervals." * has_bands
    caption += f" Showing the clearest {len(panels)} of {len(every)}." * (len(panels) < len(every))
    yield Drawing(f"{analysis.settings.name}-clusters", "Clusters", caption, sheet)


def _spread(analysis: Analysed) -> list[list[Outcome]]:
    """The tests of several channels that found something."""
    tests = (rows for rows in tests_of(analysis) if rows[0].is_significant)
    return [rows for rows in tests if len(_tested(rows)) > 1]


def _tested(rows: list[Outcome]) -> list[str]:
    return list((rows[0].cluster or {})["channels"])


def _shade(row: Outcome) -> str:
    return INK if len(row.levels) > 2 else _POSITIVE if row.statistic > 0 else _NEGATIVE


def cluster_channels(analysis: Analysed) -> Iterator[Drawing]:
    if not (tests := (every := _spread(analysis))[:4]):
        return
    names = list(dict.fromkeys(name for rows in tests for name in _tested(rows)))
    high = float(np.clip(0.12 * len(names), 0.85, 7.7))
    grid = Grid(len(tests), high, left=0.2 + room_in(names, _NAME_IN))
    levels = tests[0][0].levels
    more = f"{levels[0]} more " if levels else ""
    keys = {f"{more}negative": {"color": _NEGATIVE}, f"{more}positive": {"color": _POSITIVE}}
    titles = [analysis.place(rows[0]) for rows in tests]
    sheet = Sheet(titles, grid, TIME, keys=keys if len(levels) <= 2 else None)
    style = {"linewidth": min(6, 60 * high / len(names)), "solid_capstyle": "butt"}
    drawn = tests[0][0].cluster or {}
    half = _half_sample_ms(drawn)
    for axes, rows in zip(sheet.panels, tests, strict=True):
        for row in (row for row in rows if row.is_significant):
            spans = [(run.start_ms - half, run.end_ms + half) for run in runs_of(row)]
            heights = [[names.index(run.channel)] for run in runs_of(row)]
            strokes(axes, spans, heights, color=_shade(row), **style)
    sheet.share_x(limits_of([drawn["span_ms"]], 0))
    ticks, size = named_ticks(names, high, _NAME_IN)
    sheet.share_y((len(names) - 0.4, -0.6), ticks, size=size)
    caption = f"The samples of the clusters with p ≤ 0.05. {EDGES}"
    caption += f" Showing {len(tests)} of {len(every)} tests." * (len(tests) < len(every))
    yield Drawing(f"{analysis.settings.name}-channels", "Clusters by channel", caption, sheet)


def cluster_heads(analysis: Analysed, places: Places) -> Iterator[Drawing]:
    found = [
        (row, own)
        for rows in _spread(analysis)
        if len(own := {c: places[c] for c in _tested(rows) if c in places}) >= LEAST_FOR_MAP
        for row in rows
        if row.is_significant and own.keys() & set(channels_of(row))
    ]
    if not (shown := found[:_MOST_PANELS]):
        return
    titles = [f"{analysis.place(row)}\n{extent(row)} ms".lstrip("\n") for row, _ in shown]
    grid = Grid(4, widest=1.5, left=0.1, bottom=0.1, gap_x=0.3, gap_y=0.4, square=True)
    sheet = Sheet(titles, grid)
    for axes, (row, own) in zip(sheet.panels, shown, strict=True):
        _draw_head(axes, row, own)
    caption = "Seen from above with the nose up. Dots grow with the channel's time in the cluster."
    if len(levels := shown[0][0].levels) <= 2:
        more = f"{levels[0]} more " if levels else ""
        caption += f" Blue is {more}negative, and red {more}positive."
    caption += f" Showing {len(shown)} of {len(found)} clusters." * (len(shown) < len(found))
    yield Drawing(f"{analysis.settings.name}-heads", "Clusters on the head", caption, sheet)


def _draw_head(axes: Axes, row: Outcome, places: Places) -> None:
    angles = np.linspace(0, 2 * np.pi, 60)
    nose = [[np.nan] * 2, [-0.14, 0.99], [0, 1.15], [0.14, 0.99]]
    axes.plot(*np.r_[np.c_[np.cos(angles), np.sin(angles)], nose].T, color=INK, linewidth=0.7)
    points = np.array(list(places.values()))
    axes.plot(*points.T, ".", color=GREY, markersize=1.5, zorder=1)
    runs = runs_of(row)
    times = np.array([sum(r.end_ms - r.start_ms for r in runs if r.channel == c) for c in places])
    inside = np.isin(list(places), channels_of(row))
    areas = 3 + min(50, 1500 / len(places)) * times[inside] / (times.max() or 1)
    axes.scatter(points[inside, 0], points[inside, 1], s=areas, color=_shade(row), linewidths=0)
    reach = max(1.2, np.abs(points).max() + 0.1)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.set_axis_off()
