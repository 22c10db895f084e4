"""Mistakes that a user can mend. They are shown as a message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class AepflowError(Exception):
    """A problem with its place (usually a file), its cause and its remedy."""

    exit_status = 1

    def __init__(self, where: str | PathLike[str] | None, cause: str, remedy: str = "") -> None:
        super().__init__(where, cause, remedy)
        self.where, self.cause, self.remedy = where, cause, remedy

    def __str__(self) -> str:
        cause = self.cause if self.cause.endswith((".", "?", ".)")) else f"{self.cause}."
        place = "" if self.where is None else f"{self.where}: "
        return f"{place}{cause} {self.remedy}".rstrip()


class InputError(AepflowError):
    """A recording or table cannot be used as it is."""


class SettingsError(AepflowError):
    """Wrong usage or settings."""

    exit_status = 2


class OutdatedWarning(UserWarning):
    """A result is older than something that it is made from."""


def suggest(name: str, known: Iterable[str], most: int = 24) -> str:
    """A sentence with the known name nearest to ``name``, or else with the choices."""
    by_lower_case = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), most)}."


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listing(names: Iterable[object], most: int = 24) -> str:
    """Names joined by commas, cut short when there are very many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest if texts else "(none)"
