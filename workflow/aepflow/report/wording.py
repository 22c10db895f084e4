"""Numbers and lists as a reader wants them."""

import math
import re
from collections.abc import Iterable

from aepflow.storage.tables import MISSING

MINUS = "−"


def as_number(text: object) -> float:
    """NaN for whatever is not a finite number."""
    try:
        value = float(str(text))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def number(value: float | None, digits: int = 3) -> str:
    """With ``digits`` significant figures; whole numbers stay whole."""
    if value is None or not math.isfinite(value):
        return MISSING
    if not 1e-4 <= abs(value) < 1e9:
        text = f"{value + 0.0:.{digits}g}"
    elif value == round(value):
        text = f"{value:.0f}"
    else:
        magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
        text = f"{value:.{max(0, digits - 1 - magnitude)}f}"
    return text.replace("-", MINUS)


def exact(value: float) -> str:
    """A setting, with all its digits."""
    return f"{value + 0.0:.10g}".replace("-", MINUS)


def quantity(value: float | None, unit: str) -> str:
    return number(value) if unit in ("", "count") else f"{number(value)} {unit}"


def with_interval(
    estimate: tuple[float, float, float], unit: str = "", name: str = "95% CI "
) -> str:
    value, bounds = _value_and_bounds(estimate, unit, brief=False)
    return value + bracket(bounds and name + bounds)


def _value_and_bounds(
    estimate: tuple[float, float, float], unit: str, brief: bool
) -> tuple[str, str]:
    """To the decimals that the interval's width bears out. ``brief`` spares one, unless a number
    would lose its sign. The bounds are "" if there are none."""
    width = estimate[2] - estimate[1]
    if math.isnan(estimate[1]) and math.isfinite(estimate[2]):
        return quantity(estimate[0], unit), f"up to {number(estimate[2])}"
    if not 1e-6 < width < 1e6:
        return quantity(estimate[0], unit), ""
    decimals = max(0, 2 - math.floor(math.log10(2 * width)))
    if brief and decimals and all(round(each, decimals - 1) for each in estimate):
        decimals -= 1
    value, low, high = (f"{each:z.{decimals}f}".replace("-", MINUS) for each in estimate)
    return value + f" {unit}" * (unit not in ("", "count")), f"{low} to {high}"


def percent_with_interval(estimate: tuple[float, float, float], name: str = "95% CI ") -> str:
    value, low, high = (f"{100 * each:z.0f}%".replace("-", MINUS) for each in estimate)
    return f"{value} ({name}{low} to {high})"


def span(window: Iterable[float], unit: str) -> str:
    return f"{' to '.join(map(exact, window))} {unit}"


def p_number(p: float | None, alpha: float = 0.05) -> str:
    """Never rounded across ``alpha``: 0.0504 is not shown as 0.050."""
    if p is None or not math.isfinite(p):
        return MISSING
    if p < 0.001:
        return "< 0.001"
    if p == 1:
        return "1"
    decimals = 3
    while decimals < 8 and (round(p, decimals) <= alpha) != (p <= alpha):
        decimals += 1
    return f"{p:.{decimals}f}"


def p_value(p: float | None, name: str = "p", alpha: float = 0.05) -> str:
    text = p_number(p, alpha)
    return f"{name} {text}" if text.startswith("<") else f"{name} = {text}"


def joined(names: Iterable[str], most: int | None = 12, last: str = "and") -> str:
    """``a, b and c``, cut short after ``most``."""
    texts = list(names)
    if most is not None and len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most} more"]
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def listed(names: Iterable[str], last: str = "and") -> str:
    """Never cut short."""
    return joined(names, None, last)


def subject_names(subjects: Iterable[str]) -> str:
    return joined((f"sub-{subject}" for subject in subjects), 10)


def sentence(text: str) -> str:
    """With its full stop. The first letter is left alone, since it may be part of a name."""
    text = text.strip()
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."


def sentences_of(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z“])", text)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def share(count: int, total: int, noun: str) -> str:
    """Such as "all 6 listeners" or "2 of 6 listeners"."""
    nouns = f"{noun[:-1]}ies" if noun.endswith("cy") else f"{noun}s"
    if total == 1:
        return f"the one {noun}" if count else f"0 of 1 {noun}"
    if count == total:
        return f"both {nouns}" if total == 2 else f"all {total} {nouns}"
    if not count:
        return f"neither {noun}" if total == 2 else f"none of the {total} {nouns}"
    return f"{count} of {total} {nouns}"


def amount(estimate: tuple[float, float, float], unit: str, *more: str) -> str:
    """For a sentence: ``1.2 µV (95% CI 0.8 to 1.6; p = 0.003)``."""
    value, bounds = _value_and_bounds(estimate, unit, brief=True)
    return value + bracket(bounds and f"95% CI {bounds}", *more)


def bracket(*parts: str) -> str:
    """With its leading space; "" if all parts are."""
    return f" ({'; '.join(filter(None, parts))})" * any(parts)


def flat(estimate: tuple[float, float, float], unit: str, brief: bool = True) -> str:
    """``1.2 µV, 95% CI 0.8 to 1.6``, for use within brackets."""
    value, bounds = _value_and_bounds(estimate, unit, brief)
    return f"{value}, 95% CI {bounds}" if bounds else value
