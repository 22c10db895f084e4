"""The ``source`` settings: where a task's recordings are, and what their files do not say."""

from dataclasses import dataclass

from aepflow.options import Options
from aepflow.readers.table_settings import EventTable, Table


@dataclass(frozen=True)
class Source(Options):
    """Where the recordings are. Give either `files` or `bids`."""

    files: str | None = None
    """A path with `{subject}`, and optionally `{session}`, `{run}`, `{condition}` and `*`."""
    bids: str | None = None
    """An existing BIDS dataset, which is only read."""
    bids_task: str | None = None
    """The task's label in that dataset, if it is not this task's name."""
    table: Table | None = None
    events_table: EventTable | None = None
    unit: str | None = None
    """V, mV, uV or nV: the unit of EEG channels for which the file states none."""
    channel_names: list[str] | None = None
    """Names for the file's first channels, in order, where it has none or wrong ones."""
    rename: dict[str, str] | None = None
    """New names for channels, by the name in the file."""
    not_eeg: list[str] | None = None
    """Channels that are not EEG, though the file says or suggests so."""
    reference: str | None = None
    """The electrode that the amplifier recorded against, such as Cz. Naming it lets a montage
    use that electrode. A channel called `Cz-A1` states its own reference."""

    def __post_init__(self) -> None:
        if self.files is not None and self.bids is not None:
            raise ValueError("give either files or bids, not both")
