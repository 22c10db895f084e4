"""Ticks, and the room that names take. It is estimated, since measuring text is slow."""

import math
from collections.abc import Iterable, Sequence

from aepflow.report.wording import exact

Limits = tuple[float, float]
LETTER_IN = 0.062
"""The width of a typical letter."""
NAME_IN = 1.1


def shortened(text: str, room_in: float) -> str:
    most = max(4, int(room_in / LETTER_IN + 1e-6))
    if len(text) <= most:
        return text
    # Long names tend to differ at their ends.
    return f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def room_in(names: Iterable[str], longest_in: float = NAME_IN) -> float:
    return LETTER_IN * max(len(shortened(name, longest_in)) for name in names)


def fit_upright(names: Sequence[str], panel_in: float, longest_in: float = NAME_IN) -> bool:
    return room_in(names, longest_in) + 0.02 < panel_in / len(names)


def names_depth_in(names: Sequence[str], panel_in: float, longest_in: float = NAME_IN) -> float:
    """The room that names take below a panel of this width, on their sides if they must be."""
    return 0.2 if fit_upright(names, panel_in, longest_in) else 0.15 + room_in(names, longest_in)


def nice_ticks(limits: Limits, most: int = 5) -> dict[float, str]:
    """Multiples of the smallest round step that gives no more than ``most``, but at least two."""
    low, high = sorted(limits)
    decade = 10.0 ** math.ceil(math.log10(high - low))
    ticks: list[float] = []
    for step in (decade * share for share in (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)):
        multiples = range(math.ceil(low / step - 1e-2), math.floor(high / step + 1e-2) + 1)
        if len(multiples) > most and len(ticks) >= 2:
            break
        ticks = [step * multiple for multiple in multiples]
    return {tick: exact(tick) for tick in ticks}


def log_ticks(limits: Limits, most: int = 6) -> dict[float, str]:
    """For an axis that shows log10 of its values; ``limits`` are logarithms too."""
    low, high = sorted(limits)
    decades = range(math.floor(low), math.ceil(high) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,)):
        values = [step * 10.0**decade for decade in decades for step in steps]
        values = [value for value in values if low <= math.log10(value) <= high]
        if len(values) <= most:
            break
    if len(values) < 2:
        values = [value for value in nice_ticks((10**low, 10**high), 3) if value > 0]
    return {math.log10(v): exact(v) for v in values[:: math.ceil(len(values) / max(2, most)) or 1]}


def named_ticks(
    names: Sequence[str], length_in: float, longest_in: float
) -> tuple[dict[float, str], float]:
    """Ticks at 0, 1, 2 and so on, and their size in points. If need be, only every few."""
    size_pt = 7 if length_in / len(names) >= 0.1 else 5.5
    step = math.ceil(len(names) * size_pt / 70 / length_in - 1e-9)
    return {at: shortened(names[at], longest_in) for at in range(0, len(names), step)}, size_pt
