"""The area under the squared average."""

from dataclasses import dataclass

import numpy as np

from aepflow.model.measure import Context, Measure, Result, window_in_words
from aepflow.model.options import Options, Window
from aepflow.model.rows import Row
from aepflow.model.trials import Array, Trials

UNIT = "µV²·ms"


@dataclass(frozen=True)
class Area(Options):
    """The area under the squared average."""

    window_ms: Window | None = None
    """Where to integrate. Default: the whole epoch."""


def squared_area(wave_uv: Array, sampling_hz: float) -> Array:
    """The trapezoid integral of ``wave_uv``² over its last axis, in µV²·ms."""
    return np.asarray(np.trapezoid(wave_uv**2, dx=1000 / sampling_hz, axis=-1))


def compute(trials: Trials, settings: Area, context: Context) -> Result:
    window = trials.window(settings.window_ms)
    rows = []
    for condition, average in trials.averages.items():
        area = squared_area(average.mean_uv[:, window], trials.sampling_hz)
        noise = squared_area(average.standard_error_uv[:, window], trials.sampling_hz)
        for measure, values, least in (("area", area, 1), ("area_corrected", area - noise, 2)):
            for channel, value in zip(trials.channels, values, strict=True):
                why = trials.why_absent(condition, channel, least)
                rows.append(Row(condition, channel, measure, "", None if why else value, UNIT, why))
    return Result(rows)


def methods(settings: Area) -> str:
    span = window_in_words(settings.window_ms)
    return (
        f"The area under the squared average was integrated {span} by the trapezoid rule. "
        "The corrected area subtracts the integral of the squared standard error, which is what "
        "residual noise is expected to add."
    )


MEASURE = Measure(
    settings=Area,
    compute=compute,
    methods=methods,
    stage="time_features",
    values={
        "area": "Integral of the squared average.",
        "area_corrected": "The area less the part due to residual noise; can be negative.",
    },
    check=lambda settings, design: design.require_window("window_ms", settings.window_ms),
)
