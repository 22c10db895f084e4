"""Responses as maps of the scalp."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Polygon

from aepflow.electrodes import position
from aepflow.report.figures.colours import INK
from aepflow.report.figures.means import amplitude_measure
from aepflow.report.figures.sheet import Drawing, Grid, Sheet
from aepflow.report.figures.ticks import nice_ticks
from aepflow.report.figures.waves import AMPLITUDE
from aepflow.report.names import label_title, place_title
from aepflow.report.view import View
from aepflow.report.wording import number
from aepflow.trials import Array

LEAST_FOR_MAP = 8
_MOST_MAPS = 15
_HEAD_CENTRE_M = np.array([0, 0.015, 0.045])
_ON_LINE = 0.13
"""How far from a line, in head radii, an electrode may be and still lie on it."""

Places = dict[str, tuple[float, float]]


class _Map(NamedTuple):
    title: str
    places: Array
    values: Array


def flattened(channel: str) -> tuple[float, float] | None:
    """As seen from above with the nose up: the distance from the top, with the equator at 1."""
    if (place := position(channel)) is None:
        return None
    x, y, z = np.array(place) - _HEAD_CENTRE_M
    radius, angle = math.atan2(math.hypot(x, y), z) / (math.pi / 2), math.atan2(y, x)
    return radius * math.cos(angle), radius * math.sin(angle)


def montage_places(view: View) -> dict[str, Places]:
    """Each montage's channels that have a place. Bipolar pairs have none."""
    steps = view.task.preprocess
    montages: dict[str, Places] = {}
    for channel in view.channels:
        title = next((name for name in steps.montages or {} if channel.endswith(f"-{name}")), "")
        place = None if channel in (steps.bipolar or {}) else flattened(channel)
        if place and place not in montages.setdefault(title, {}).values():
            montages[title][channel] = place
    return montages


def lies_on(place: tuple[float, float], axis: int) -> bool:
    """On the midline (``axis`` 0), or on the line between the ears (1), which widens there."""
    return abs(place[axis]) <= _ON_LINE * max(1, 2 * axis * abs(place[0]))


def suits_a_map(places: Places) -> bool:
    """Enough electrodes, of which several lie off the two lines that profiles would follow."""
    apart = sum(not (lies_on(place, 0) or lies_on(place, 1)) for place in places.values())
    return len(places) >= LEAST_FOR_MAP and apart >= 3


def scalp_maps(view: View) -> Iterator[Drawing]:
    montages, measure = montage_places(view), amplitude_measure(view)
    if measure and all(map(suits_a_map, montages.values())):
        yield from _maps(view, measure, montages)


def _maps(view: View, measure: str, montages: dict[str, Places]) -> Iterator[Drawing]:
    """Components are mapped as voltages at one moment, since a peak may be absent on a channel."""
    is_voltage, maps = measure == "peak_to_peak", []
    source = "peak_latency" if is_voltage else measure
    places = dict.fromkeys((p.condition, p.label) for p in view.values.places(source))
    for (montage, own), (condition, label) in product(montages.items(), places):
        title = place_title(measure, condition, label)
        if is_voltage:
            latencies = [view.on_waves.mean(source, condition, name, label) for name in own]
            if np.isnan(latencies).all():
                continue
            at_ms, waves = np.nanmedian(latencies), view.trials.averages[condition].mean_uv
            values = [np.interp(at_ms, view.trials.times_ms, waves[view.row(name)]) for name in own]
            title += f"\n{montage} {number(at_ms)} ms"
        else:
            values = [view.values.mean(measure, condition, name, label) for name in own]
            title = f"{condition}\n{montage} {label_title(measure, label)}"
        if (known := np.isfinite(values)).sum() >= 4:
            maps.append(_Map(title, np.array([*own.values()])[known], np.array(values)[known]))
    if not maps:
        return
    shown = maps[:_MOST_MAPS]
    top = max(float(np.abs(each.values).max()) for each in shown) or 1
    limits = (-top, top) if is_voltage else (min(0, *(each.values.min() for each in shown)), top)
    colours = ScalarMappable(Normalize(*limits), "RdBu_r" if is_voltage else "Purples")
    grid = Grid(
        5, widest=1.3, left=0.1, bottom=0.1, gap_x=0.08, gap_y=0.4, square=True, colour_bar=True
    )
    sheet = Sheet([each.title for each in shown], grid)
    for panel, each in zip(sheet.panels, shown, strict=True):
        _draw_map(panel, each, colours)
    sheet.colour_bar(colours, AMPLITUDE, nice_ticks(limits))
    caption = "Seen from above with the nose up, and interpolated only between the electrodes."
    caption += (
        " Each map is the voltage at the component's median latency over channels." * is_voltage
    )
    caption += f" Showing {len(shown)} of {len(maps)} maps." * (len(shown) < len(maps))
    yield Drawing("scalp-maps", "Scalp maps", caption, sheet)


def thin_plate(places: Array, values: Array, targets: Array) -> Array:
    """The smoothest surface through ``values``. SciPy's would add a second to each page."""

    def terms(points: Array) -> Array:
        squares = ((points[:, None] - places) ** 2).sum(axis=2)
        radial = squares * np.log(np.maximum(squares, 1e-12))
        return np.column_stack([radial, np.ones(len(points)), points])

    system = terms(places)
    system = np.r_[system, np.c_[system[:, -3:].T, np.zeros((3, 3))]]
    return np.asarray(terms(targets) @ np.linalg.lstsq(system, np.r_[values, 0, 0, 0])[0])


def _draw_map(panel: Axes, shown: _Map, colours: ScalarMappable) -> None:
    # The outline is the electrodes' convex hull, grown by a small margin.
    angles = np.linspace(0, 2 * np.pi, 60)
    directions = np.c_[np.cos(angles), np.sin(angles)]
    outline = shown.places[(directions @ shown.places.T).argmax(axis=1)] + 0.14 * directions
    reach = max(1.18, float(np.abs(outline).max()) + 0.03)
    x, y = np.meshgrid(*[np.linspace(-reach, reach, 28)] * 2)
    surface = thin_plate(shown.places, shown.values, np.c_[x.ravel(), y.ravel()]).reshape(x.shape)
    low, high = colours.get_clim()
    steps = np.linspace(low - 1e-6 * (high - low), high, 14)
    fill = panel.contourf(
        x, y, surface.clip(low, high), steps, cmap=colours.cmap, norm=colours.norm
    )
    fill.set_clip_path(Polygon(outline, transform=panel.transData))
    head = np.r_[directions, [[np.nan] * 2, [-0.14, 0.99], [0, 1.15], [0.14, 0.99]]]
    panel.plot(*head.T, color=INK, linewidth=0.7)
    panel.plot(*shown.places.T, ".", color=INK, markersize=2)
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach))
    panel.set_axis_off()
