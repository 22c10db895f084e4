"""One channel, at the scale of what was tested: a derived wave, or a stretch of the spectrum."""

from collections.abc import Iterator

import numpy as np

from aepflow.model.options import as_list
from aepflow.report.figures.colours import INK, PALE
from aepflow.report.figures.marks import thinned
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, Style, limits_of
from aepflow.report.figures.spectra import FREQUENCY, mark_frequencies
from aepflow.report.figures.waves import (
    AMPLITUDE,
    MOST_OVERLAID,
    TIME,
    band_remark,
    colour,
    condition_keys,
    draw_channel,
    shown_times,
    whose,
)
from aepflow.report.view import View
from aepflow.report.wording import as_number, joined

_MOST_SPECTRA = 8
_LEAST_BINS = 12
"""To each side of the tested frequencies."""


def derived_wave(view: View, condition: str, channel: str, grid: Grid) -> Drawing:
    """Above its terms, which may be many times its size."""
    terms = [n for n in view.trials.derived[condition] if n in view.conditions][:MOST_OVERLAID]
    titles = [f"{condition}, {channel}", f"{joined(terms, 3)}, {channel}"]
    sheet = Sheet(titles, grid, TIME, AMPLITUDE, condition_keys(view, [condition, *terms]))
    drawn = []
    for panel, names in zip(sheet.panels, ([condition], terms), strict=True):
        drawn.append(draw_channel(panel, view, names, channel, 400))
        sheet.own_y(panel, limits_of(drawn[-1].values))
    components = (view.task.measures.get("peaks") or {}).get("components", {})
    own = [n for n, each in components.items() if condition in as_list(each["conditions"])]
    for name in own:
        window = components[name]["window_ms"]
        sheet.panels[0].axvspan(*window, color=PALE, alpha=0.5, linewidth=0, zorder=0)
    part, remark = shown_times(view)
    sheet.share_x(limits_of([view.trials.times_ms[part]], 0))
    caption = f"{condition} = {view.task.average.derive[condition]}, to a scale of its own."
    caption += f" Shaded: where {joined(own)} was sought." * bool(own)
    caption += f" {whose(view, [condition], [channel])}{band_remark(view, drawn)}{remark}"
    title = "Derived grand average" if view.is_group else "Derived wave"
    return Drawing(title, title, caption + view.which_channels([channel]), sheet)


def tested_spectrum(
    view: View, measure: str, conditions: list[str], channel: str, labels: list[str], grid: Grid
) -> Iterator[Drawing]:
    """Around the frequencies among ``labels``, or else all of those of ``measure``."""
    settings, curves, row = view.task.measures[measure], view.curves(measure), view.row(channel)
    if "frequencies_hz" not in curves:
        return
    kind = "amplitude_uv" if measure == "steady_state" else "mean_uv"
    of_trials = settings.get("test") == "power" and view.values.has("plv")
    kind = "total_uv" if of_trials else kind
    every = [n for n in conditions if np.isfinite(curves[f"{kind}/{n}"][row]).any()]
    if not (shown := every[:_MOST_SPECTRA]):
        return
    tested = [hz for hz in settings["frequencies_hz"] if hz in map(as_number, labels)]
    tested, hz = tested or settings["frequencies_hz"], curves["frequencies_hz"]
    reach = max(min(tested) / 3, _LEAST_BINS * (hz[1] - hz[0]))
    part = (hz > 0) & (min(tested) - reach <= hz) & (hz <= max(tested) + reach)
    floors = [curves[f"noise_uv/{name}"][row, part] for name in shown if kind == "amplitude_uv"]
    has_floor = bool(floors and np.isfinite(floors).all())
    style: Style = {"color": INK, "linewidth": 0.7, "linestyle": "--"}
    keys = condition_keys(view, shown) | ({"noise floor": style} if has_floor else {})
    sheet = Sheet([channel], grid, FREQUENCY, AMPLITUDE, keys)
    (panel,) = sheet.panels
    spectra = np.array([curves[f"{kind}/{name}"][row, part] for name in shown])
    for name, spectrum in zip(shown, spectra, strict=True):
        panel.plot(*thinned(hz[part], spectrum, 400), color=colour(view, name), linewidth=0.8)
    if has_floor:
        panel.plot(*thinned(hz[part], np.mean(floors, axis=0), 400), **style)
    mark_frequencies(panel, tested)
    # The mains, or the slow EEG, may be many times the response.
    at_tested = spectra[:, np.abs(hz[part, None] - tested).argmin(axis=0)]
    top = 1.2 * max(np.nanmax(at_tested), 3 * np.nanmedian(spectra))
    sheet.share_x(limits_of([hz[part]], 0))
    sheet.share_y((0, limits_of([[0, top]], 0)[1]))
    caption = "The single trials' spectrum" if of_trials else "The spectrum of the average"
    caption += ", as the mean over listeners" * view.is_group + ". Triangles mark what was tested."
    caption += " The groups are pooled." * bool(view.is_group and view.groups)
    caption += " The dashed line is the conditions' mean." * (has_floor and len(shown) > 1)
    caption += " Other frequencies are off the scale." * bool(np.nanmax(spectra) > top)
    caption += f" Showing {len(shown)} of {len(every)} conditions." * (len(shown) < len(every))
    yield Drawing("spectrum", "Spectrum", caption + view.which_channels([channel]), sheet)
