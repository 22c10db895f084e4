"""Spectra of the epochs, with the bands that were measured."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from aepflow.report.figures.colours import INK, PALE
from aepflow.report.figures.marks import thinned
from aepflow.report.figures.sheet import Drawing, Sheet, limits_of
from aepflow.report.figures.waves import channel_grid, colour, condition_keys
from aepflow.report.view import View
from aepflow.report.wording import measure_title
from aepflow.trials import Array

FREQUENCY = "Frequency (Hz)"
_MOST_PANELS = 8


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)))


def band_spectra(view: View) -> Iterator[Drawing]:
    curves, channels = view.curves("band_power"), view.main_channels(_MOST_PANELS)
    if not (curves and channels and view.recorded):
        return
    bands = np.array(view.task.measures["band_power"]["bands_hz"])
    frequencies = curves["frequencies_hz"]
    shown = (frequencies > 0) & (frequencies <= 1.6 * bands.max())
    styles = {"total_power": "-", "evoked_power": "--"}
    keys = condition_keys(view, view.recorded) | {
        measure_title(measure): {"color": INK, "linestyle": style, "linewidth": 1}
        for measure, style in styles.items()
    }
    sheet = Sheet(channels, channel_grid(len(channels)), FREQUENCY, "dB re 1 µV²/Hz", keys)
    levels = []
    for panel, channel in zip(sheet.panels, channels, strict=True):
        panel.axvspan(bands.min(), bands.max(), color=PALE, alpha=0.4, linewidth=0)
        for condition, (measure, style) in product(view.recorded, styles.items()):
            levels.append(decibels(curves[f"{measure}/{condition}"][view.row(channel), shown]))
            line = thinned(frequencies[shown], levels[-1], 300)
            panel.plot(*line, style, color=colour(view, condition))
    sheet.share_x(limits_of([[0], frequencies[shown]], 0))
    sheet.share_y(limits_of(levels))
    caption = (
        "Total power is the mean of the single trials' spectra, and evoked power the spectrum of "
        "their average. The shading spans the measured bands."
    )
    caption += " Power was averaged over listeners." * view.is_group
    yield Drawing("spectra", "Spectra", caption + view.which_channels(channels), sheet)
