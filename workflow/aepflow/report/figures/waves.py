"""Averages: overlaid on each channel, or stacked where there are many conditions."""

from collections.abc import Iterator

from aepflow.report.figures.colours import condition_colour
from aepflow.report.figures.marks import band, rule, thinned
from aepflow.report.figures.sheet import Drawing, Grid, Sheet, limits_of
from aepflow.report.view import View

TIME = "Time after the sound (ms)"
AMPLITUDE = "Amplitude (µV)"
_MOST_PANELS = 72


def colour(view: View, condition: str) -> str:
    return condition_colour(view.task, condition, list(view.trials.averages))


def condition_keys(view: View, conditions: list[str]) -> dict[str, dict[str, str]]:
    return {name: {"color": colour(view, name)} for name in conditions}


def channel_grid(count: int) -> Grid:
    if count <= 4:
        return Grid(columns=3 if count == 3 else 2, height=2.1 if count == 1 else 1.6)
    if count <= 20:
        return Grid(columns=3 if count in (5, 6, 9) else 4, height=1.15)
    return Grid(columns=8, height=0.6, gap_x=0.1, gap_y=0.22)


def waveforms(view: View) -> Iterator[Drawing]:
    if view.recorded and view.channels:
        yield _overlaid(view, view.recorded, "waveforms")


def _overlaid(view: View, conditions: list[str], name: str) -> Drawing:
    channels, times = view.main_channels(_MOST_PANELS), view.trials.times_ms
    sheet = Sheet(
        channels, channel_grid(len(channels)), TIME, AMPLITUDE, condition_keys(view, conditions)
    )
    shown = []
    for condition in conditions:
        average = view.trials.averages[condition]
        low, high = average.interval_uv()
        for panel, row in zip(sheet.panels, map(view.row, channels), strict=True):
            band(panel, times, low[row], high[row], colour(view, condition))
            panel.plot(*thinned(times, average.mean_uv[row], 300), color=colour(view, condition))
            shown += [low[row], high[row], average.mean_uv[row]]
    for panel in sheet.panels:
        rule(panel, 0)
    sheet.share_x(limits_of([times], 0))
    sheet.share_y(limits_of(shown))
    return Drawing(name, "Waveforms", f"Bands are {view.band_meaning}.", sheet)
