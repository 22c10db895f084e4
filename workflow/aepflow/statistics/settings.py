"""The ``statistics`` settings."""

from dataclasses import dataclass, field
from typing import Literal

from aepflow.options import Names, Options


@dataclass(frozen=True)
class Analysis(Options):
    """One test on the long table."""

    name: str
    """Names its rows in the statistics table."""
    test: str
    """Which test."""
    within: Names = field(default_factory=list)
    """Factors that vary within a subject."""
    between: Names = field(default_factory=list)
    """Factors that vary between subjects."""
    by: Names = field(default_factory=list)
    """The test is repeated for each combination of these columns."""
    where: dict[str, Names] = field(default_factory=dict)
    """The rows to use, by column. `task` may name other tasks."""
    correct: Literal["bonferroni", "holm", "fdr", "none"] = "none"
    """The correction for multiple tests."""


@dataclass(frozen=True)
class Attributes(Options):
    """Further factors for the statistics."""

    channels: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each channel's attributes: `{T9: {hemisphere: left}}`."""
    conditions: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each condition's attributes: `{click70: {level: 70}}`."""
