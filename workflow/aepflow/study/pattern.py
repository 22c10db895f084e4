"""Matches ``source.files`` against the folders, without opening any file."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from aepflow.errors import suggest

FIELDS = ("subject", "session", "run", "condition")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*+)")
_PLAIN, _DIGITS, _ANY = r"[^\W_]+", r"[0-9]+", r".+?"
# The plainest reading of a name wins, so that {subject}_{run} splits P_01_2 after P_01.
_READINGS = [(_PLAIN, _DIGITS), (_ANY, _DIGITS), (_PLAIN, _ANY), (_ANY, _ANY)]


@dataclass
class Matches:
    found: dict[Path, dict[str, str]] = field(default_factory=dict)
    """Each file's fields."""
    near: list[Path] = field(default_factory=list)
    """Files of the same type, in the same places, that do not match."""
    sizes: dict[Path, int] = field(default_factory=dict)
    """Of each file with its companions, which share its stem."""


def match_files(pattern: str, root: Path) -> Matches:
    """Paths are relative to ``root`` unless the pattern is absolute. Raises ValueError."""
    for name in re.findall(r"\{([^{}]*)\}", pattern):
        if name not in FIELDS:
            raise ValueError(f"{{{name}}} is not a field. {suggest(name, FIELDS)}")
    parts = PurePosixPath(os.path.expanduser(pattern.replace("\\", "/"))).parts
    if not parts:
        raise ValueError("the pattern is empty")
    matches = Matches()
    _walk(root, Path(), parts, {}, matches)
    return matches


def _walk(
    root: Path, folder: Path, parts: tuple[str, ...], fields: dict[str, str], matches: Matches
) -> None:
    part, rest = parts[0], parts[1:]
    if rest and not _TOKEN.search(part):
        _walk(root, folder / part, rest, fields, matches)
        return
    try:
        entries = sorted(os.scandir(root / folder), key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return
    entries = [entry for entry in entries if not entry.name.startswith((".", "~$"))]
    if rest and part == "**":
        _walk(root, folder, rest, fields, matches)
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                _walk(root, folder / entry.name, parts, fields, matches)
        return
    readings = list(_expressions(part, fields))
    extension = os.path.splitext(parts[-1])[1].lower()
    sizes: dict[str, int] = {}
    for entry in entries if not rest else []:
        stem = (
            entry.name.partition(".")[0]
            if ".cdt" in entry.name
            else os.path.splitext(entry.name)[0]
        )
        sizes[stem] = sizes.get(stem, 0) + _size(entry)
    for entry in entries:
        path = folder / entry.name
        match = next(filter(None, (reading.fullmatch(entry.name) for reading in readings)), None)
        if match and rest:
            _walk(root, path, rest, fields | match.groupdict(), matches)
        elif match:
            matches.found[path] = fields | match.groupdict()
            matches.sizes[path] = sizes.get(os.path.splitext(entry.name)[0], _size(entry))
        elif extension and entry.name.lower().endswith(extension):
            matches.near.append(path)
        elif extension and rest and entry.is_dir():
            inside = (root / path).glob("*/" * (len(rest) - 1) + "*")
            matches.near += [
                path / file.relative_to(root / path)
                for file in sorted(inside)
                if file.suffix.lower() == extension
            ]


def _size(entry: os.DirEntry[str]) -> int:
    try:
        if entry.is_dir():
            return sum(inner.stat().st_size for inner in os.scandir(entry.path))
        return entry.stat().st_size
    except OSError:
        return 0


def _expressions(part: str, known: dict[str, str]) -> Iterator[re.Pattern[str]]:
    for label, run in _READINGS:
        pieces, seen = [], set()
        for token in _TOKEN.split(part):
            name = token[1:-1]
            if not _TOKEN.fullmatch(token):
                pieces.append(re.escape(token))
            elif token.startswith("*"):
                pieces.append(".*?")
            elif name in known:
                pieces.append(re.escape(known[name]))
            elif name in seen:
                pieces.append(f"(?P={name})")
            else:
                seen.add(name)
                pieces.append(f"(?P<{name}>{ {'run': run, 'condition': _ANY}.get(name, label) })")
        yield re.compile("".join(pieces))
