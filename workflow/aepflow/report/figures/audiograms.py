"""Thresholds, or their shifts, against the frequency."""

from collections.abc import Iterator
from itertools import cycle
from zlib import crc32

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from aepflow.model.trials import Array
from aepflow.report.figures.colours import INK, PALETTE, nth_colour
from aepflow.report.figures.marks import rule, whiskers
from aepflow.report.figures.means import LINES
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, Style, limits_of
from aepflow.report.figures.ticks import LETTER_IN, nice_ticks, shortened
from aepflow.report.hearing import Curve, Hearing, Points, Reading, Stimulus, interval_of, mean_of
from aepflow.report.wording import exact

_MOST_PANELS = 12
_MOST_LINES = 8
_LEAST_SPAN_DB = 30
_UNNAMED = "other"
_EARS = {"left": PALETTE[0], "right": PALETTE[1]}
"""Blue and red, as in the clinic."""
_UP = Path([(0, 0), (0, 1), (-0.25, 0.65), (0, 1), (0.25, 0.65)], [1, 2, 1, 2, 2])
_DOWN = Path(-np.asarray(_UP.vertices), _UP.codes)


def audiograms(hearing: Hearing, half_page: Grid | None = None) -> Iterator[Drawing]:
    """With ``half_page``, only the first panel."""
    if len(list(hearing.readings)) < 2:
        return
    counts = {name: len(hearing.levels(name)) for name in ("group", "session", "ear")}
    told = next((name for name, count in counts.items() if 1 < count <= _MOST_LINES), "group")
    panels: dict[str, list[Curve]] = {}
    for curve in hearing.curves:
        title = curve.title(*(name for name in Curve._fields if name != told))
        panels.setdefault(title, []).append(curve)
    titles, size = list(panels), 1 if half_page else _MOST_PANELS
    for start in range(0, 1 if half_page else len(titles), size):
        shown = {title: panels[title] for title in titles[start : start + size]}
        drawing = _audiogram(hearing, shown, told, half_page)
        rest = f" Showing 1 of {len(titles)} panels." * bool(half_page and len(titles) > 1)
        yield drawing._replace(caption=drawing.caption + rest)


def _audiogram(
    hearing: Hearing, panels: dict[str, list[Curve]], told: str, grid: Grid | None
) -> Drawing:
    """``told`` is the field of `Curve` that the lines of a panel differ in."""
    names = list(dict.fromkeys(curve.title(told) for curve in hearing.curves))
    styles = {
        name: line | {"color": _EARS.get(name) or nth_colour(at, len(names)) if name else INK}
        for at, (name, line) in enumerate(zip(names, cycle(LINES)))
    }
    keys = {n or _UNNAMED: own | {"linewidth": 1} for n, own in styles.items() if len(names) > 1}
    places, has_tones = _places(hearing.stimuli), any(each.hz for each in hearing.stimuli)
    wide = min(4.2, 0.9 + 0.55 * len(places))
    grid = grid or Grid(2 if len(places) > 3 else 4, 2.1 if len(panels) < 5 else 1.6, wide)
    y_title = "Threshold shift (dB)" if hearing.baseline else "Threshold (dB)"
    sheet = Sheet(list(panels), grid, "Frequency (kHz)" * has_tones, y_title, keys)
    gap = float(np.median(np.diff(list(places.values())))) if len(places) > 1 else 1
    slot = gap * min(0.2 if hearing.is_group else 0.1, 0.7 / len(names))
    ys = [np.array([each.db for each in hearing.readings]), np.zeros(int(bool(hearing.baseline)))]
    for panel, curves in zip(sheet.panels, panels.values(), strict=True):
        if hearing.baseline:
            rule(panel, 0)
        for curve in curves:
            name, points = curve.title(told), hearing.curves[curve]
            aside = slot * (names.index(name) - (len(names) - 1) / 2)
            own = {stimulus: x + aside for stimulus, x in places.items()}
            if hearing.is_group:
                _draw_listeners(panel, points, own, slot, styles[name])
            ys += _draw_means(panel, points, own, styles[name], hearing.is_group)
    x_limits = (min(places.values()) - gap / 2, max(places.values()) + gap / 2)
    sheet.share_x(x_limits, _ticks(places, sheet.panel_in / (x_limits[1] - x_limits[0])))
    low, high = limits_of(ys, 0.13)
    spare = max(0, _LEAST_SPAN_DB - (high - low)) / 2
    y_limits = (low - spare, high + spare)
    sheet.share_y(y_limits, nice_ticks(y_limits, 8))
    title = "Threshold shifts" if hearing.baseline else "Audiogram" if has_tones else "Thresholds"
    return Drawing("shifts" if hearing.baseline else "audiogram", title, _caption(hearing), sheet)


def _places(stimuli: list[Stimulus]) -> dict[Stimulus, float]:
    """Tones in octaves, and other sounds to their left."""
    tones = {each: float(np.log2(each.hz)) for each in stimuli if each.hz}
    others = [each for each in stimuli if not each.hz]
    first, step = min(tones.values(), default=0), max(1, np.ptp([*tones.values()] or [0]) / 5)
    return {each: first - step * (len(others) - at) for at, each in enumerate(others)} | tones


def _ticks(places: dict[Stimulus, float], unit_in: float) -> dict[float, str]:
    """A number that would touch the one before is left off its tick."""
    ticks, free_in = {}, -np.inf
    for stimulus, x in places.items():
        text = exact(float(f"{stimulus.hz / 1000:.3g}"))
        text = (
            text
            if stimulus.hz
            else shortened(stimulus.title or _UNNAMED * (len(places) > 1), unit_in)
        )
        half_in = LETTER_IN * (len(text) + 0.5) / 2
        ticks[x] = text * bool(x * unit_in - half_in >= free_in)
        free_in = x * unit_in + half_in if ticks[x] else free_in
    return ticks


def _draw_means(
    panel: Axes, points: Points, places: dict[Stimulus, float], style: Style, is_group: bool
) -> list[Array]:
    samples = [list(own.values()) for own in points.values()]
    x, means = np.array([places[each] for each in points]), list(map(mean_of, samples))
    low, high = np.transpose([interval_of(own) for own in samples])
    whiskers(panel, x, low, high, style["color"])
    is_tone = np.array([bool(each.hz) for each in points])
    line: Style = style | {"marker": ""}
    panel.plot(x[is_tone], np.array([each.db for each in means])[is_tone], **line)
    if is_group:
        means = [each._replace(is_conclusive=True) for each in means]
    _mark(panel, x, means, style | {"markersize": 5, "zorder": 4}, 22)
    return [low, high]


def _draw_listeners(
    panel: Axes, points: Points, places: dict[Stimulus, float], slot: float, style: Style
) -> None:
    spread = [
        (places[stimulus] + slot * (crc32(subject.encode()) % 101 / 100 - 0.5), reading)
        for stimulus, own in points.items()
        for subject, reading in own.items()
        if len(own) > 1
    ]
    alpha = float(np.clip(4 / max(map(len, points.values())), 0.12, 0.4))
    faint = style | {"markersize": 2.6, "alpha": alpha, "zorder": 1}
    _mark(panel, np.array([x for x, _ in spread]), [each for _, each in spread], faint, 11)


def _mark(panel: Axes, x: Array, readings: list[Reading], style: Style, arrow_pt: float) -> None:
    y, higher, lower, conclusive = np.reshape(readings, (-1, 4)).T
    style = style | {"linestyle": "", "markeredgewidth": 0.8 if arrow_pt > 15 else 0.5}
    for chosen, own in (
        (higher > 0, {"marker": _UP, "markersize": arrow_pt, "fillstyle": "none"}),
        (lower > 0, {"marker": _DOWN, "markersize": arrow_pt, "fillstyle": "none"}),
        (conclusive > 0, {}),
        (conclusive == 0, {"markerfacecolor": "white"}),
    ):
        if chosen.any():
            panel.plot(x[chosen], y[chosen], **style | own)


def _caption(hearing: Hearing) -> str:
    every, parts = list(hearing.readings), []
    if hearing.baseline:
        parts.append(f"Less the same ear's threshold in session {hearing.baseline}; up is a loss.")
    else:
        parts.append("The lowest level with a response; up is worse hearing.")
    if hearing.is_group:
        parts.append("Pale points are listeners, and dark ones their means.")
        parts.append("Means of three or more have 95% intervals.")
    if any(each.is_censored for each in every):
        parts.append(
            "An arrow shows where the true value lies, as a threshold was beyond the levels played."
            if hearing.baseline
            else "An arrow up is no response up to that level, and one down a response even there."
        )
        parts += ["Means count these at the arrow's foot, and get an arrow too."] * hearing.is_group
    parts += ["Open points are inconclusive."] * (not all(each.is_conclusive for each in every))
    return " ".join(parts)
