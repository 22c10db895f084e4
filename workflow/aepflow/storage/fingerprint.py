"""Tells whether a file has changed, normally without opening it."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import xxhash

SMALL_BYTES = 4 << 20
_SAMPLE_BYTES = 1 << 16


class Signature(NamedTuple):
    size: int
    modified_ns: int
    status_changed_ns: int
    digest: str


def digest_of(content: Any) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps(content).encode())


def file_digest(path: Path) -> str:
    """Of a small file's whole content, or of 16 pieces of a large one."""
    if path.is_dir():
        inside = sorted(
            (str(p.relative_to(path)), p.stat()) for p in path.rglob("*") if p.is_file()
        )
        return digest_of([(name, status.st_size, status.st_mtime_ns) for name, status in inside])
    size = path.stat().st_size
    if size <= SMALL_BYTES:
        return xxhash.xxh3_128_hexdigest(path.read_bytes())
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        for piece in range(16):
            file.seek((size - _SAMPLE_BYTES) * piece // 15)
            digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()


def signature(path: Path) -> Signature | None:
    """None for a file that does not exist."""
    try:
        status = path.stat()
        return Signature(status.st_size, status.st_mtime_ns, status.st_ctime_ns, file_digest(path))
    except (FileNotFoundError, NotADirectoryError):
        return None


def is_unchanged(path: Path, recorded: Signature | list[Any] | None) -> bool:
    """The content is looked at only when size and dates leave doubt.

    Two files of one size and date can be swapped, which shows in the status time alone. Copying
    a study to another disk changes that time too, so it cannot decide by itself.
    """
    try:
        status = path.stat()
        if recorded is None:
            return False
        before = Signature(*recorded)
        if not path.is_dir():
            same_date = status.st_mtime_ns == before.modified_ns
            if status.st_size != before.size or (status.st_size > SMALL_BYTES and not same_date):
                return False
            if same_date and status.st_ctime_ns == before.status_changed_ns:
                return True
        return file_digest(path) == before.digest
    except OSError:
        return recorded is None
