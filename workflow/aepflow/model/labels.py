"""Labels of subjects, sessions and conditions."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple


class Unit(NamedTuple):
    """One subject, session and task: what is analysed together, with runs pooled."""

    subject: str
    session: str | None
    task: str

    @property
    def name(self) -> str:
        session = f"_ses-{self.session}" if self.session else ""
        return f"sub-{self.subject}{session}_task-{self.task}"

    @property
    def folder(self) -> str:
        session = f"ses-{self.session}/" if self.session else ""
        return f"sub-{self.subject}/{session}eeg"


def natural_key(text: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts 2 before 10."""
    parts = re.findall(r"[0-9]{1,100}|[^0-9]+", text)
    return [(int(part), "") if part[0] in "0123456789" else (-1, part) for part in parts], text


def bids_label(text: str) -> str:
    """Only the letters and digits that BIDS allows: ``P_01`` is ``P01``, and ``007`` stays."""
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def subject_label(text: str) -> str:
    return bids_label(re.sub(r"^sub-", "", text.strip(), flags=re.IGNORECASE))


def same_subject(written: str, labels: Collection[str]) -> list[str]:
    """The labels that ``written`` can mean: itself, or else ``01`` for ``1``, in any case."""
    label = subject_label(written)
    if label in labels:
        return [label]
    return [other for other in labels if _loosely(other) == _loosely(label)]


def _loosely(label: str) -> str:
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", label.lower())
