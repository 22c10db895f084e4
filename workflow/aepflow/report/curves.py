"""A measure's curves under names like ``amplitude_uv/standard``, and their mean over listeners."""

from collections.abc import Iterable, Mapping

import numpy as np

from aepflow.model.electrodes import find_channel
from aepflow.model.trials import Array, Trials

_AXES = ("frequencies_hz", "times_ms")


def by_condition(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Splits the arrays whose first axis is that of ``conditions``."""
    if "conditions" not in arrays:
        return dict(arrays)
    curves = {name: arrays[name] for name in _AXES if name in arrays}
    for name in arrays.keys() - {"conditions", *_AXES}:
        for condition, curve in zip(arrays["conditions"].tolist(), arrays[name], strict=True):
            curves[f"{name}/{condition}"] = curve
    return curves


def mean_curves(
    listeners: Iterable[tuple[Trials, Mapping[str, Array]]], channels: list[str]
) -> dict[str, Array]:
    """The (channels, x) curves, on the first listener's axis. NaN where nobody has a value."""
    axes: dict[str, Array] = {}
    sums: dict[str, Array] = {}
    for trials, curves in listeners:
        if not (axis := next((name for name in _AXES if name in curves), None)):
            continue
        own = curves[axis]
        common = axes.setdefault(axis, own)
        rows = {
            index: row
            for index, name in enumerate(trials.channels)
            if name not in trials.unusable and (row := find_channel(name, channels)) is not None
        }
        for name, curve in curves.items():
            if curve.shape == (len(trials.channels), len(own)):
                total, count = sums.setdefault(name, np.zeros((2, len(channels), len(common))))
                for index, row in rows.items():
                    values = np.interp(common, own, curve[index], np.nan, np.nan)
                    total[row] += np.nan_to_num(values)
                    count[row] += np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return axes | {name: total / count for name, (total, count) in sums.items()}
