"""Tells whether a file has changed, normally without opening it."""

import glob
import json
import os
import stat
from contextlib import suppress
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
    return xxhash.xxh3_128_hexdigest(json.dumps(content, default=vars).encode())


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


def status_of(path: str | Path) -> tuple[int, int, int] | None:
    """Two files of one size and date can be swapped, which shows in the status time alone."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if stat.S_ISDIR(status.st_mode):
        # A folder's own dates say nothing of the files in it.
        return 0, 0, int(file_digest(Path(path)), 16)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def signature(path: Path) -> Signature | None:
    """None for a file that does not exist."""
    status = status_of(path)
    return status and Signature(*status, file_digest(path))


def is_offline(path: Path) -> bool:
    """Whether it is behind a link that leads nowhere today, as with DataLad or an archive."""
    for place in (path, *path.parents):
        if os.path.lexists(place):
            return not place.exists()
    return False


def is_unchanged(path: Path, recorded: Signature | None, dated: bool = True) -> bool:
    """The content is looked at only when size and dates leave doubt, as after copying a study.

    A large file's digest is of samples, so its date counts too, unless it is not ``dated``.
    """
    status = status_of(path)
    if not (status and recorded) or status == recorded[:3]:
        return bool(status) == bool(recorded)
    size, modified_ns, _ = status
    if size == recorded.size and (size <= SMALL_BYTES or modified_ns == recorded[1] or not dated):
        with suppress(OSError):
            return file_digest(path) == recorded.digest
    return False


def offline_parts(recording: Path) -> list[Path]:
    """An archive may keep the header here, and only its namesakes elsewhere."""
    namesakes = recording.parent.glob(f"{glob.escape(recording.stem)}.*")
    return list(filter(is_offline, [recording, *namesakes]))
