"""What is drawn inside panels: rules, bands, intervals, and long curves made short."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from aepflow.model.trials import Array
from aepflow.report.figures.colours import GREY


def rule(panel: Axes, y: float, dashed: bool = False) -> None:
    style = "--" if dashed else "-"
    across = panel.get_yaxis_transform()
    panel.add_artist(
        Line2D([0, 1], [y, y], color=GREY, lw=0.5, ls=style, transform=across, zorder=1)
    )


def thinned(x: Array, y: Array, points: int) -> tuple[Array, Array]:
    """About ``points`` of a curve's own samples, among them every stretch's extremes."""
    step = math.ceil(2 * len(y) / points)
    if step <= 2:
        return x, y
    stretches = np.nan_to_num(np.pad(y, (0, -len(y) % step), "edge")).reshape(-1, step)
    starts = np.arange(0, len(y), step)
    extremes = np.r_[0, starts + stretches.argmin(1), starts + stretches.argmax(1), len(y) - 1]
    kept = np.unique(extremes.clip(max=len(y) - 1))
    return x[kept], y[kept]


def band(panel: Axes, x: Array, low: Array, high: Array, colour: str, points: int = 200) -> None:
    """Shade between two curves; with many samples, between their envelopes."""
    starts = np.arange(0, len(x), math.ceil(len(x) / points))
    low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    x = (x[starts] + x[np.r_[starts[1:], len(x)] - 1]) / 2
    if (known := np.isfinite(low + high)).any():
        x, low, high = x[known], low[known], high[known]
        panel.fill(np.r_[x, x[::-1]], np.r_[low, high[::-1]], color=colour, alpha=0.2, lw=0)


def strokes(panel: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Many lines, a row of ``x`` and ``y`` each, as one artist."""
    rows = (np.c_[each, np.full(len(each), np.nan)] for each in np.broadcast_arrays(x, y))
    panel.plot(*(each.ravel() for each in rows), **style)


def whiskers(panel: Axes, x: Array, low: Array, high: Array, colour: str) -> None:
    strokes(panel, np.c_[x, x], np.c_[low, high], color=colour, linewidth=0.8)


def t_quantile(df: float) -> float:
    """The half-width of a 95% interval, in standard errors."""
    return float(stdtrit(df, 0.975))


def mean_with_interval(sample: Array) -> tuple[float, float, float]:
    """The mean and its 95% interval; none for two values, as it would dwarf the means."""
    if len(sample) < 3:
        return float(sample.mean()) if len(sample) else math.nan, math.nan, math.nan
    half = t_quantile(len(sample) - 1) * sample.std(ddof=1) / math.sqrt(len(sample))
    return float(sample.mean()), float(sample.mean() - half), float(sample.mean() + half)
