"""A figure as a grid of panels, with a layout that is fixed in inches.

matplotlib's own layouts measure every text several times, which takes longer than the drawing.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from aepflow.report.wording import exact

PAGE_IN = 7.2
"""Two columns of a journal."""
LETTER_IN = 0.066
"""The width of a typical letter of a label."""
_LINE_IN = 0.17
_MARK_IN = 0.14
_BAR_IN = 0.85

Limits = tuple[float, float]
Keys = Mapping[str, Mapping[str, Any]]
"""A legend: each name with the properties of its line or marker."""


@dataclass(frozen=True)
class Grid:
    """Sizes in inches."""

    columns: int = 4
    height: float = 1.3
    widest: float = 4.6
    left: float = 0.62
    bottom: float = 0.44
    gap_x: float = 0.16
    gap_y: float = 0.3
    right: float = 0.14
    square: bool = False
    colour_bar: bool = False


class Sheet:
    def __init__(
        self, titles: Sequence[str], grid: Grid, x: str = "", y: str = "", keys: Keys | None = None
    ) -> None:
        """A panel for each title. ``x`` and ``y`` name the axes of all."""
        rows = math.ceil(len(titles) / grid.columns)
        self.columns = columns = math.ceil(len(titles) / rows)
        beside = grid.left + grid.right + grid.colour_bar * _BAR_IN + (columns - 1) * grid.gap_x
        self.panel_in = wide = min(grid.widest, (PAGE_IN - beside) / columns)
        high = wide if grid.square else grid.height
        names = {shortened(name, 3): style for name, style in (keys or {}).items()}
        key_sizes = [0.42 + LETTER_IN * len(name) for name in names]
        width = min(PAGE_IN, max(beside + columns * wide, grid.left + sum(key_sizes), 2.4))
        room = width - grid.left + 0.1
        per_line = len(names) if sum(key_sizes) <= room else max(1, int(room // max(key_sizes)))
        key_lines = math.ceil(len(names) / per_line) if names else 0
        body = rows * high + (rows - 1) * grid.gap_y
        title_lines = max(title.count("\n") + 1 if title else 0 for title in titles)
        height = grid.bottom + body + 0.04 + _LINE_IN * (title_lines + key_lines) + _MARK_IN
        self.figure = figure = Figure(figsize=(width, height))
        self._inches = np.array([width, height, width, height])
        self._body = (grid.left, grid.bottom, columns * (wide + grid.gap_x) - grid.gap_x, body)
        self.panels: list[Axes] = []
        for index, title in enumerate(titles):
            row, column = divmod(index, columns)
            left = grid.left + column * (wide + grid.gap_x)
            panel = self._axes(
                left, grid.bottom + (rows - 1 - row) * (high + grid.gap_y), wide, high
            )
            lines = (shortened(line, wide + grid.gap_x / 2) for line in title.split("\n"))
            panel.set_title("\n".join(lines))
            self.panels.append(panel)
        middle = grid.left + self._body[2] / 2
        figure.text(middle / width, 0.06 / height, shortened(x, width), ha="center", va="bottom")
        label = shortened(y, height)
        level = max(grid.bottom + body / 2, LETTER_IN * len(label) / 2)
        figure.text(0.05 / width, level / height, label, rotation=90, ha="left", va="center")
        if keys:
            figure.legend(
                [Line2D([], [], **{"linewidth": 1.8, **style}) for style in keys.values()],
                # A space, since matplotlib hides names that start with an underscore.
                [f" {shortened(name, 3)}" for name in keys],
                loc="upper left",
                bbox_to_anchor=((grid.left - 0.1) / width, 1 - _MARK_IN / height),
                ncols=per_line,
            )

    def _axes(self, *box_in: float) -> Axes:
        left, bottom, width, height = np.array(box_in) / self._inches
        return self.figure.add_axes((left, bottom, width, height))

    def share_x(
        self, limits: Limits, ticks: Mapping[float, str] | None = None, **text: Any
    ) -> None:
        """Only the lowest panel of each column gets ticks, as they are slow to draw."""
        if ticks is None:
            ticks = nice_ticks(limits, int(np.clip(self.panel_in / 0.42, 2, 8)))
        for index, panel in enumerate(self.panels):
            own = ticks if index + self.columns >= len(self.panels) else {}
            panel.set_xticks(list(own), list(own.values()), **text)
            panel.set_xlim(limits)

    def share_y(self, limits: Limits, ticks: Mapping[float, str] | None = None) -> None:
        ticks = nice_ticks(limits) if ticks is None else ticks
        for index, panel in enumerate(self.panels):
            own = {} if index % self.columns else ticks
            panel.set_yticks(list(own), list(own.values()))
            panel.set_ylim(limits)

    def colour_bar(self, colours: ScalarMappable, label: str, ticks: Mapping[float, str]) -> None:
        left, bottom, width, height = self._body
        high = min(height, 1.6)
        bar = self._axes(left + width + 0.15, bottom + (height - high) / 2, 0.1, high)
        low, top = colours.get_clim()
        edges = np.linspace(low, top, 33)
        middles = (edges[1:] + edges[:-1])[:, None] / 2
        bar.pcolormesh([0, 1], edges, middles, cmap=colours.cmap, vmin=low, vmax=top, ec="face")
        bar.spines[:].set_visible(False)
        bar.yaxis.tick_right()
        bar.set_xticks([])
        bar.set_yticks(list(ticks), list(ticks.values()))
        bar.set_ylim(low, top)
        bar.text(7, 0.5, label, rotation=90, ha="center", va="center", transform=bar.transAxes)


class Drawing(NamedTuple):
    name: str
    """For its file."""
    title: str
    caption: str
    sheet: Sheet


def shortened(text: str, room_in: float) -> str:
    most = max(4, int(room_in / LETTER_IN))
    if len(text) <= most:
        return text
    # Long names tend to differ at their ends.
    return f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def limits_of(arrays: Iterable[ArrayLike], margin: float = 0.06) -> Limits:
    values = np.concatenate([[], *(np.ravel(np.asarray(each, dtype=float)) for each in arrays)])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-9 * abs(high):
        return low - (abs(low) / 10 or 1), high + (abs(low) / 10 or 1)
    return low - margin * (high - low), high + margin * (high - low)


def nice_ticks(limits: Limits, most: int = 4) -> dict[float, str]:
    low, high = sorted(limits)
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=2)
    slack = 1e-3 * (high - low)
    ticks = [0.0 if abs(tick) < slack else float(tick) for tick in locator.tick_values(low, high)]
    return {tick: exact(tick) for tick in ticks if low - slack <= tick <= high + slack}


def log_ticks(limits: Limits, most: int = 6) -> dict[float, str]:
    """For an axis that shows log10 of its values; ``limits`` are logarithms too."""
    low, high = sorted(limits)
    decades = range(math.floor(low), math.ceil(high) + 1)
    for steps in ((1, 1.5, 2, 3, 4, 5, 6, 8), (1, 2, 5), (1,)):
        values = [step * 10.0**decade for decade in decades for step in steps]
        values = [value for value in values if low <= math.log10(value) <= high]
        if len(values) <= most:
            break
    if len(values) < 2:
        values = list(nice_ticks((10**low, 10**high), 3))
    values = values[:: math.ceil(len(values) / most)]
    return {math.log10(value): exact(value) for value in values if value > 0}
