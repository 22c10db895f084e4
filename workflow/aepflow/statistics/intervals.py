"""95% intervals of means and effect sizes."""

from collections.abc import Callable
from math import atanh, isnan, nan, sqrt, tanh

from scipy import optimize, special
from statsmodels.stats.proportion import proportion_confint

from aepflow.statistics.outcome import ALPHA, Estimate

Interval = tuple[float, float]
Z = float(special.ndtri(1 - ALPHA / 2))
_TAILS = (1 - ALPHA / 2, ALPHA / 2)
# Beyond this, the noncentral series are slow to sum, and the numerator is as good as fixed.
_HUGE_NONCENTRALITY = 1e6


def with_limits(name: str, value: float, error: float, df: float) -> Estimate:
    margin = special.stdtrit(df, 1 - ALPHA / 2) * error
    return Estimate(name, value, value - margin, value + margin)


def noncentral_t(t: float, df: float) -> Interval:
    """The noncentralities under which ``t`` is at the edges of the middle 95%."""
    if t < 0:
        low, high = noncentral_t(-t, df)
        return -high, -low
    if t**2 > _HUGE_NONCENTRALITY * df:
        low, high = (t * sqrt(special.chdtri(df, tail) / df) for tail in _TAILS)
        return low, high
    low, high = (_solve(lambda nc: special.nctdtr(df, nc, t), tail, -3, t) for tail in _TAILS)
    return low, high


def partial_eta_squared(f: float, df1: float, df2: float) -> Interval:
    """From the noncentrality λ of F, as λ / (λ + df1 + df2 + 1) (Smithson)."""
    if f * df1 > _HUGE_NONCENTRALITY * df2:
        limits = [f * df1 * special.chdtri(df2, tail) / df2 for tail in _TAILS]
    else:
        limits = [_solve(lambda nc: special.ncfdtr(df1, df2, nc, f), t, 0, f * df1) for t in _TAILS]
    low, high = (limit / (limit + df1 + df2 + 1) for limit in limits)
    return low, high


def _solve(cdf: Callable[[float], float], tail: float, least: float, centre: float) -> float:
    """Where ``cdf``, which falls with the noncentrality, equals ``tail``; at least ``least``."""

    def excess(noncentrality: float) -> float:
        value = cdf(noncentrality)
        # Far out in either tail the series gives NaN.
        return (float(noncentrality < centre) if isnan(value) else value) - tail

    if excess(least) <= 0:
        return least
    return float(optimize.brentq(excess, least, 8 * centre + 50))


def fisher(r: float, n: int, inflation: float = 1) -> Interval:
    """Of a correlation, whose z has the variance ``inflation`` / (n - 3). None for r = ±1."""
    if n <= 3:
        return -1, 1
    if abs(r) > 1 - 1e-12:
        return nan, nan
    margin = Z * sqrt(inflation / (n - 3))
    return tanh(atanh(r) - margin), tanh(atanh(r) + margin)


def wilson(rate: float, n: float) -> Interval:
    low, high = proportion_confint(rate * n, n, ALPHA, method="wilson")
    return float(low), float(high)


def superiority(share: float, n1: int, n2: int) -> Interval:
    """Of U / (n1·n2): Newcombe's score interval, which keeps its width at 0 and 1."""

    def excess(theta: float) -> float:
        shape = (1 - theta) / (2 - theta) + theta / (1 + theta)
        variance = theta * (1 - theta) * (1 + ((n1 + n2) / 2 - 1) * shape) / (n1 * n2)
        return (share - theta) ** 2 - Z**2 * variance

    inside = min(max(share, 1e-9), 1 - 1e-9)
    low = optimize.brentq(excess, 0, inside) if share > 0 else 0
    high = optimize.brentq(excess, inside, 1) if share < 1 else 1
    return float(low), float(high)


def paired_rate_difference(both: int, first: int, second: int, neither: int) -> Interval:
    """Newcombe's score interval, from the counts of a paired two-by-two table."""
    n = both + first + second + neither
    p1, p2 = (both + first) / n, (both + second) / n
    (low1, high1), (low2, high2) = wilson(p1, n), wilson(p2, n)
    cross = both * neither - first * second
    margins = n**2 * sqrt(p1 * (1 - p1) * p2 * (1 - p2))
    phi = (max(cross - n / 2, 0) if cross > 0 else cross) / margins if margins else 0

    def combined(a: float, b: float) -> float:
        return sqrt(max(a**2 - 2 * phi * a * b + b**2, 0))

    return p1 - p2 - combined(p1 - low1, high2 - p2), p1 - p2 + combined(high1 - p1, p2 - low2)
