"""Settings for text tables of samples and of events."""

from dataclasses import dataclass

from aepflow.options import Options, Positive


@dataclass(frozen=True)
class Table(Options):
    """How to read a text table with one column per channel."""

    sampling_hz: Positive | None = None
    """Needed unless the file states it."""
    unit: str | None = None
    """V, mV, uV or nV. Needed unless the file states it."""
    channels: list[str] | None = None
    """The columns that hold EEG."""
    marker: str | None = None
    """The column of event codes, with 0 or nothing between events."""


@dataclass(frozen=True)
class EventTable(Options):
    """Events that were logged apart from the recording. They replace its own."""

    files: str
    """A path with the same fields as `source.files`."""
