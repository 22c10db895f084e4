"""Chooses the EEG among the streams of an XDF file or a TDT block."""

from collections.abc import Sequence
from pathlib import Path

from aepflow.model.errors import InputError, listing, suggest
from aepflow.readers.parts.damage import damaged


class StreamNeeded(InputError):
    """Only the settings can tell which stream is the EEG."""

    names: Sequence[str] = ()


def choose_stream(
    path: Path, names: Sequence[str], likely: Sequence[str], wanted: str | None
) -> int:
    """The index of the ``wanted`` stream, or else of the only ``likely`` one."""
    if not names:
        raise damaged(path, "the file has no stream of samples")
    if wanted is not None and wanted not in names:
        cause = f"there is no stream '{wanted}', which source.stream names"
        raise InputError(path, cause, suggest(wanted, names))
    choices = [wanted] if wanted is not None else likely or names
    if len(choices) > 1:
        error = StreamNeeded(
            path, f"any of the streams {listing(choices)} may be the EEG", "Set source.stream."
        )
        error.names = choices
        raise error
    return names.index(choices[0])
