"""Correlations between channels and between regions."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from aepflow.model.trials import Array
from aepflow.report.figures.colours import INK
from aepflow.report.figures.maps import (
    draw_cells,
    has_room_for_numbers,
    map_grid,
    name_cells,
    write_cells,
)
from aepflow.report.figures.marks import mean_with_interval, rule, whiskers
from aepflow.report.figures.sheet import Drawing, Sheet, limits_of, named_grid
from aepflow.report.figures.waves import colour, condition_keys
from aepflow.report.view import View
from aepflow.report.wording import MINUS, joined

_MOST_MAPS = 6
_ALPHA = 0.05


def correlation_maps(view: View) -> Iterator[Drawing]:
    conditions, names = view.conditions[:_MOST_MAPS], view.channels
    if len(names) < 2 or not view.values.has("correlation"):
        return
    which = "" if conditions == view.conditions else f" Only {joined(conditions)} are shown."
    r = [_matrix(view, "correlation", name, np.mean) for name in conditions]
    colours = ScalarMappable(Normalize(-1, 1), "RdBu_r")
    sheet = _maps(conditions, names, r, colours, lambda value: f"{value:.2f}".replace("-", MINUS))
    sheet.colour_bar(colours, "Pearson r", {-1: f"{MINUS}1", 0: "0", 1: "1"})
    caption = "Between the averages of each pair of channels"
    caption += ": the mean over listeners." if view.is_group else "."
    yield Drawing("correlation", "Correlation of channels", caption + which, sheet)

    if view.is_group:
        share = [
            _matrix(view, "correlation_p", name, lambda p: 100 * np.mean(p <= _ALPHA))
            for name in conditions
        ]
        colours = ScalarMappable(Normalize(0, 100), "Purples")
        sheet = _maps(conditions, names, share, colours, lambda value: f"{value:.0f}")
        sheet.colour_bar(colours, "Listeners (%)", {0: "0", 50: "50", 100: "100"})
        caption = f"The share of listeners with p ≤ {_ALPHA}."
    else:
        p = [_matrix(view, "correlation_p", name, np.mean) for name in conditions]
        colours = ScalarMappable(Normalize(-4, 0), "Purples_r")
        logs = [np.log10(np.maximum(each, 1e-4)) for each in p]
        sheet = _maps(conditions, names, logs, colours, None)
        sheet.colour_bar(colours, "p", {-4: "0.0001", -2: "0.01", np.log10(0.05): "0.05", 0: "1"})
        caption = "The darkest cells are 0.0001 or less."
    caption += " The p-values allow for autocorrelation, but not for the number of pairs."
    yield Drawing("correlation-p", "Significance of the correlations", caption + which, sheet)


def _matrix(view: View, measure: str, condition: str, summary: Callable[[Array], Any]) -> Array:
    """The lower triangle, without the first row and the last column, which are empty."""
    names = view.channels
    matrix = np.full((len(names) - 1, len(names) - 1), np.nan)
    for row, column in zip(*np.tril_indices(len(matrix)), strict=True):
        if len(sample := view.values.all(measure, condition, names[row + 1], names[column])):
            matrix[row, column] = summary(sample)
    return matrix


def _maps(
    titles: list[str],
    names: list[str],
    matrices: list[Array],
    colours: ScalarMappable,
    text: Callable[[float], str] | None,
) -> Sheet:
    sheet = Sheet(titles, map_grid(names, len(titles)))
    for panel, matrix in zip(sheet.panels, matrices, strict=True):
        draw_cells(panel, matrix, colours)
        if text and has_room_for_numbers(sheet, len(matrix)):
            write_cells(panel, matrix, colours, np.vectorize(text)(matrix))
    name_cells(sheet, names[1:], names[:-1])
    return sheet


def region_bars(view: View) -> Iterator[Drawing]:
    measure, conditions = "region_correlation", view.recorded[:_MOST_MAPS]
    if not view.values.has(measure):
        return
    regions = view.values.levels(measure, "channel")
    pairs = [(one, other) for at, one in enumerate(regions) for other in regions[at + 1 :]]
    labels = [f"{one}–{other}" for one, other in pairs]
    grid = named_grid(labels, 1, 0.62)
    sheet = Sheet([""], grid, "Pair of regions", "Mean r", condition_keys(view, conditions))
    (panel,) = sheet.panels
    width, shown = 0.8 / len(conditions), [np.zeros(1)]
    for index, condition in enumerate(conditions):
        mean, low, high = np.transpose(
            [mean_with_interval(view.values.all(measure, condition, *pair)) for pair in pairs]
        )
        x = np.arange(len(pairs)) - 0.4 + (index + 0.5) * width
        panel.bar(x, np.nan_to_num(mean), width, color=colour(view, condition))
        whiskers(panel, x, low.clip(-1, 1), high.clip(-1, 1), INK)
        shown += [mean, low.clip(-1, 1), high.clip(-1, 1)]
    rule(panel, 0)
    sheet.name_x(labels)
    sheet.share_y(limits_of(shown))
    caption = "The mean correlation of the two regions' channel pairs."
    if view.is_group:
        caption += " Bars are means over listeners, with 95% intervals."
    yield Drawing("regions", "Correlation of regions", caption, sheet)
