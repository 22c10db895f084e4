"""Proposes ``source.files`` patterns from the names of recordings."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

TASK = "{task}"
"""Stands for a part of the name that is written out, in one pattern per task."""
_STAMP = r"(?:19|20)\d\d[-.]?[01]\d[-.]?[0-3]\d(?:[-_T ]?[0-2]\d(?:[-.:h]?[0-5]\d){1,2})?(?!\d)"
_PIECE = re.compile(rf"{_STAMP}|(?:(?!{_STAMP})[^\W_])+")
_LETTERS_AND_NUMBER = re.compile(r"([^\W\d_]*)(\d+)([^\W\d_]*)")
_ROLE_BY_PREFIX = {
    "{subject}": "sub subj subject s p pp participant patient listener vp id",
    "{session}": "ses sess session visit day",
    "{run}": "run r block b rec part",
    "{condition}": "cond condition acq level",
    TASK: "task",
}
_SESSIONS = {"pre", "post", "before", "after", "baseline", "followup", "test", "retest"}


@dataclass
class _Slot:
    """One place in the names, with what each file has there."""

    before: str
    values: list[str]
    prefix: str = ""
    suffix: str = ""
    """The letters that all files have around their values, as in ``s01`` and ``60dB``."""
    role: str = ""
    """A field, ``*``, or nothing where the text is written out."""

    @property
    def varies(self) -> bool:
        return len(set(self.values)) > 1

    @property
    def is_time(self) -> bool:
        return all(re.fullmatch(_STAMP, value) for value in self.values)

    @property
    def is_numbered(self) -> bool:
        return all(map(_LETTERS_AND_NUMBER.fullmatch, self.values))

    @property
    def is_count(self) -> bool:
        """1, 2, 4 count runs; 0, 45, 90 are conditions."""
        numbers = {int(value) for value in self.values if value.isdecimal()}
        return all(map(str.isdecimal, self.values)) and max(numbers) <= 2 * len(numbers) + 1

    @property
    def pattern(self) -> str:
        if self.role == "{condition}":
            return self.before + self.role
        return self.before + self.prefix + (self.role or self.values[0]) + self.suffix


def propose_patterns(paths: Sequence[Path], words_are: str) -> dict[str | None, str]:
    """A pattern for each task, by the task's label where the names give one.

    ``paths`` are relative, with one extension. ``words_are`` is `TASK` or ``{condition}``: what
    words that tell a subject's files apart mean.
    """
    stems = [path.with_suffix("").as_posix() for path in paths]
    shapes = [tuple(_PIECE.split(stem)) for stem in stems]
    shape, count = Counter(shapes).most_common(1)[0]
    if count <= len(stems) / 2:
        return {None: whole_names(paths)}
    pieces = [_PIECE.findall(stem) for stem, own in zip(stems, shapes, strict=True) if own == shape]
    slots = [
        slot
        for before, column in zip(shape, zip(*pieces, strict=True), strict=False)
        for slot in _slots(before, list(column))
    ]
    _assign_by_hints(slots)
    if not _assign_the_rest(slots, words_are):
        return {None: whole_names(paths)}
    written = "".join(slot.pattern for slot in slots)
    pattern = re.sub(r"\*(?:[-_. ]\*)+", "*", written) + shape[-1] + paths[0].suffix
    task = next((slot for slot in slots if slot.role == TASK), None)
    if task is None:
        return {None: pattern}
    values = sorted(set(task.values))
    return {task.prefix + value + task.suffix: pattern.replace(TASK, value) for value in values}


def whole_names(paths: Sequence[Path]) -> str:
    """For names without a common form: a folder is a subject, or else a file's first word."""
    depth = Counter(len(path.parts) for path in paths).most_common(1)[0][0]
    if depth > 1:
        return "/".join(["{subject}", *["*"] * (depth - 2), "{run}"]) + paths[0].suffix
    prefix = "sub-" if all(path.name.startswith("sub-") for path in paths) else ""
    words = {re.split(r"[\W_]", path.stem.removeprefix(prefix))[0].lower() for path in paths}
    is_enough = len(words) == len(paths) and all(words)
    return f"{prefix}{{subject}}{'*' if is_enough else ''}{paths[0].suffix}"


def _slots(before: str, values: list[str]) -> list[_Slot]:
    """``s01r2`` has two slots. Letters that all files share are written out."""
    chunks = [re.findall(r"\D*\d+(?:\D+$)?", value) for value in values]
    if _Slot(before, values).is_time or len({len(own) for own in chunks}) > 1 or not chunks[0]:
        return [_Slot(before, values)]
    slots = []
    for column in zip(*chunks, strict=True):
        parts = [part.groups() for part in map(_LETTERS_AND_NUMBER.fullmatch, column) if part]
        prefixes, suffixes = {part[0] for part in parts}, {part[2] for part in parts}
        prefix = prefixes.pop() if len(prefixes) == 1 else ""
        suffix = suffixes.pop() if len(suffixes) == 1 else ""
        inner = [chunk.removeprefix(prefix).removesuffix(suffix) for chunk in column]
        slots.append(_Slot(before, inner, prefix, suffix))
        before = ""
    return slots


def _assign_by_hints(slots: list[_Slot]) -> None:
    taken: dict[str, _Slot] = {}
    text = ""
    for slot in slots:
        word = re.search(r"([^\W\d_]*)[-_ ]?$", text + slot.before + slot.prefix)
        hints = (
            r for r, words in _ROLE_BY_PREFIX.items() if word and word[1].lower() in words.split()
        )
        role = next(hints, "")
        if slot.suffix.lower() in ("db", "dbhl", "dbnhl", "dbspl", "hz", "khz"):
            role = "{condition}"
        # What all files share is no field, unless it plainly is the only subject or task.
        is_plain = role == TASK or (slot.is_numbered and role == "{subject}")
        if role and not slot.is_time and (slot.varies or is_plain):
            first = taken.setdefault(role, slot)
            if first is slot or first.values == slot.values:
                slot.role = role
            elif not first.varies and slot.varies:
                for other in slots:
                    other.role = "" if other.role == role else other.role
                taken[role], slot.role = slot, role
        text += "*" if slot.varies else slot.pattern


def _assign_the_rest(slots: list[_Slot], words_are: str) -> bool:
    """Returns whether there are fields enough to tell all files apart."""
    waiting = [slot for slot in slots if not slot.role and (slot.varies or slot.is_time)]
    # Times come last, as they are needed only where nothing else tells files apart.
    waiting.sort(key=lambda slot: (slot.is_time, not slot.is_numbered))
    for slot in waiting:
        roles = {other.role for other in slots}
        fields = [other for other in slots if other.role not in ("", "*")]
        known = [other.values for other in fields]
        twin = next((other for other in fields if other.values == slot.values), None)
        if twin or _combinations([*known, slot.values]) == _combinations(known):
            slot.role = twin.role if twin else "*"
            continue
        if {value.lower() for value in slot.values} <= _SESSIONS:
            wishes = ["{session}"]
        elif slot.is_time:
            wishes = ["{run}", "{session}"]
        elif slot.is_count:
            wishes = ["{subject}", "{run}", "{session}"]
        else:
            wishes = ["{subject}", words_are, "{condition}", "{session}", "{run}"]
        slot.role = next((role for role in wishes if role not in roles), "")
        if not slot.role:
            return False
    return True


def _combinations(columns: Sequence[Sequence[str]]) -> int:
    return len(set(zip(*columns, strict=True))) or 1


def events_pattern(pattern: str, recordings: Sequence[Path], tables: Sequence[Path]) -> str | None:
    """The pattern of tables that lie beside every recording, with an ending such as _events.tsv."""
    stem = os.path.splitext(pattern)[0]
    cut = "_eeg" if stem.endswith("_eeg") else ""
    starts = [str(path.with_suffix("")).removesuffix(cut) for path in recordings]
    names = set(map(str, tables))
    for name in sorted(name for name in names if name.startswith(starts[0])):
        ending = name.removeprefix(starts[0])
        if not ending[0].isalnum() and all(start + ending in names for start in starts):
            return stem.removesuffix(cut) + ending
    return None
